"""The FET board's own rules, judged by the FETs and the true current."""

import pytest

from cellward.errors import UserError
from rides import at, fields, ride

CHARGER = {"volts": 20.75, "amps": 1.3}
REFERENCE_LIMIT = {"cell_ov_mv": 4200}


def run(duration_s, *events, pack=None, **keys):
    pack = {"capacity_ah": 2.6} | (pack or {})
    return ride(duration_s, *events, board="pico_5s", pack=pack, **keys)


def cell(mv):
    return {"cell": 2, "mv": mv}


def test_10_a_flow_and_14_a_are_cut_in_160_ms_until_the_load_is_gone():
    trace = run(
        45, at(0, key=True, load_a=10), at(12, load_a=14), at(35, load_a=0), at(40, load_a=3)
    )
    assert trace.at(11.9).true_current_a == -10
    assert trace.first(lambda row: not row.coil_main_pos, after=12) == pytest.approx(
        12.16, abs=1e-3
    )
    assert not any(row.coil_main_pos for row in trace.between(12.2, 35))
    assert trace.at(34).faults == "discharge_overcurrent"
    assert trace.at(41).true_current_a == -3


def test_the_chip_cuts_a_short_circuit_while_the_loop_hangs():
    events = at(5, fault="loop_hang"), at(5.3, fault="short_circuit", amps=80)
    trace = run(12, at(0, key=True), *events)
    assert trace.first(lambda row: not row.coil_main_pos, after=5) < 5.3005
    assert trace.at(12).faults == "short_circuit"  # the chip kept it over our reset


def test_the_chips_trips_follow_the_settings():
    typed = ["status", "set discharge_oc_a 15", "status", "set discharge_oc_a 21"]
    first, _, second, refused = run(
        9, *(at(3 + t, console=c) for t, c in enumerate(typed))
    ).answers()
    assert (fields(first)["overload_trip_a"], fields(first)["short_trip_a"]) == ("13.4", "31.0")
    assert fields(second)["overload_trip_a"] == "18.8"
    assert "20 at most while shunt_uohm is 5000" in refused[0]


def test_overvoltage_clears_after_200_mv_and_turns_off_the_charge_fet_alone():
    levels = (
        at(5, force_cell=cell(4210)),
        at(10, force_cell=cell(4010)),
        at(20, force_cell=cell(3990)),
    )
    trace = run(25, at(0, key=True), *levels, settings=REFERENCE_LIMIT)
    assert (trace.at(19).faults, trace.at(19).coils) == ("cell_overvoltage", {"main_pos"})
    assert (trace.at(25).faults, trace.at(25).coils) == ("", {"main_pos", "charge_pos"})


def test_overvoltage_clears_on_a_load_once_the_cell_is_within_its_limit():
    levels = at(5, force_cell=cell(4210)), at(9, load_a=2), at(14, force_cell=cell(4190))
    trace = run(16, at(0, key=True), *levels, settings=REFERENCE_LIMIT)
    assert (trace.at(14).faults, trace.at(14).true_current_a) == ("cell_overvoltage", -2)
    assert not trace.at(16).faults


def test_undervoltage_comes_at_2900_mv_and_clears_after_400_mv():
    steps = {3: 2910, 8: 2890, 12: 3290, 18: 3310}
    trace = run(22, at(0, key=True), *(at(t, force_cell=cell(mv)) for t, mv in steps.items()))
    assert [trace.at(t).faults for t in (8, 18, 22)] == ["", "cell_undervoltage", ""]


def test_undervoltage_clears_on_a_charger():
    events = at(3, force_cell=cell(2850)), at(6, charger=CHARGER), at(10, force_cell=cell(2950))
    trace = run(12, *events)
    assert (trace.at(10).coils, trace.at(10).true_current_a) == ({"charge_pos"}, 1.3)
    assert (trace.at(12).faults, trace.at(12).coils) == ("", {"main_pos", "charge_pos"})


def test_a_cold_ride_spares_the_body_diode_but_takes_no_regeneration():
    trace = run(20, at(0, key=True, load_a=2), at(12, load_a=-2), pack={"temp_c": -5})
    assert trace.at(12).coils == {"main_pos", "charge_pos"}
    assert {row.true_current_a for row in trace.between(13)} == {0}


def test_a_fet_that_has_failed_short_is_named():
    events = at(4, fault="weld", contactor="charge_pos"), at(5, temp_c=-10), at(12, charger=CHARGER)
    assert "contactor_welded" in run(16, *events).at(16).faults


@pytest.mark.parametrize(("soc", "bleeds"), [(0.4, False), (0.8, True)])
def test_balancing_starts_above_3800_mv(soc, bleeds):
    trace = run(30, at(0, charger=CHARGER), pack={"soc": [soc, soc + 0.06, soc, soc, soc]})
    assert any(row.balancing == "01000" for row in trace.rows) == bleeds


@pytest.mark.parametrize(
    ("cells", "chip"), [(3, "auto"), (10, "bq76930"), (10, "bq76940"), (15, "auto")]
)
def test_the_larger_chips_run_on_the_same_board(cells, chip):
    trace = run(
        5,
        at(0, key=True, load_a=15),
        pack={"cells": cells, "capacity_ah": 15},
        settings={"monitor_chip": chip, "shunt_uohm": 1000, "discharge_oc_a": 25},
    )
    assert trace.at(5).current_a == pytest.approx(-15, abs=0.03)
    assert trace.at(5).cell_min_v == pytest.approx(trace.at(5).true_cell_min_v, abs=0.003)


def test_a_fitted_probe_curve_is_used_and_a_false_one_refused():
    curve = {"probe_curve": "steinhart"}
    trace = run(5, at(4, console="temperatures"), pack={"temp_c": 0}, settings=curve)
    assert float(fields(trace.answers()[0])["cell_1"]) == pytest.approx(0, abs=0.15)  # beta: 1.1
    with pytest.raises(UserError, match="curve of an NTC"):
        run(1, settings=curve | {"probe_50c_ohm": 11000})


def test_settings_and_latched_faults_are_kept_in_files_over_a_power_cut(tmp_path):
    events = at(3, console="set cell_ov_mv 4180"), at(5, fault="short_circuit", amps=80)
    run(8, at(0, key=True), *events, at(7, power=False), storage=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["store"]
    again = run(5, at(0, key=True), at(3, console="get cell_ov_mv"), storage=tmp_path)
    assert again.replies[0] == "cell_ov_mv=4180"
    assert again.at(5).faults == "short_circuit"


def test_it_sleeps_while_idle_and_wakes_on_the_key():
    trace = run(25, at(20, key=True), settings={"sleep_after_s": 8})
    assert (trace.at(19).powered, trace.at(19).monitors_awake) == (0, 0)
    assert trace.at(23).coil_main_pos
