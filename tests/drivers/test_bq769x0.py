"""The driver against the register-level model. Worked examples are from TI's data sheet."""

from array import array

from drivers.bq769x0 import Bq769x0, die_dc, inputs_in_use
from drivers.bq769x0_bus import Registers
from drivers.monitor import INTERNAL_ERROR, OVERVOLTAGE, UNDERVOLTAGE
from drivers.thermistor import Thermistor, beta_curve
from fake_i2c import FakeI2c
from simulator.chips import bq769x0 as model
from simulator.dice import Dice
from unit import cases, equal, near, raises

# groups, cells, the data sheet's mask of inputs in use
LAYOUTS = (
    (1, 3, 0x0013), (1, 4, 0x0017), (1, 5, 0x001F),
    (2, 6, 0x0273), (2, 7, 0x0277), (2, 8, 0x02F7), (2, 9, 0x02FF), (2, 10, 0x03FF),
    (3, 9, 0x4E73), (3, 10, 0x4E77), (3, 11, 0x4EF7), (3, 12, 0x5EF7),
    (3, 13, 0x5EFF), (3, 14, 0x5FFF), (3, 15, 0x7FFF),
)  # fmt: skip
NTC = Thermistor(beta_curve(3435))


class Bench:
    def __init__(self, cells=15, groups=3, address=0x08, crc=True, gain_uv=382, offset_mv=0):
        self.i2c = i2c = FakeI2c()
        self.chip = chip = model.Bq769x0(i2c.clock, Dice(1), cells, groups, address, crc)
        chip.gain_uv, chip.offset_mv = gain_uv, offset_mv
        chip.ship()
        chip.cell_v = [3.3 + 0.05 * i for i in range(cells)]
        i2c.chips.append(chip)
        self.cell_mv, self.probe_dc = array("H", [0] * cells), array("h", [0] * groups)
        self.bleed = bytearray(cells)
        self.restart_driver(Registers(i2c, address, crc))

    def restart_driver(self, registers):
        self.registers = registers
        self.driver = Bq769x0(registers, len(self.bleed), self.chip.groups, NTC, self.chip.boot)
        self.driver.attach(self.cell_mv, self.probe_dc, self.bleed)

    def run(self, seconds):
        for _ in range(int(seconds * 4)):
            self.i2c.now_us += 250_000
            self.chip.convert()
            self.scan()
        return self

    def scan(self):
        self.driver.scan(250)
        self.driver.write_bleed()

    def scan_with(self, register, code):
        self.chip.registers[register : register + 2] = code.to_bytes(2, "big")
        self.chip.registers[0] |= 0x80
        self.driver.temp_age_ms = 5000
        self.scan()


@cases(*LAYOUTS)
def test_every_legal_cell_count(groups, cells, mask):
    equal(sum(1 << n for n in inputs_in_use(cells, groups)), mask)
    bench = Bench(cells, groups).run(2)
    for i in range(cells):
        near(bench.cell_mv[i], 3300 + 50 * i, 1)


@cases((1, 2), (1, 6), (2, 5), (2, 11), (3, 8), (3, 16))
def test_other_cell_counts_are_refused_by_name(groups, cells):
    with raises(ValueError, "BQ769%d0" % (groups + 1)):
        inputs_in_use(cells, groups)


@cases((0x08, True), (0x08, False), (0x18, True), (0x18, False))
def test_each_variant_takes_one_block_read_a_scan(address, crc):
    bench = Bench(address=address, crc=crc).run(3)
    bench.i2c.reads.clear()
    bench.run(1)
    equal(bench.i2c.reads, [104 if crc else 52] * 4)
    equal(bench.driver.cell_age_ms, 0)
    near(bench.cell_mv[14], 4000, 1)


@cases((365, -128), (396, 127), (380, -1), (373, 0))
def test_factory_trim(gain_uv, offset_mv):
    bench = Bench(gain_uv=gain_uv, offset_mv=offset_mv).run(2)
    equal((bench.driver.gain_uv, bench.driver.offset_mv), (gain_uv, offset_mv))
    near(bench.cell_mv[0], 3300, 1)


@cases((0x7F, 127), (0x80, -128), (0xFF, -1))
def test_raw_trim_registers(raw, offset_mv):
    bench = Bench()
    registers = bench.chip.registers
    registers[0x50], registers[0x51], registers[0x59] = 0b1111_0111, raw, 0b1111_1111  # gain 0x0F
    bench.run(1)
    equal((bench.driver.gain_uv, bench.driver.offset_mv), (380, offset_mv))


@cases((0x1800, 2365), (0x1F10, 3052), (0xDF10, 3052))
def test_cell_examples(code, mv):
    bench = Bench(gain_uv=380, offset_mv=30).run(2)
    bench.scan_with(0x0C, code)
    equal(bench.cell_mv[0], mv)


def test_pack_example():
    """BAT 9000 with 4 cells is 13800 mV. BAT is only the cells' sum, so the firmware adds them."""
    bench = Bench(4, 1, gain_uv=380, offset_mv=30)
    bench.chip.cell_v = [3.45] * 4
    bench.run(2)
    near(int.from_bytes(bench.chip.registers[0x2A:0x2C], "big"), 9000, 1)
    near(sum(bench.cell_mv), 13800, 2)


@cases((4319, 249, 251), (8639, -1000, -450), (0, 1500, 3000))
def test_thermistor_examples(code, low_dc, high_dc):
    bench = Bench().run(4)
    bench.scan_with(0x2C, code)
    assert low_dc <= bench.probe_dc[0] <= high_dc, bench.probe_dc[0]


def test_die_example():
    equal(die_dc(3000), 379)


