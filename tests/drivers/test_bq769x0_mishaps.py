"""The driver against what real chips and buses do wrong."""

from test_bq769x0 import NTC, Bench

from drivers.bq769x0 import Bq769x0
from drivers.monitor import BLEED_UNCONFIRMED, INTERNAL_ERROR, MISCOUNTED, OVERRIDE
from unit import cases, equal, near


def believed(bench, seconds):
    """Every set of cell readings that the driver calls new."""
    return [
        list(bench.cell_mv) for _ in range(4 * seconds) if not bench.run(0.25).driver.cell_age_ms
    ]


def assert_all_true(readings):
    assert readings
    for cell_mv in readings:
        for cell, mv in enumerate(cell_mv):
            near(mv, 3300 + 50 * cell, 1)


@cases((5, 1), (6, 2), (15, 3))
def test_a_bad_boot_is_never_believed_and_is_cured(cells, groups):
    bench = Bench(cells, groups)
    bench.chip.next_boot_bad = True
    assert_all_true(believed(bench, 7))


def test_an_error_that_cannot_be_cleared_is_cured_by_a_reset():
    bench = Bench().run(2)
    bench.driver.sleep()
    bench.chip.boot()  # too soon
    equal(bench.run(5).driver.alarms, INTERNAL_ERROR)
    assert_all_true(believed(bench, 4))


def test_a_new_driver_lets_the_chip_finish_shutting_down():
    bench = Bench().run(2)
    bench.driver.sleep()
    bench.restart_driver(bench.registers)
    bench.scan()
    assert_all_true(believed(bench, 2))


def test_a_trim_that_was_read_during_the_boot_is_not_used():
    bench = Bench(gain_uv=390, offset_mv=45)
    bench.chip.boot()
    bench.i2c.now_us += 1000
    bench.driver.scan(0)
    assert_all_true(believed(bench, 2))


@cases(1, 2)
def test_a_trim_is_believed_only_when_two_reads_agree(spoiled):
    bench = Bench(crc=False, offset_mv=45).run(1)
    offsets = []

    def spoil(data):
        if bench.i2c.writes[-1] != b"\x51":
            return data
        offsets.append(data)
        return b"\x00" if len(offsets) == spoiled else data

    bench.i2c.tamper = spoil
    assert_all_true(believed(bench, 2))
    assert len(offsets) >= spoiled


def test_the_die_reading_of_a_boot_is_not_taken_for_a_thermistor():
    bench = Bench()
    bench.chip.ts_ohm = [27_280] * 3  # 0 degC by a 103AT's table, while the die is at 25
    while bench.driver.temp_age_ms:
        bench.run(0.25)
    near(max(bench.probe_dc), 10, 12)


def test_an_override_is_reported_for_as_long_as_it_lasts():
    bench = Bench().run(2)
    bench.chip.alert_held = True
    for _ in range(8):
        equal((bench.run(0.25).driver.alarms, bench.driver.cell_age_ms), (OVERRIDE, 0))
    bench.chip.alert_held = False
    equal(bench.run(0.5).driver.alarms, 0)


def test_more_cells_than_are_set_are_named_in_every_scan():
    bench = Bench(5, 1)
    bench.bleed = bytearray(4)
    bench.restart_driver(bench.registers)
    equal(believed(bench, 5), [])
    bench.scan()  # with no new conversion
    equal((bench.driver.alarms, bench.driver.findings), (INTERNAL_ERROR, MISCOUNTED))


@cases((0, 0), (1, BLEED_UNCONFIRMED))
def test_silence_leaves_a_bleed_switch_in_doubt_until_it_is_seen_off(bleeding, findings):
    bench = Bench().run(2)
    bench.bleed[7] = bleeding
    bench.run(0.25).chip.silent = True
    bench.bleed[7] = 0
    equal(bench.run(2).driver.findings, findings)
    bench.driver.sleep()
    equal(bench.driver.findings, findings)
    bench.chip.silent = False
    assert not any(bench.run(0.25).chip.bleeding())
    bench.chip.silent = True
    equal(bench.run(1).driver.findings, 0)


def test_ship_mode_that_was_acknowledged_ends_the_doubt():
    bench = Bench().run(2)
    bench.bleed[7] = 1
    bench.run(0.25).driver.sleep()
    equal(bench.run(0.25).driver.findings, 0)


def test_a_driver_for_a_smaller_chip_stops_the_bleeding_of_every_group():
    bench = Bench().run(2)
    bench.bleed[14] = 1
    assert any(bench.run(0.25).chip.bleeding())
    Bq769x0(bench.registers, 3, 1, NTC, bench.chip.boot).scan(0)
    assert not any(bench.chip.bleeding())
