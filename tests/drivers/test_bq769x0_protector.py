"""The shunt, the FETs and the current trips. Worked examples are from TI's data sheet."""

from array import array

from drivers.bq769x0_bus import Registers
from drivers.bq769x0_protector import Protector, Shunt, protect_registers
from drivers.thermistor import Thermistor, beta_curve
from fake_i2c import FakeI2c
from simulator.chips import bq769x0_protector as model
from simulator.dice import Dice
from unit import cases, equal, near

BOTH = model.DSG_ON | model.CHG_ON


class Bench:
    def __init__(self):
        self.i2c = i2c = FakeI2c()
        self.chip = chip = model.Protector(i2c.clock, Dice(1), 5, 1)
        chip.cell_v = [3.7] * 5
        i2c.chips.append(chip)
        ntc = Thermistor(beta_curve(3435))
        self.driver = Protector(Registers(i2c, 0x08, True), 5, 1, ntc, chip.boot)
        self.driver.attach(array("H", [0] * 5), array("h", [0]), bytearray(5))
        self.driver.set_current_trips(66_000, 160, 155_000)
        self.shunt = Shunt()
        self.shunt.chip, self.shunt.uohm = self.driver, 5000
        self.run(4).switch(True, True)

    def run(self, steps):
        for _ in range(steps):
            self.i2c.now_us += 250_000
            self.chip.convert()
            self.scan()
        return self

    def scan(self):
        self.driver.scan(250)
        self.shunt.read(250)

    def switch(self, discharge, charge):
        self.driver.set_fets(discharge, charge)
        self.driver.write_bleed()

    def discharge(self, amps, for_us):
        self.chip.sense(-0.005 * amps)
        self.i2c.now_us += for_us
        self.chip.sense(-0.005 * amps)
        self.chip.sense(0)


@cases(
    (72_000, 320, 111_000, 0x93, 0x5A),  # TI's design example, with 200 us in place of 100
    (66_000, 160, 155_000, 0x95, 0x49),
    (20_000, 10, 60_000, 0x13, 0x05),
    (50_001, 1280, 60_000, 0x91, 0x77),  # the short circuit's step moves above the overload's
    (400_000, 8, 200_000, 0x97, 0x0F),
)
def test_protect_registers(overload_uv, delay_ms, short_uv, first, second):
    equal(protect_registers(overload_uv, delay_ms, short_uv), (first, second))


@cases((0x2710, 84_400), (0x7D00, 270_080), (0x8300, -270_080), (0xC350, -131_124), (0xFFFF, -8))
def test_counter_codes(code, shunt_uv):
    bench = Bench()
    bench.chip.registers[0x32:0x34] = code.to_bytes(2, "big")
    bench.chip.registers[0] |= 0x80
    bench.scan()
    near(bench.shunt.current_ma, shunt_uv / 5, 0.6)
    equal(bench.shunt.saturated, abs(shunt_uv) > 200_000)


def test_zeroing_takes_the_offset_but_not_a_leak():
    bench = Bench()
    for shunt_v, expected_ma in ((25e-6, 0), (25e-6 + 250e-6, 50)):
        bench.chip._offset_v, total_ma = shunt_v, 0
        for _ in range(40):
            total_ma += bench.run(1).shunt.current_ma
            bench.shunt.zero()
        near(total_ma / 40, expected_ma, 1.5)


@cases((13.3, 900_000, ""), (14, 150_000, ""), (14, 160_000, "overloaded"), (32, 200, "shorted"))
def test_the_chip_cuts_the_discharge_and_the_driver_says_why(amps, for_us, flag):
    bench = Bench()
    bench.discharge(amps, for_us)
    equal(bench.chip.fets, model.CHG_ON if flag else BOTH)
    bench.scan()
    equal((bench.driver.overloaded, bench.shunt.tripped), (flag == "overloaded", flag == "shorted"))


def test_a_short_circuit_is_remembered_until_rearmed():
    bench = Bench()
    bench.discharge(100, 200)
    assert bench.run(3).shunt.tripped
    bench.shunt.rearm()
    assert not bench.run(1).shunt.tripped


def test_a_load_counts_as_present_unless_the_chip_can_see_that_it_is_gone():
    bench = Bench()
    assert bench.run(1).driver.load_present
    bench.switch(False, False)
    assert not bench.run(1).driver.load_present
    bench.chip.load_present = lambda: True
    assert bench.run(1).driver.load_present


def test_a_chip_that_was_reset_comes_back_with_its_fets_off():
    bench = Bench()
    bench.chip.ship()
    bench.run(8)
    equal((bench.chip.fets, bench.chip.registers[6:8]), (0, bytearray(b"\x95\x49")))
