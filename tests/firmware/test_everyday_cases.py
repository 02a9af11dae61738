"""Sound vehicles that a BMS might strand. The scenarios are in cases/everyday/."""

import pytest

from cases import CASES, bleeds, rides
from cellward import scenario
from rides import Ride


def changed(name, **keys):
    plan = scenario.load(CASES / "everyday" / f"{name}.toml")
    for key, value in keys.items():
        plan[key] = plan[key] | value if isinstance(value, dict) else value
    return Ride(plan)


def test_every_case_has_its_test():
    assert {f"test_{path.stem}" for path in CASES.glob("everyday/*")} <= set(globals())


def test_busbar_reads_as_empty_cell():
    trace = changed("busbar_reads_as_empty_cell", settings={"cable_cell": 16, "cable_uohm": 2000})
    assert rides(trace.between(10.1)) and not trace.faults()
    assert trace.rows[-1].cell_min_v == pytest.approx(trace.rows[-1].cell_max_v, abs=0.03)


def test_charge_ends_before_cv():
    end = changed("charge_ends_before_cv", duration_s=1300).rows[-1]
    assert (end.state, end.faults) == ("full", "") and end.true_soc > 0.96


def test_cold_regen_cuts_ride(case):
    assert rides(case.between(21))


def test_cold_standstill_sensor_drift(case):
    assert all(row.drive_enable for row in case.between(4))


def test_cold_start_limit_too_high(case):
    assert rides(case.between(5.1)) and case.faults() == {"charge_undertemp"}


def test_dcdc_load_locks_precharge(case):
    assert case.at(40).state == case.rows[-1].state == "drive"


def test_dead_charger_stays_connected(case):
    end = case.rows[-1]
    assert (end.state, end.coils, end.heater) == ("sleep", set(), 0)
    assert "charger_idle" in end.warnings


def test_inrush_latches_short_circuit(case):
    assert case.rows[-1].drive_enable and not case.rows[-1].faults


def test_inverter_never_balances(case):
    assert sum(row.balancing.endswith("1") for row in case.rows) > 0.7 * len(case.rows)
    end = case.rows[-1]
    assert end.soc > 0.99 and end.charge_limit_a == 0 and end.coils and not case.faults()


def test_key_bounce_cuts_ride(case):
    assert rides(case.between(4))


def test_key_off_leaves_limit_up(case):
    opening = case.first(lambda row: not row.coil_main_pos, after=10)
    assert opening < 12 and case.at(opening).true_current_a == 0


def test_lfp_after_storage_refuses_charge(case):
    assert case.at(690).state == "full"
    assert case.at(4020).true_current_a == case.at(5030).true_current_a == 1


def test_lfp_high_cell_never_balances(case):
    assert case.rows[-1].state == "full" and not case.faults()
    rows = case.between(400)
    assert sum(row.balancing == "00100000" for row in rows) > 0.9 * len(rows)


def test_no_riding_with_solar():
    trace = changed("no_riding_with_solar", settings={"ride_while_charging": "on"})
    assert rides(trace.between(4)) and trace.rows[-1].true_current_a == pytest.approx(-2.25)


def test_one_cell_too_many():
    trace = changed("one_cell_too_many", trace_step_s=1, duration_s=90)
    assert trace.faults() == {"setup_needed", "cell_count"}
    assert trace.at(90).soc == pytest.approx(trace.at(90).true_soc, abs=0.02)
    assert rides(trace.between(49))


def test_one_wrong_probe_is_believed(case):
    assert rides(case.between(4)) and case.faults() == {"probe_failed", "cell_probe_failed"}


def test_regen_on_full_pack_cuts_ride(case):
    assert rides(case.between(18)) and all(row.coil_main_pos for row in case.between(4))


def test_regen_on_full_pack_opens_both_fets(case):
    assert rides(case.between(14)) and all(row.coil_main_pos for row in case.between(4))


def test_repeated_braking_cuts_ride(case):
    assert "charge_overcurrent" in case.faults() and rides(case.between(33))


def test_slow_bleeder_reads_as_weld(case):
    assert case.rows[-1].state == "drive" and not case.faults()


def test_slow_charger_with_standby_load(case):
    assert {row.state for row in case.between(4)} == {"charge"} and not case.faults()


def test_small_link_locks_precharge(case):
    assert case.at(4).state == "drive" and not case.faults()


def test_soft_start_charger_reads_as_weld(case):
    assert case.at(9.5).true_current_a == 8 and case.rows[-1].state == "drive" and not case.faults()


def test_stock_charger_ends_in_fault(case):
    assert case.rows[-1].state == "full" and not case.faults()
    assert sum(map(bleeds, case.between(2000))) > 0.8 * len(case.between(2000))
