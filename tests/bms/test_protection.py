"""Each limit: its warning, its delay, its release, and the direction that it blocks."""

from logic import CHARGING, DRIVING, MAINS, Logic, change
from unit import cases, equal


def cell(logic, mv):
    logic.readings.cell_mv[7] = mv


def pack(logic, mv):
    logic.set_cells(mv)


def probe(number):
    return lambda logic, dc: logic.set_temps(dc, (number,))


def all_cell_probes(logic, dc):
    logic.set_temps(dc, range(3))


def die(logic, dc):
    logic.readings.die_dc = dc


# fault, what to set, then values: clear, warning, just past, not yet released, released
LIMITS = (
    ("cell_overvoltage", cell, 4205, 4230, 4231, 4131, 4130),
    ("cell_undervoltage", cell, 3150, 3000, 2999, 3199, 3200),
    ("pack_overvoltage", pack, 3975, 4000, 4001, 3901, 3900),
    ("pack_undervoltage", pack, 3450, 3300, 3299, 3499, 3500),
    ("charge_overtemp", probe(1), 400, 450, 451, 421, 420),
    ("charge_undertemp", probe(2), 50, 0, -1, 29, 30),
    ("discharge_overtemp", probe(0), 550, 600, 601, 571, 570),
    ("discharge_undertemp", all_cell_probes, -150, -200, -201, -171, -170),
    ("board_overtemp", probe(3), 800, 850, 851, 821, 820),
    ("board_overtemp", die, 800, 850, 851, 821, 820),
    ("contactor_overtemp", probe(5), 850, 900, 901, 871, 870),
)


@cases(*LIMITS)
def test_warning_delay_and_release(name, put, clear, warning, past, held, released):
    logic = Logic(pack_ov_v=120, pack_uv_v=99)
    fault = getattr(logic.faults, name)
    for value, seconds, level in (
        (clear, 5, 0),
        (clear + (1 if warning > clear else -1), 0.25, 1),
        (clear, 0.25, 0),
        (warning, 5, 1),
        (past, 0.5, 1),
        (past, 2.5, 2),
        (held, 30, 2),
        (released, 1, 2),
        (held, 1, 2),
        (released, 1.5, 2),
    ):
        put(logic, value)
        logic.run(seconds)
        equal((value, fault.level), (value, level))
    assert logic.run(1).active().split("|").count(name) == 0


# what to set, its value, may it still charge, may it still drive
DIRECTIONS = (
    (cell, 4250, False, True),
    (cell, 2900, True, False),
    (pack, 4050, False, True),
    (pack, 3250, True, False),
    (probe(0), 500, False, True),
    (probe(0), -50, False, True),
    (probe(0), 650, False, False),
    (all_cell_probes, -250, False, False),
    (probe(0), -250, False, True),  # the other two outvote it
    (probe(3), 900, False, False),
    (probe(4), 950, False, False),
    (probe(0), -900, False, True),
    (probe(4), 2500, True, True),
)


@cases(*DIRECTIONS)
def test_a_fault_blocks_only_its_direction(put, value, may_charge, may_drive):
    for start, closed, allowed in (
        (Logic.charge, CHARGING, may_charge),
        (Logic.drive, DRIVING, may_drive),
    ):
        logic = start(Logic(pack_ov_v=120, pack_uv_v=99), 10)
        put(logic, value)
        equal(logic.run(5).outputs.switches, closed if allowed else 0)
        limits = logic.bms.limits
        equal((limits.charge_ma if closed == CHARGING else limits.discharge_ma) > 0, allowed)


@cases(*DIRECTIONS)
def test_it_does_not_close_while_a_delay_is_still_running(put, value, may_charge, may_drive):
    for asked, allowed in (("charger", may_charge), ("key", may_drive)):
        logic = Logic(pack_ov_v=120, pack_uv_v=99)
        put(logic, value)
        setattr(logic.readings, asked, True)
        equal(len(logic.run(10).history) > 1, allowed)


def test_without_pack_limits_they_follow_the_cells():
    logic = Logic()
    for mv, faults in (
        (4231, "cell_overvoltage|pack_overvoltage"),
        (2999, "cell_undervoltage|pack_undervoltage"),
    ):
        logic.set_cells(mv)
        equal(logic.run(5).active(), faults)


@cases(("monitor_ov", "cell_overvoltage"), ("monitor_uv", "cell_undervoltage"))
def test_the_monitors_own_flag_trips_at_once(flag, name):
    logic = Logic().run(1)
    setattr(logic.readings, flag, True)
    equal(logic.run(0.25).active(), name)


def test_a_value_that_keeps_crossing_its_limit_trips():
    logic = Logic()
    for mv in (4240, 4180) * 6:
        cell(logic, mv)
        logic.run(0.25)
    equal(logic.active(), "cell_overvoltage")


