"""The driver against the register-level model. The vectors agree with Linduino's and foxBMS's."""

from array import array
from binascii import unhexlify

import micropython

from drivers.ltc6804 import Ltc6804, inputs_in_use
from drivers.ltc6804_chain import Chain, seal
from drivers.monitor import INTERNAL_ERROR, OVERVOLTAGE, UNDERVOLTAGE
from drivers.thermistor import Thermistor, beta_curve
from simulator.buses import SpiBus
from simulator.chips import ltc6804 as model
from simulator.dice import Dice
from unit import cases, equal, near

NTC = Thermistor(beta_curve(3435))


class Bench:
    """It is also the driver's SPI bus, select pin and clock, and these may use a locked heap."""

    def __init__(self, cells=24, chips=2, split=True):
        self.now_us = self.locked = 0
        self.sent = []
        self.lose = lambda data: False
        self.volts = [3.0 + 0.005 * i for i in range(cells)]
        self.ohm = [10_000.0] * (3 * chips)
        inputs = inputs_in_use(cells, chips, split)
        self.chips = [self._chip(number, inputs) for number in range(chips)]
        self.chain = model.Chain(lambda: self.now_us, Dice(2), self.chips, lambda: None)
        self.chain.bus = self.bus = SpiBus()
        self.bus.mode = 3
        self.cell_mv, self.probe_dc = array("H", [0] * cells), array("h", [0] * (3 * chips))
        self.bleed = bytearray(cells)
        self.driver = Ltc6804(Chain(self, self, chips), inputs, NTC, self)
        self.driver.attach(self.cell_mv, self.probe_dc, self.bleed)
        self.driver.set_trips(4200, 2900)

    def _chip(self, number, inputs):
        own = [cell for cell, n in enumerate(inputs) if n // 12 == number]
        return model.Ltc6804(
            Dice(number),
            [inputs[cell] % 12 for cell in own],
            lambda: [self.volts[cell] for cell in own],
            lambda: self.ohm[3 * number : 3 * number + 3] + [0.0, 0.0],
        )

    def _unlocked(self, action, first=None, second=None):
        if self.locked:
            micropython.heap_unlock()
        action(self, first, second)
        if self.locked:
            micropython.heap_lock()

    def _select(self, on, _):
        self.chain.select(on)

    def _transfer(self, data, reply):
        data = bytes(data)
        self.sent.append(data)
        heard = self.chain.exchange_all(b"\xff" * len(data) if self.lose(data) else data)
        if reply:
            reply[:] = heard
        self.now_us += 8 * len(data)

    def off(self):
        self._unlocked(Bench._select, True)

    def on(self):
        self._unlocked(Bench._select, False)

    def write(self, data):
        self._unlocked(Bench._transfer, data)

    def write_readinto(self, data, reply):
        self._unlocked(Bench._transfer, data, reply)

    def ticks_ms(self):
        return self.now_us // 1000

    def ticks_diff(self, end, start):
        return end - start

    def run(self, steps, polled=True):
        for _ in range(steps):
            end_us = self.now_us + 250_000
            self.driver.scan(250)
            self.driver.write_bleed()
            while polled and self.now_us < end_us:
                wait_ms = self.driver.poll(0)
                self.now_us += 1000 * wait_ms
            self.now_us = end_us
        return self

    def bleeding(self):
        return [on for chip in self.chips for on in chip.bleeding()]

    def check_cells(self):
        equal(self.driver.cell_age_ms, 0)
        for mv, volts in zip(self.cell_mv, self.volts):
            near(mv, 1000 * volts, 1.5)


@cases(
    ("0001", "3d6e"),
    ("0002", "2b0a"),
    ("0004", "07c2"),
    ("0360", "f46c"),
    ("0368", "1c62"),
    ("0711", "c9c0"),
    ("000000000000", "c212"),
    ("ffffffffffff", "664c"),
    ("e880e880e880", "62dc"),
    ("fc5217a40000", "07a0"),
)
def test_pec(data, pec):
    wire = bytearray(unhexlify(data) + b"\0\0")
    seal(wire, 0, len(wire) - 2)
    equal(bytes(wire[-2:]), unhexlify(pec))
    equal(model.pec15(unhexlify(data)), unhexlify(pec))


def test_the_bytes_on_the_wire():
    bench = Bench()
    bench.driver.set_trips(4200, 3000)
    bench.run(5)
    assert unhexlify("00013d6e" + 2 * "fc5217a4000007a0") in bench.sent
    for command in ("0360f46c", "03681c62", "0328fbe8", "0560d3a0", "0327b41c", "0347e5ca"):
        assert unhexlify(command) in bench.sent, command
    bench.bleed[0] = bench.bleed[23] = 1
    bench.sent.clear()
    bench.driver.write_bleed()
    written = next(data for data in bench.sent if data[:2] == b"\0\1")
    equal((written[8:10], written[16:18]), (b"\x00\x08", b"\x01\x00"))  # the far chip first


@cases(
    (8, 1, True, (1, 2, 3, 4, 7, 8, 9, 10)),
    (7, 1, True, (1, 2, 3, 4, 7, 8, 9)),
    (7, 1, False, (1, 2, 3, 4, 5, 6, 7)),
    (9, 2, True, (1, 2, 3, 7, 8, 13, 14, 19, 20)),
)
def test_partly_filled_chips(cells, chips, split, inputs):
    equal(tuple(n + 1 for n in inputs_in_use(cells, chips, split)), inputs)
    bench = Bench(cells, chips, split).run(20)
    bench.check_cells()
    equal(bench.driver.alarms, 0)  # the unused inputs read 0 V and raise their flags


def test_192_cells_are_read_at_every_step_without_allocating():
    bench = Bench(192, 16).run(2)
    bench.bleed[191] = bench.bleed[64] = 1
    for step in range(5):
        bench.volts[100] = 3.5 + step / 10
        bench.locked = 1
        micropython.heap_lock()
        try:
            bench.run(1)
            age_ms = bench.driver.cell_age_ms
        finally:
            micropython.heap_unlock()
            bench.locked = 0
        equal(age_ms, 0)
    bench.run(1).check_cells()
    equal([cell for cell, on in enumerate(bench.bleeding()) if on], [64, 191])


def test_no_call_waits_for_a_conversion():
    bench = Bench()
    for _ in range(5):
        for call in (bench.driver.scan,) + (bench.driver.poll,) * 20:
            before_us, count = bench.now_us, len(bench.sent)
            call(250)
            equal(bench.now_us - before_us, 8 * sum(len(data) for data in bench.sent[count:]))
            assert bench.now_us - before_us < 2335  # one conversion
            bench.now_us += 5000
    bench.check_cells()


@cases(1, 2, 4)
def test_a_broken_chain_names_the_first_missing_chip(number):
    bench = Bench(48, 4)
    bench.bleed[0] = 1
    bench.run(3)
    bench.chips[number - 1].silent = True
    bench.bleed[0] = 0
    equal(bench.run(1).bleeding()[0], int(number == 1))  # the chips below the break still obey
    equal(bench.run(11).driver.chain.answering, number - 1)
    assert bench.driver.cell_age_ms > 2000
    equal(bench.bleeding()[0], 0)  # and the others' watchdogs have run out
    bench.chips[number - 1].silent = False
    bench.run(4).check_cells()


@cases((0, 0, 0), (0, 1, 1), (0, 4, 4), (0, 7, 7), (0, 8, 8), (1, 0, 8), (1, 4, 12), (1, 7, 15))
def test_an_open_wire_is_found_even_beside_a_bleeding_cell(chip, wire, cells_below):
    bench = Bench(15, 2)
    bench.bleed[min(cells_below, 14)] = 1
    equal(bench.run(5).driver.checks.open_wire, -1)
    bench.chips[chip].open_wires[wire] = 0
    equal(bench.run(4).driver.checks.open_wire, cells_below)
    bench.chips[chip].open_wires.clear()
    equal(bench.run(1).driver.checks.open_wire, -1)


@cases(b"\x03\x60", b"\x07\x11")
def test_a_lost_command_never_passes_off_old_values(lost):
    bench = Bench().run(4)
    bench.lose = lambda data: data[:2] in (lost, b"\x03\x60")
    assert bench.run(9).driver.cell_age_ms >= 2000
    near(bench.cell_mv[0], 3000, 1)  # and not the self-test's 3823


def test_the_wrong_spi_mode_gets_no_answer():
    bench = Bench()
    bench.bus.mode = 0
    equal(bench.run(3).driver.chain.answering, 0)


@cases(("internal_error", True), ("reference_v", 2.95), ("reference_v", 3.05))
def test_a_failed_self_test_is_an_internal_error(name, value):
    bench = Bench().run(4)
    healthy = getattr(bench.chips[1], name)
    setattr(bench.chips[1], name, value)
    equal(bench.run(6).driver.alarms, INTERNAL_ERROR)
    assert bench.driver.cell_age_ms
    setattr(bench.chips[1], name, healthy)
    equal(bench.run(2).driver.alarms, 0)
    bench.check_cells()


def test_a_thermal_shutdown_is_an_internal_error():
    bench = Bench().run(4)
    bench.chips[0].overheated = True
    equal(bench.run(1).driver.alarms, INTERNAL_ERROR)


def test_a_configuration_that_does_not_arrive_is_an_internal_error():
    bench = Bench().run(4)
    bench.lose = lambda data: data[:2] == b"\0\1"
    bench.bleed[3] = 1
    equal(bench.run(3).driver.alarms, INTERNAL_ERROR)


@cases((0, 4.21, OVERVOLTAGE, 2), (23, 4.21, OVERVOLTAGE, 2), (20, 2.89, UNDERVOLTAGE, 4))
def test_the_chips_own_flags_come_after_their_delay(cell, volts, alarm, delay_s):
    bench = Bench().run(4)
    bench.volts[cell] = volts
    equal(bench.run(4 * delay_s).driver.alarms, 0)
    equal(bench.run(1).driver.alarms, alarm)


def test_probes_and_dies():
    bench = Bench()
    bench.ohm[1], bench.ohm[3], bench.ohm[5] = 1e9, 4101.0, 0.1  # B = 3435 at 50 degC
    bench.chips[1].die_c = 61.0
    bench.run(2)
    near(bench.probe_dc[0], 250, 1)
    near(bench.probe_dc[3], 500, 2)
    assert bench.probe_dc[1] < -500 and bench.probe_dc[5] > 1500
    near(bench.driver.die_dc, 610, 1)
    equal(bench.driver.temp_age_ms, 0)


def test_the_cells_are_still_read_when_nothing_polls():
    bench = Bench().run(4)
    for _ in range(20):
        assert bench.run(1, polled=False).driver.cell_age_ms <= 750


def test_sleep_stops_the_bleeding_and_leaves_the_bus_alone():
    bench = Bench()
    bench.bleed[5] = 1
    equal(sum(bench.run(3).bleeding()), 1)
    bench.driver.sleep()
    bench.sent.clear()
    bench.driver.write_bleed()
    bench.driver.poll(50)
    equal((sum(bench.bleeding()), bench.sent), (0, []))
    bench.now_us += 3_000_000
    bench.run(2).check_cells()
