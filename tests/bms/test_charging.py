"""The end of a charge, the outputs and the published limits, with ideal sensors."""

from logic import CHARGING, Logic
from unit import cases, equal, near


def charging_at(cell_mv, amps=24, **changes):
    logic = Logic(**changes)
    logic.set_cells(cell_mv)
    return logic.charge(amps)


def taper(logic, *currents):
    for logic.charger_a in currents:
        logic.run(30)
    return logic.bms.state()


def test_a_charge_ends_at_a_24th_of_its_peak():
    logic = charging_at(4100)
    equal(taper(logic, 10, 3, 1.1), "charge")
    equal(taper(logic, 0.95), "full")


def test_a_charger_that_stops_has_not_finished():
    equal(taper(charging_at(4050), 24, 0, 0), "charge")


def test_a_charger_that_fades_has_not_finished():
    logic = charging_at(4050)
    logic.set_cells(4020)
    equal(taper(logic, 10, 3, 0.5, 0), "charge")
    equal(taper(charging_at(3800), 10, 3, 0.5, 0), "charge")


def test_a_full_pack_waits_even_after_a_restart():
    first = charging_at(4145)
    equal(taper(first, 3, 0.5), "full")
    logic = Logic()
    logic.set_cells(4145)
    logic.bms.gauge.restore(first.bms.gauge.dump())
    logic.run(5).readings.charger = True
    equal(logic.run(10).bms.state(), "full")
    logic.bms.gauge.set_charge(9400)
    logic.set_cells(4100)
    logic.until(CHARGING, 10)


@cases(
    (250, 399, "fan", False),
    (250, 400, "fan", True),
    (400, 375, "fan", True),
    (400, 365, "fan", False),
    (250, 50, "heater", False),
    (250, 45, "heater", True),
    (45, 75, "heater", True),
    (45, 85, "heater", False),
)
def test_the_thermostats(before_dc, after_dc, output, expected):
    logic = Logic().drive()
    for dc in (before_dc, after_dc):
        logic.set_temps(dc)
        logic.run(2)
    equal(getattr(logic.outputs, output), expected)


def test_the_heater_does_not_drain_a_parked_pack_or_run_blind():
    logic = Logic()
    logic.set_temps(-100)
    assert not logic.run(2).outputs.heater
    logic.readings.charger = True
    assert logic.run(2).outputs.heater
    logic.set_temps(-500, [0])
    assert not logic.run(2).outputs.heater


def test_the_limits_stay_under_the_trips():
    limits = Logic().drive().run(30).bms.limits
    equal((limits.charge_ma, limits.discharge_ma, limits.charge_mv), (90_000, 279_000, 124_200))


@cases((5, 0, 279), (60, 45, 279), (390, 45, 279), (540, 0, 139.5), (-140, 0, None))
def test_the_limits_fall_towards_a_temperature_limit(dc, charge_a, discharge_a):
    logic = Logic()
    logic.set_cells(3800)
    logic.set_temps(dc, range(3))
    limits = logic.run(1).bms.limits
    near(limits.charge_ma / 1000, charge_a, 0.1)
    if discharge_a:
        near(limits.discharge_ma / 1000, discharge_a, 0.1)
    else:
        assert 0 < logic.run(30).bms.limits.discharge_ma < 139_000  # and the resistance is up


def test_a_limit_is_quick_to_fall_and_slow_to_rise():
    logic = Logic().drive().run(30)
    limits = logic.bms.limits
    logic.readings.cell_mv[7] = 3090
    assert logic.run(0.5) and limits.discharge_ma < 15_000
    logic.readings.cell_mv[7] = 3700
    assert logic.run(5) and 60_000 < limits.discharge_ma < 90_000
    assert logic.run(16) and limits.discharge_ma == 279_000


def test_one_high_cell_lowers_the_limit_and_the_voltage_target():
    logic = charging_at(4000, 0)
    logic.readings.cell_mv[3] = 4215
    limits = logic.run(1).bms.limits
    equal(limits.charge_ma, 0)
    near(limits.charge_mv, logic.readings.pack_mv, 200)


def test_a_deeply_discharged_cell_is_charged_gently():
    logic = charging_at(2900, 1, chemistry="lfp").run(1)
    equal((logic.bms.limits.charge_ma, logic.outputs.slow_charge), (5000, True))
    logic.set_cells(3010)
    assert not logic.run(11).outputs.slow_charge and logic.bms.limits.charge_ma > 20_000


@cases((-100, "heater"), (420, "fan"))
def test_heater_and_fan_stop_when_the_temperatures_grow_old(dc, output):
    logic = Logic()
    logic.set_temps(dc)
    logic.readings.charger = True
    assert getattr(logic.run(2).outputs, output)
    logic.temp_age_ms = 11_000
    assert not getattr(logic.run(2).outputs, output)


def test_the_heater_does_not_run_beside_a_hot_cell_or_from_a_nearly_empty_pack():
    hot, empty = Logic(), Logic()
    hot.set_temps(420, [1])
    empty.set_cells(3300)
    for logic in (hot, empty):
        logic.set_temps(0, [0])
        assert not logic.drive().run(2).outputs.heater


def test_a_high_cell_slows_the_charge_until_the_plug_is_pulled():
    logic = charging_at(4000, slow_charge_mv=4100)
    assert not logic.outputs.slow_charge
    logic.readings.cell_mv[3] = 4100
    assert logic.run(1).outputs.slow_charge
    logic.readings.charger = False
    assert not logic.run(0.5).outputs.slow_charge


def test_a_nearly_empty_pack_charges_whatever_the_gauge_says():
    logic = charging_at(4145)
    equal(taper(logic, 3, 0.5, 0, 0), "full")  # the hold after the charge has passed
    logic.set_cells(3200)
    logic.until(CHARGING, 5)


@cases((4160, "full"), (4250, "fault"))
def test_plugging_in_ends_an_overvoltage_from_braking_if_the_cell_is_within_its_limit(mv, state):
    logic = Logic().drive()
    logic.set_cells(4250)
    logic.run(3).set_cells(mv)
    logic.run(5).readings.charger = True
    equal(logic.run(10).bms.state(), state)


def test_cells_that_show_a_starting_charger_before_the_current_does_are_not_full():
    logic = charging_at(4080, 0)
    logic.set_cells(4185)
    logic.run(0.5).charger_a = 80
    logic.stays(10)