@cases((330, "discharge_overcurrent"), (-110, "charge_overcurrent"))
def test_an_overload_has_an_allowance_once_a_minute(amps, name):
    logic = Logic(overload_s=5.5).drive()
    for _ in range(3):
        logic.load_a = amps
        logic.stays(5)
        equal(logic.warnings(), name)
        logic.load_a = 10
        logic.stays(55)
    logic.load_a = amps
    logic.stays(5)
    logic.until(MAINS, 0.5)
    equal(logic.active(), name)


@cases((305, "discharge_overcurrent"), (-99, "charge_overcurrent"), (280, ""), (-90, ""))
def test_a_current_near_its_limit_only_warns(amps, name):
    logic = Logic().drive(amps)
    logic.stays(20)
    equal(logic.warnings(), name)


@cases((-170, "charge_overcurrent"), (300, "discharge_overcurrent"))
def test_a_saturated_reading_is_over_any_limit(amps, name):
    logic = Logic(charge_oc_a=350, discharge_oc_a=350).drive(amps)
    logic.readings.current_saturated = True
    logic.until(MAINS, 3.25)
    equal(logic.active(), name)


def test_a_changed_limit_takes_effect_at_once():
    logic = Logic().drive(50)
    change(logic.settings, discharge_oc_a=40, overload_s=1)
    logic.bms.configure()
    logic.until(MAINS, 1.25)


def test_a_short_circuit_is_latched_and_clears_only_when_it_has_gone():
    logic = Logic().drive()
    r = logic.readings
    r.guard_tripped = r.short_present = True
    logic.until(0, 0.25)
    r.guard_tripped = False
    logic.run(1).faults.clear_latched()
    equal(logic.active(), "short_circuit")
    r.short_present, r.inputs_valid = False, False
    logic.run(0.25).faults.clear_latched()
    r.key, r.inputs_valid = False, True
    logic.run(1).readings.key = True
    logic.stays(100)
    logic.faults.clear_latched()
    logic.until(DRIVING, 3)


def test_a_short_circuit_is_also_found_without_a_guard():
    logic = Logic().drive()
    logic.load_a = 361
    logic.until(0, 0.25)
    equal(logic.active(), "short_circuit")


@cases((False, "current_sensor"), (True, "short_circuit"))
def test_a_guard_trip_from_a_dead_sensor_is_no_short_circuit(short_present, name):
    logic = Logic().drive()
    r = logic.readings
    r.guard_tripped, r.current_valid, r.short_present = True, False, short_present
    logic.until(0, 0.25)
    equal(logic.active(), name)


@cases(
    ("cell_age_ms", 1001, "monitor_lost"),
    ("monitor_error", True, "monitor_error"),
    ("current_valid", False, "current_sensor"),
    ("current_implausible", True, "current_sensor"),
    ("inputs_valid", False, "inputs_lost"),
)
def test_going_blind_opens_without_waiting_and_recovers(attribute, value, name):
    logic = Logic().drive(50)
    logic.load_ignores_enable = True
    owner = logic if hasattr(logic, attribute) else logic.readings
    healthy = getattr(owner, attribute)
    setattr(owner, attribute, value)
    logic.until(0, 0.75)
    equal((logic.history[-2:], logic.active()), ([DRIVING, 0], name))
    logic.stays(20)
    setattr(owner, attribute, healthy)
    logic.load_ignores_enable = False
    logic.until(DRIVING, 4)


@cases("cell_age_ms", "temp_age_ms")
def test_nothing_closes_before_a_complete_scan_and_starting_is_no_fault(age):
    logic = Logic()
    logic.readings.key = True
    setattr(logic, age, 1_000_000)
    logic.stays(2.5)
    equal((logic.active(), logic.bms.state()), ("", "starting"))
    logic.stays(5)
    equal(logic.bms.state(), "fault")


@cases((4600, 2800), (4050, 3350), (6000, 0))
def test_an_open_wire_is_named_and_never_balanced(high_mv, low_mv):
    logic = Logic().charge()
    logic.readings.cell_mv[3], logic.readings.cell_mv[4] = high_mv, low_mv
    for _ in range(40):
        assert not any(logic.run(0.25).outputs.bleed)
    equal((logic.active(), logic.outputs.switches), ("open_wire", 0))


@cases((3, 4300, 9, 2990), (3, 4300, 4, 3500), (3, 3800, 4, 2900), (3, 4900, 4, 3300))
def test_real_extremes_are_not_taken_for_an_open_wire(high, high_mv, low, low_mv):
    logic = Logic()
    logic.readings.cell_mv[high], logic.readings.cell_mv[low] = high_mv, low_mv
    assert logic.run(3).active().startswith("cell_")


