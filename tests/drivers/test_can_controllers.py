"""Both CAN drivers on their models, driven by the service that the firmware runs."""

import struct

from bus_peer import Peer
from drivers.mcp2515 import Mcp2515
from drivers.stm32_can import Stm32Can
from firmware.can_link import Service
from simulator.buses import SpiBus
from simulator.can_bus import CanBus
from simulator.chips import mcp2515 as model
from simulator.dice import Dice
from simulator.port import machine, stm32_buses
from unit import cases, equal

BOTH = ("mcp2515", "stm32")


class Rig:
    """The world, the clock, the SPI bus, the board and a listening node, all in one."""

    def __init__(self, controller="mcp2515", crystal_mhz=8, **settings):
        self.now_us, self._alarms = 0, []
        self.world = self.rig = self.board = machine.clock = self
        self.can = CanBus(self)
        self.can.nodes.append(self)
        self.spi = SpiBus()
        self.chip = model.Mcp2515(self.can.sender, crystal_mhz)
        self._select = self.spi.select_line(self.chip)
        self._controller, self._crystal_mhz = controller, crystal_mhz
        self.peer = Peer(**settings).drive()
        self.bms, self.settings = self.peer.bms, self.peer.settings
        self.heard, self.written = [], b""
        self.spoil = lambda data: data
        self.longest_poll_us = self._wait_ms = 0
        self.service = Service(self)

    def run(self, seconds):
        """The frames that were acknowledged in that time, as (id, data, kbit/s)."""
        self.heard, end_us = [], self.now_us + 1_000_000 * seconds
        while self.now_us < end_us:
            before_us = self.now_us
            asked_ms = self.service.poll(self._wait_ms)
            self.longest_poll_us = max(self.longest_poll_us, self.now_us - before_us)
            self._wait_ms = min(50, asked_ms)
            self.now_us += 1000 * self._wait_ms
            due, self._alarms = self._alarms, []
            for action in due:
                action()
        return self.heard

    def open_can(self, kbps, settings):
        if self._controller == "stm32":
            return Stm32Can(stm32_buses.CAN, 1, kbps)
        return Mcp2515(self, self, kbps, self._crystal_mhz)

    def hears(self, can_id, extended, data, kbps):
        assert extended or can_id <= 0x7FF
        self.heard.append((can_id, data, kbps))
        return True

    def call_at(self, due_us, action):
        self._alarms.append(action)

    def spend(self, us):
        self.now_us += us

    def sync(self):
        pass

    def off(self):
        self._select(0)

    def on(self):
        self._select(1)

    def write(self, data):
        self.written = self.written[-2000:] + bytes(data)
        for byte in self.spoil(bytes(data)):
            self.spi.exchange(byte)

    def readinto(self, buffer):
        buffer[:] = bytes(self.spi.exchange(0) for _ in buffer)


def rounds(frames):
    return sum(frame[0] == 0x680 for frame in frames)


@cases(*[(mhz, kbps) for mhz in (8, 16) for kbps in (125, 250, 500)])
def test_the_bit_rate_is_right_for_each_crystal(mhz, kbps):
    equal({frame[2] for frame in Rig("mcp2515", mhz, can_kbps=kbps).run(1)}, {kbps})


@cases((0x351, "6A 20 00 00"), (0x1806E5F4, "C0 2A E5 F4"), (0x18FF50E5, "C7 EB 50 E5"))
def test_ids_have_the_layout_of_the_data_sheet(can_id, registers):
    rig = Rig()
    chip = rig.open_can(250, None)
    assert chip.prepare()
    chip.data[:] = b"12345678"
    chip.send(can_id)
    assert bytes.fromhex("40" + registers + "08") + b"12345678" in rig.written
    equal(rig.heard, [(can_id, b"12345678", 250)])


@cases(*BOTH)
def test_four_rounds_a_second(controller):
    equal(rounds(Rig(controller).run(10)), 40)


@cases(*BOTH)
def test_inverter_frames_come_once_a_second(controller):
    equal([frame[0] for frame in Rig(controller, can_protocol="sma").run(9.5)].count(0x351), 10)


@cases(*[(controller, fault) for controller in BOTH for fault in ("can_cut", "can_short")])
def test_it_recovers_and_sends_nothing_stale(controller, fault):
    rig = Rig(controller)
    for seconds in (0.3, 5, 5.2, 5.4, 5.6, 5.8):
        rig.peer.measures([3700] * 30)
        assert rounds(rig.run(2)) >= 7
        rig.can.set_fault(fault, True)
        equal(rig.run(seconds), [])
        rig.peer.measures([3300] * 30)
        equal(rig.run(0.2), [])
        rig.can.set_fault(fault, False)
        frames = rig.heard + rig.run(1.5)
        equal({struct.unpack("<H", f[1][:2])[0] for f in frames if f[0] == 0x680}, {990})
    assert rig.longest_poll_us <= 10_000


@cases(*BOTH)
def test_a_new_bit_rate_takes_effect_and_closing_is_silent(controller):
    rig = Rig(controller)
    rig.run(1)
    rig.peer.set(can_kbps=125)
    equal(rig.run(2)[-1][2], 125)
    rig.can.set_fault("can_cut", True)
    while not rig.can.sender.pending():
        rig.run(0.001)
    rig.service.close()
    rig.can.set_fault("can_cut", False)
    equal(rig.heard, [])


def test_an_mcp2515_that_was_missing_or_has_lost_its_state_is_set_up_again():
    rig = Rig()
    rig.spi.dead = True
    equal(rig.run(3), [])
    rig.spi.dead = False
    assert rounds(rig.run(2))
    rig.chip.power_off()
    assert rounds(rig.run(1)) >= 3


def test_a_frame_spoiled_on_spi_is_not_sent():
    rig = Rig()
    rig.spoil = lambda data: data[:5] + b"\xff" + data[6:] if len(data) == 13 else data
    equal(rig.run(1), [])


def test_a_codec_that_raises_is_started_anew():
    rig = Rig()
    limits, rig.bms.limits = rig.bms.limits, None
    try:
        rig.run(1)
    except AttributeError:
        rig.bms.limits = limits
    assert rig.bms.limits and rounds(rig.run(1)) >= 3


def test_the_slcan_adapter_survives_any_input():
    rig, dice = Rig(), Dice(3)
    adapter = rig.can.adapter
    for _ in range(2000):
        adapter.send(bytes(b"OCLSstT0189AF-x\r\r\xff"[dice.below(18)] for _ in range(30)))
    assert len(adapter.take()) < 1100
    adapter.send(b"\r")
    adapter.take()
    adapter.send(b"C\rS5\rO\rT1806E5F420102\rS9\rt1232ff\r")
    equal(adapter.take(), b"\r\r\rZ\r\a\a")
    equal(rig.heard[-1], (0x1806E5F4, b"\1\2", 250))
