"""The CAN codecs. The frames in hex are the examples of the makers' documents."""

import struct

import micropython

from bms.protocols import cellward, elcon, inverter
from bus_peer import Peer
from unit import cases, equal

hexed = bytes.fromhex
DIALECTS = ("pylontech", "sofar", "sma", "victron")


class Listener:
    def __init__(self, codec, peer):
        self._data = bytearray(8)
        self._frames = codec.frames(peer.bms, self._data)

    def round(self):
        frames = []
        while (can_id := next(self._frames)) is not None:
            frames.append((can_id, bytes(self._data)))
        return frames


def storage(dialect):
    """A connected pack of 16 LiFePO4 cells."""
    peer = Peer(can_protocol=dialect).drive()
    settings, limits = peer.settings, peer.bms.limits
    settings.cells, settings.full_mv, settings.cell_uv_mv = 16, 3550, 3000
    limits.charge_mv, limits.charge_ma, limits.discharge_ma = 56_800, 50_000, 100_000
    return peer.measures([3325] * 16, -12_500, 6789)


def sent(peer):
    return dict(Listener(inverter, peer).round())


def limits_of(peer):
    return struct.unpack("<4H", sent(peer)[0x351])


def test_the_pylontech_set():
    frames = sent(storage("pylontech"))
    expected = {
        0x351: "38 02 F4 01 E8 03 E0 01",
        0x355: "44 00 64 00 00 00 00 00",
        0x356: "C8 14 83 FF FA 00 00 00",
        0x359: "00 00 00 00 01 50 4E 00",
        0x35C: "C0 00 00 00 00 00 00 00",
        0x35E: b"PYLON   ".hex(),
    }
    equal(frames, {can_id: hexed(text) for can_id, text in expected.items()})


def test_the_sma_set_has_no_other_ids_and_marks_unused_fields():
    frames = sent(storage("sma"))
    equal(sorted(frames), [0x351, 0x355, 0x356, 0x35A, 0x35E, 0x35F])
    equal(frames[0x351], hexed("38 02 F4 01 E8 03 E0 01"))
    equal(frames[0x355], struct.pack("<4H", 68, 100, 6789, 0xFFFF))
    equal(frames[0x35A], hexed("AA AA AA 02 AA AA AA 02"))
    equal(frames[0x35F][4:], struct.pack("<2H", 100, 0xFFFF))


def test_victron_also_gets_the_extremes():
    peer = storage("victron").measures([3300, 3350, 3310], probes_dc=(20, 150))
    equal(sent(peer)[0x373], struct.pack("<4H", 3300, 3350, 275, 288))
    equal(sent(peer)[0x356][4:6], struct.pack("<h", 20))  # the cold cell is the one that matters


@cases(*DIALECTS)
def test_unknown_data_gives_zero_limits_a_real_voltage_and_no_stale_readings(dialect):
    peer = storage(dialect)
    peer.cell_age_ms = 5000
    frames = sent(peer.run(0.25))
    none = 1 if dialect == "sofar" else 0
    equal(struct.unpack("<4H", frames[0x351]), (568, none, none, 480))
    assert 0x355 not in frames and 0x356 not in frames and 0x373 not in frames
    equal(frames.get(0x35C, bytes(8)), bytes(8))


def test_an_inverter_waits_for_the_contactors():
    peer = storage("pylontech")
    peer.bms.sequence.state = "precharge"
    equal(limits_of(peer)[1:3], (0, 0))


def test_a_forbidden_direction_loses_its_limit_and_its_bit():
    peer = storage("pylontech")
    peer.bms.limits.charge_ma = 99
    equal((limits_of(peer), sent(peer)[0x35C][0]), ((568, 0, 1000, 480), 0x40))


def test_the_voltage_limit_never_forces_a_forbidden_discharge():
    peer = storage("victron")
    peer.bms.limits.charge_mv, peer.bms.limits.discharge_ma = 52_000, 0
    equal(limits_of(peer), (532, 0, 0, 480))


def test_sma_gets_only_voltages_that_it_accepts():
    peer = storage("sma")
    peer.bms.limits.charge_mv, peer.settings.cell_uv_mv = 66_400, 3300
    equal(limits_of(peer), (630, 500, 1000, 480))
    peer.bms.limits.charge_mv, peer.settings.cell_uv_mv = 28_400, 2000
    equal(limits_of(peer), (410, 0, 1000, 410))  # 41 V would overcharge this pack