def test_a_flat_cell_charges_gently_but_a_damaged_one_never():
    logic = Logic()
    cell(logic, 2000)
    logic.run(20).charge()
    assert 0 < logic.run(20).bms.limits.charge_ma <= 10_000
    cell(logic, 1999)
    logic.until(0, 12)
    logic.faults.clear_latched()
    cell(logic, 3300)
    logic.stays(100)
    equal(logic.active(), "cell_damaged")


@cases(-900, 2500)
def test_failed_probes(dc):
    logic = Logic().drive(10)
    logic.set_temps(dc, (0, 1))
    logic.stays(10)
    equal(logic.active(), "probe_failed|cell_probe_failed")
    logic.set_temps(dc, (2,))
    logic.until(0, 4)
    assert "temperature_unknown" in logic.active()


def test_old_temperatures_expire():
    logic = Logic().drive(10)
    logic.temp_age_ms = 10_001
    logic.until(0, 4)


def test_a_failed_probe_can_be_made_a_warning_or_declared_unfitted():
    for settings, faults in (
        ({"probe_failure": "warn"}, "probe_failed"),
        ({"probe_roles": "-c"}, ""),
    ):
        logic = Logic(**settings).charge()
        logic.set_temps(-900, (0,))
        logic.stays(10)
        equal(logic.active(), faults)


def test_a_probe_that_burns_out_does_not_lift_the_limit():
    logic = Logic()
    logic.set_temps(900, (0,))
    logic.run(5).set_temps(-900, (0,))
    assert "discharge_overtemp" in logic.run(60).active()


def test_a_load_that_runs_while_plugged_in_is_cut():
    logic = Logic().charge(5)
    logic.load_a, logic.load_ignores_enable = 20, True
    logic.until(0, 3)
    equal(logic.active(), "load_not_disabled")


def test_a_short_that_has_already_gone_is_latched_too():
    logic = Logic().drive()
    logic.readings.guard_tripped = True
    logic.until(0, 0.25)
    logic.readings.guard_tripped, logic.readings.short_present = False, True
    equal(logic.run(5).active(), "short_circuit")
    logic.readings.short_present = False
    logic.run(1).faults.clear_latched()
    equal(logic.active(), "")


def test_one_invalid_current_reading_trips_nothing():
    logic = Logic().drive(20)
    logic.readings.current_valid, logic.load_a = False, 999
    logic.stays(0.25)
    logic.readings.current_valid, logic.load_a = True, 20
    logic.stays(5)


def test_rare_glitches_do_not_add_up():
    logic = Logic().drive(20)
    for _ in range(5):
        logic.readings.current_implausible = True
        logic.stays(0.5)
        logic.readings.current_implausible = False
        logic.stays(5)
    equal(logic.warnings(), "")


def test_a_temperature_fault_does_not_clear_while_the_temperature_is_unknown():
    logic = Logic()
    logic.set_temps(500)
    logic.run(5).set_temps(-900, (0, 1, 2))
    assert "charge_overtemp" in logic.run(10).active()


def test_a_monitors_error_is_not_also_called_lost():
    logic = Logic().run(1)
    logic.readings.monitor_error, logic.cell_age_ms = True, 10**6
    logic.temp_age_ms = 10**6
    equal(logic.run(10).active(), "monitor_error")


@cases((3950, 3300), (4100, 3450))
def test_neighbours_that_merely_differ_are_no_open_wire(high_mv, low_mv):
    logic = Logic()
    logic.readings.cell_mv[3], logic.readings.cell_mv[4] = high_mv, low_mv
    equal(logic.run(5).active(), "")


def test_a_repaired_probe_is_believed_again():
    logic = Logic()
    logic.set_temps(-900, (0,))
    logic.run(5).set_temps(250)
    equal(logic.run(4).active(), "")


def test_clear_does_not_skip_a_cool_down():
    logic = Logic().run(1)
    logic.faults.precharge_slow.trip()
    logic.run(1).faults.clear_latched()
    equal(logic.active(), "precharge_slow")
    equal(logic.run(8.5).active(), "precharge_slow")


def test_a_cleared_fault_has_its_whole_delay_again():
    logic = Logic()
    cell(logic, 4250)
    logic.run(2)
    cell(logic, 3700)
    equal(logic.run(2).active(), "")
    cell(logic, 4250)
    equal(logic.run(0.5).active(), "")


def test_a_weak_cell_is_only_a_warning():
    logic = Logic().drive(20)
    logic.bms.gauge.resistance.weak = True
    equal((logic.run(0.25).warnings(), logic.active()), ("weak_cell", ""))