def test_trip_examples():
    bench = Bench()
    bench.driver.set_trips(4300, 2500)
    bench.run(1)
    equal(bench.chip.registers[0x08:0x0C], b"\x50\xbf\x99\x19")
    over_mv, under_mv = bench.driver.trips_mv()
    near(over_mv, 4300, 6)
    near(under_mv, 2500, 6)


def test_trips_out_of_range_do_not_wrap():
    bench = Bench()
    bench.driver.set_trips(4800, 3300)
    equal(bench.run(1).chip.registers[0x09:0x0B], b"\xff\xff")
    bench.driver.set_trips(3000, 1400)
    equal(bench.run(1).chip.registers[0x09:0x0B], b"\x00\x00")


@cases((4.3, OVERVOLTAGE), (2.4, UNDERVOLTAGE))
def test_the_chips_own_trips_are_reported_and_cleared(volts, alarm):
    bench = Bench().run(2)
    bench.chip.cell_v[7] = volts
    assert any(bench.run(0.25).driver.alarms == alarm for _ in range(20))
    bench.chip.cell_v[7] = 3.7
    equal(bench.run(0.5).driver.alarms, 0)


def test_nothing_counts_before_the_first_conversion():
    bench = Bench()
    while bench.driver.cell_age_ms:
        equal(max(bench.cell_mv), 0)
        bench.run(0.25)
    near(min(bench.cell_mv), 3300, 1)
    while bench.driver.temp_age_ms:
        bench.run(0.25)
    equal(list(bench.probe_dc), [250] * 3)


def test_die_and_thermistor_readings_are_never_confused():
    bench = Bench()
    bench.chip.die_c, bench.chip.ts_ohm = 70, [27_280] * 3
    bench.run(3)
    for _ in range(4 * 140):
        bench.run(0.25)
        near(bench.probe_dc[2], 10, 12)
        assert bench.driver.temp_age_ms < 7000
    near(bench.driver.die_dc, 700, 1)


def test_a_restart_during_a_die_reading_does_not_take_it_for_a_thermistor():
    bench = Bench().run(3)
    while bench.chip.registers[4] & 0x08:
        bench.run(0.25)
    bench.run(2)
    bench.restart_driver(bench.registers)
    while bench.driver.temp_age_ms:
        bench.run(0.25)
    equal(list(bench.probe_dc), [250] * 3)


def test_a_reading_that_fails_its_crc_is_never_used():
    bench = Bench().run(2)
    before = list(bench.cell_mv)
    bench.chip.cell_v = [2.0] * 15
    bench.chip.spoil_rate = 1
    bench.run(1)
    equal((list(bench.cell_mv), bench.driver.cell_age_ms), (before, 1000))


def test_a_bus_that_sticks_low_during_the_read_gives_no_zeros():
    bench = Bench().run(2)

    def stick(data):
        bench.chip.silent = True
        return data[:40] + bytes(len(data) - 40)  # zeros have a good CRC

    bench.i2c.tamper = stick
    bench.run(0.25)
    assert min(bench.cell_mv) > 3000 and bench.driver.cell_age_ms


def test_a_frozen_chip_grows_old_and_is_reset():
    bench = Bench().run(3)
    bench.chip.frozen = True
    equal(bench.run(1).driver.cell_age_ms, 1000)
    bench.i2c.writes.clear()
    bench.run(3)
    assert bytes.fromhex("04 02 F8") in bench.i2c.writes
    bench.chip.frozen = False
    equal(bench.run(3).driver.cell_age_ms, 0)


def test_a_reset_chip_is_woken_and_configured():
    bench = Bench().run(3)
    configuration = bench.chip.registers[1:12]
    bench.chip.ship()
    assert bench.run(0.5).driver.cell_age_ms > 1000
    equal(bench.run(2).chip.registers[1:12], configuration)
    equal(bench.driver.cell_age_ms, 0)


def test_a_register_that_changes_by_itself_is_mended():
    bench = Bench().run(2)
    configuration = bench.chip.registers[1:12]
    bench.chip.registers[0x02], bench.chip.registers[0x09] = 0x03, 0xFF
    equal(bench.run(0.25).chip.registers[1:12], configuration)


def test_an_internal_error_voids_the_readings_until_it_clears():
    bench = Bench().run(2)
    bench.chip.internal_error = True
    for _ in range(20):
        equal(bench.run(0.25).driver.alarms, INTERNAL_ERROR)
        assert bench.driver.cell_age_ms > 1000 and min(bench.cell_mv) > 3000
    bench.chip.internal_error = False
    equal((bench.run(4).driver.alarms, bench.driver.cell_age_ms), (0, 0))


@cases(*LAYOUTS)
def test_neighbours_never_bleed_together_even_if_asked(groups, cells, mask):
    bench = Bench(cells, groups).run(1)
    bench.bleed[:] = b"\x01" * cells
    equal(bench.run(0.25).chip.bleeding(), [1 - i % 2 for i in range(cells)])


def test_bleeding_that_outlived_a_restart_stops_at_the_first_scan():
    bench = Bench().run(1)
    bench.bleed[4] = 1
    assert any(bench.run(0.25).chip.bleeding())
    bench.bleed[4] = 0
    bench.restart_driver(bench.registers)
    bench.driver.scan(0)
    assert not any(bench.chip.bleeding())


def test_ship_and_wake():
    bench = Bench().run(2)
    bench.driver.sleep()
    equal(bench.i2c.writes[-3:], [bytes.fromhex(t) for t in ("0400F6", "0401F1", "0402F8")])
    assert not bench.chip.awake and bench.driver.cell_age_ms > 1000
    equal(bench.run(2).driver.cell_age_ms, 0)
