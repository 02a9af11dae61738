"""The battery logic with the RS-485 service, on a port that is only a buffer. For the unix port.

Checksums are worked out here from the protocols' definitions, not by the codecs' code.
"""

import gc
import struct
from array import array

import logic
from bms.settings import Settings
from firmware import rs485_link
from simulator.dice import Dice


def modbus(*values):
    crc = 0xFFFF
    for byte in values:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return bytes(values) + bytes((crc & 0xFF, crc >> 8))


def daly(command, value=0, host=0x40):
    frame = bytes((0xA5, host, command, 8, value)) + bytes(7)
    return frame + bytes((sum(frame) % 256,))


def jbd(command, data=None):
    body = bytes((command, len(data or b""))) + (data or b"")
    head = b"\xdd\xa5" if data is None else b"\xdd\x5a"
    return head + body + struct.pack(">H", (0x10000 - sum(body)) % 0x10000) + b"\x77"


class Board(logic.Board):
    GROUPS = logic.Board.GROUPS + ("can", "rs485")
    RANGES = {"cells": (3, 192)}


class Peer(logic.Logic):
    """It stands in for the firmware, its board, the RS-485 port and the clock."""

    def __init__(self, **changes):
        settings = Settings(Board)
        logic.change(settings, **({"chemistry": "nmc", "cells": 30, "capacity_ah": 100} | changes))
        super().__init__(settings)
        self.board = rs485_link.time = self
        self.incoming = self.replies = b""
        self.line_ms = 0
        self.formats = []  # with which the port was opened
        self.link = rs485_link.Service(self)
        self.run(3)

    def set(self, **changes):
        logic.change(self.settings, **changes)
        return self

    def speak(self, protocol):
        self.link.close()
        self.link = rs485_link.Service(self.set(rs485_protocol=protocol))
        return self

    def measures(self, cells_mv, current_ma=0, soc_bp=5000, probes_dc=(250,), capacity_mah=None):
        """Put these readings in place, without a step of the logic."""
        r, gauge = self.readings, self.bms.gauge
        r.resize(len(cells_mv), len(probes_dc))
        r.cell_mv, r.probe_dc = array("H", cells_mv), array("h", probes_dc)
        r.assign_probes("c")
        r.judge_cells(0)
        r.judge_temperatures(0, True)
        self.outputs.bleed = bytearray(len(cells_mv))
        r.current_ma, gauge.soc_bp = current_ma, soc_bp
        gauge.capacity_mah = capacity_mah or gauge.capacity_mah
        return self

    def hear(self, data, silence_ms=10):
        """Whatever the BMS sends after these bytes and this much silence."""
        self.incoming += data
        end_ms = self.line_ms + silence_ms
        while self.line_ms < end_ms:
            self.line_ms = min(end_ms, self.line_ms + self.link.poll(0))
        replies, self.replies = self.replies, b""
        return replies

    def open_rs485(self, baud, parity):
        self.formats.append((baud, parity))
        return self

    def read(self):
        data, self.incoming = self.incoming[:256], self.incoming[256:]
        return data

    def send(self, data):
        assert len(data) <= 256
        self.replies += data

    def close(self):
        pass

    def ticks_ms(self):
        return self.line_ms

    @staticmethod
    def ticks_diff(end, start):
        return end - start


def _noise(dice, count):
    return bytes(dice.below(256) for _ in range(count))


def _modbus_request(dice):
    fields = (0, dice.below(256), 0, dice.below(130)) if dice.below(2) else ()
    function = (3, 4, 6, 16, dice.below(256))[dice.below(5)]
    return modbus(dice.below(3), function, *(fields + tuple(_noise(dice, dice.below(3) ** 3))))


def _jbd_request(dice):
    command = (3, 4, 5, 0xE1, dice.below(256))[dice.below(5)]
    return jbd(command, (None, bytes((0, dice.below(5))), _noise(dice, 9))[dice.below(3)])


def _is_daly(reply):
    frames = [reply[at : at + 13] for at in range(0, len(reply), 13)]
    return all(len(f) == 13 and f[:2] == b"\xa5\x01" and sum(f[:12]) % 256 == f[12] for f in frames)


def _ends_in_a_daly_frame(data):
    """Its checksum has 8 bits, so two halves sometimes make a whole that nothing can tell apart."""
    frames = data[-13:], data[-14:-1]
    return any(len(f) == 13 and f[0] == 0xA5 and sum(f[:12]) % 256 == f[12] for f in frames)


def _is_jbd(reply):
    checksum = reply[-3] << 8 | reply[-2]
    return len(reply) == reply[3] + 7 and (sum(reply[2:-3]) + checksum) % 0x10000 == 0


# A good request, a maker of well-formed but arbitrary ones, and what any reply must satisfy.
PROTOCOLS = {
    "modbus": (modbus(1, 4, 0, 0, 0, 3), _modbus_request, lambda r: r == modbus(1, *r[1:-2])),
    "daly": (daly(0x90), lambda dice: daly(0x8E + dice.below(80), dice.below(3)), _is_daly),
    "jbd": (jbd(4), _jbd_request, _is_jbd),
}


def fuzz(protocol, seed, rounds):
    """After anything at all the next good request is answered, and the heap stays put."""
    dice, control = Dice(seed), ("off", "on")[seed & 1]
    peer = Peer(rs485_protocol=protocol, rs485_control=control)
    good, arbitrary, is_well_formed = PROTOCOLS[protocol]
    expected = peer.hear(good)
    assert expected and is_well_formed(expected)
    gc.collect()
    used = gc.mem_alloc()
    for _ in range(rounds):
        kind, data = dice.below(5), bytearray(arbitrary(dice))
        if kind == 0:
            data = _noise(dice, dice.below(400))
        elif kind == 1:
            data[dice.below(len(data))] ^= 1 << dice.below(8)
        elif kind == 2:
            data = data[: dice.below(len(data))]
        elif kind == 3:
            data = bytes(data[:1]) * dice.below(300)
        reply = peer.hear(bytes(data), dice.below(30))
        assert not reply or is_well_formed(reply), (data, reply)
        cut = dice.below(len(good))
        if protocol == "daly" and _ends_in_a_daly_frame(bytes(data) + good[:cut]):
            cut = 0
        peer.hear(good[:cut], dice.below(100))
        assert peer.hear(good[cut:], 30) == expected, (data, cut)
        assert control == "on" or not peer.bms.demand.peer_blocks
    gc.collect()
    assert gc.mem_alloc() - used < 2000, gc.mem_alloc() - used