@cases(
    ("pylontech", "cell_overvoltage", 2, "02 00 00 00"),
    ("pylontech", "discharge_undertemp", 1, "00 00 10 00"),
    ("pylontech", "discharge_overcurrent", 2, "80 00 00 00"),
    ("pylontech", "charge_overcurrent", 2, "00 01 00 00"),
    ("pylontech", "monitor_lost", 2, "00 08 00 00"),
    ("victron", "cell_overvoltage", 2, "A5 AA AA 02 AA AA AA 02"),
    ("sma", "cell_overvoltage", 2, "AA AA AA 02 A5 AA AA 02"),
    ("sma", "cell_undervoltage", 2, "99 AA AA 02 AA AA AA 02"),
    ("sma", "charge_undertemp", 1, "AA AA AA 02 A9 9A AA 02"),
    ("sma", "short_circuit", 2, "A9 AA 9A 02 AA AA AA 02"),
    ("sma", "probe_failed", 2, "AA AA AA 02 A9 AA 6A 02"),
)
def test_alarms(dialect, name, level, expected):
    peer = storage(dialect)
    getattr(peer.faults, name).level = level
    frames = sent(peer)
    equal(frames[0x359][:4] if dialect == "pylontech" else frames[0x35A], hexed(expected))


def commands(peer, rounds=1):
    listener = Listener(elcon, peer)
    frames = [frame for _ in range(rounds) for frame in listener.round()]
    return [data for can_id, data in frames if can_id == 0x1806E5F4]


def test_the_elcon_command_comes_once_a_second():
    peer = Peer().charge()
    peer.bms.limits.charge_mv, peer.bms.limits.charge_ma = 320_199, 58_299
    equal(commands(peer, 12), [hexed("0C 81 02 46 00 00 00 00")] * 3)
    peer.set(elcon_limit_a=16).bms.limits.charge_mv = 98_000
    equal(commands(peer), [hexed("03 D4 00 A0 00 00 00 00")])


def test_an_elcon_is_told_to_stop_unless_the_pack_is_charging():
    stop = hexed("00 00 01 00 00 00")
    equal(commands(Peer().drive())[0][2:], stop)
    peer = Peer().charge()
    peer.cell_age_ms = 5000
    equal(commands(peer.run(0.25))[0][2:], stop)


@cases((3, 1, 1), (30, 6, 4), (100, 9, 12), (192, 80, 12))
def test_every_cell_and_probe_is_sent_in_time(cells, probes, rounds):
    cells_mv, probes_dc = list(range(3000, 3000 + cells)), list(range(-5, probes - 5))
    peer = Peer().measures(cells_mv, probes_dc=probes_dc)
    peer.outputs.bleed[cells - 1] = 1
    listener, found = Listener(cellward, peer), {0x688: {}, 0x689: {}}
    for _ in range(rounds):
        for can_id, data in listener.round():
            found.get(can_id, {})[data[0]] = data
    for can_id, expected, unknown in ((0x688, cells_mv, -1), (0x689, probes_dc, -32768)):
        groups = found[can_id]
        values = [v for n in range(len(groups)) for v in struct.unpack("<3h", groups[n][2:])]
        equal(values, expected + [unknown] * (-len(expected) % 3))
    equal(found[0x688][(cells - 1) // 3][1], 1 << (cells - 1) % 3)


def test_fewer_cells_in_the_middle_of_a_cycle():
    peer = Peer().measures([3700] * 192)
    listener = Listener(cellward, peer)
    listener.round()
    peer.measures([3300] * 3)
    equal(dict(listener.round())[0x688], b"\0\0" + struct.pack("<3H", 3300, 3300, 3300))


@cases("cellward", "elcon", *DIALECTS)
def test_frames_allocate_nothing(protocol):
    peer = Peer(can_protocol=protocol).charge()
    peer.faults.weak_cell.level = 1
    codec = {"cellward": cellward, "elcon": elcon}.get(protocol, inverter)
    frames = codec.frames(peer.bms, memoryview(bytearray(8)))
    next(frames)
    micropython.heap_lock()
    try:
        for _ in range(100):
            next(frames)
    finally:
        micropython.heap_unlock()
