"""What only shows with the whole firmware on the 30-cell board."""

import pytest

from cellward import scenario
from rides import Ride, at, fields, ride
from vehicles import TRACTION, having, on

UNEVEN = {"soc": [0.6 + 0.02 * (7 * i % 5) for i in range(30)]}


def test_the_commute(shared):
    trace = Ride(scenario.load(shared / "scenarios" / "commute.toml"))
    assert not trace.faults() and not trace.crashes
    for start, end, amps in ((12, 59, -20), (62, 89, -150), (92, 99, 25), (340, 879, 20)):
        for row in trace.between(start, end):
            assert row.true_current_a == pytest.approx(amps)
            assert abs(row.current_a - amps) <= 0.5 + 0.01 * abs(amps)
            assert row.cell_min_v == pytest.approx(row.true_cell_min_v, abs=0.003)
            assert row.cell_max_v == pytest.approx(row.true_cell_max_v, abs=0.003)


def test_the_same_scenario_gives_the_same_trace_across_a_tick_wrap_and_without_viper():
    def rows(**keys):
        events = at(8, force_cell={"cell": 1, "mv": 2900}), at(12, charger=TRACTION.charger)
        return TRACTION.riding(20, *events, pack=UNEVEN, **keys).rows

    assert rows() == rows(ticks_start_ms=2**30 - 8500) == rows(viper=False) != rows(seed=2)


@pytest.mark.parametrize(
    ("cells", "settings"),
    [
        (3, {}),
        (10, {"monitor_chip": "bq76940", "monitor_crc": "off", "monitor_address": "0x18"}),
        (17, {}),
    ],
)
def test_fewer_cells_and_other_chips(cells, settings):
    trace = TRACTION.riding(12, at(8, key=False), pack={"cells": cells}, settings=settings)
    assert trace.at(7).true_current_a == -TRACTION.ride_a and not trace.faults()


def test_a_blank_board_is_set_up_over_the_console(tmp_path):
    lines = ["status", "preset nmc", "set cells 30", "set capacity_ah 100"]
    typing = [at(5 + i, console=line) for i, line in enumerate(lines)]
    blank = {"board": "pico_30s", "commissioned": False, "storage": tmp_path}
    trace = ride(12, at(0, key=True), *typing, **blank)
    assert fields(trace.answers()[0])["to_set"] == "chemistry|cells|capacity_ah"
    assert not any(row.coils for row in trace.between(0, 8)) and trace.at(12).drive_enable
    assert ride(3, at(0, key=True), **blank).at(3).drive_enable


def test_stored_settings_win_over_the_pack_and_settings_over_them(tmp_path):
    TRACTION.run(2, at(1, console="set capacity_ah 42"), storage=tmp_path)
    trace = TRACTION.run(2, at(1, console="get"), storage=tmp_path, settings={"charge_oc_a": 9})
    assert {"capacity_ah=42", "charge_oc_a=9"} <= set(trace.replies)


def test_a_latched_fault_outlasts_a_power_cut_until_it_is_cleared():
    trace = TRACTION.riding(
        25,
        at(5, fault="short_circuit", amps=900),
        at(5.5, power=False, repair="short_circuit"),
        at(6, power=True),
        at(15, console="clear"),
    )
    assert trace.at(14).faults == "short_circuit"
    assert not any(row.coils for row in trace.between(5.01, 15)) and trace.at(18).drive_enable


def test_a_stuck_bus_at_boot_only_delays_the_start():
    trace = TRACTION.riding(20, at(0, fault="i2c_stuck", afe=1), at(8, repair="i2c_stuck"))
    assert "storage_failed" in trace.at(7).faults and not trace.at(8).coils
    assert trace.at(20).drive_enable and not trace.at(20).faults


@pytest.mark.parametrize("cause", [{"fault": "loop_hang"}, {"power": False}])
def test_bleeding_that_was_left_on_stops_at_boot(cause):
    trace = TRACTION.run(
        16, at(10, **cause), at(11, power=True), pack=UNEVEN, settings={"balance_at_rest": "on"}
    )
    assert "1" in trace.at(10.5).balancing
    assert trace.first(lambda row: "1" not in row.balancing, after=10) < 11.6


def test_a_monitor_that_comes_back_stops_bleeding_at_once():
    events = at(10, fault="afe_silent", afe=2), at(15, repair="afe_silent")
    trace = TRACTION.charging(17, *events, pack=UNEVEN)
    assert "1" not in trace.at(12).balancing[:15] and "1" in trace.at(14).balancing[15:]
    assert "1" not in trace.at(15.5).balancing


@on(having("precharge"))
@pytest.mark.parametrize("contactor", ["main_pos", "main_neg", "precharge"])
def test_a_weld_is_found_at_key_off(vehicle, contactor):
    events = at(5, fault="weld", contactor=contactor), at(6, key=False), at(12, key=True)
    trace = vehicle.riding(16, *events)
    assert trace.at(10).faults == "contactor_welded"
    assert not any(row.coils for row in trace.between(10))


@pytest.mark.parametrize("contactor", ["charge_pos", "charge_neg"])
def test_a_welded_charge_contactor_is_found(contactor):
    trace = TRACTION.charging(8, at(0, fault="weld", contactor=contactor))
    assert trace.at(8).faults == "contactor_welded"


@pytest.mark.parametrize("contactor", TRACTION.rig.COILS)
def test_a_contactor_that_does_not_close_is_found(contactor):
    trace = TRACTION.charging(9, at(0, fault="stuck_open", contactor=contactor))
    assert trace.at(9).faults == "contactor_open" and not trace.at(9).coils


@on(having("precharge"))
def test_a_shorted_link_is_tried_three_times(vehicle):
    trace = vehicle.riding(60, at(0, fault="link_short"))
    assert len(trace.starts("coil_precharge")) == 3 and not trace.starts("coil_main_pos")
    assert trace.faults() == {"precharge_slow", "closing_locked"}


def test_a_missing_link_capacitor_is_found():
    trace = TRACTION.riding(5, vehicle={"link_uf": 1}, settings={"precharge_min_s": 0.15})
    assert trace.faults() == {"precharge_fast"}


@on(having("insulation"))
@pytest.mark.parametrize("side", ["pos", "neg"])
def test_bad_insulation_stops_a_charge_within_15_s(vehicle, side):
    trace = vehicle.charging(25, at(8, fault="insulation", side=side, ohms=3000))
    assert trace.at(23).faults == "insulation" and not trace.at(25).coils
    assert trace.at(25).insulation_ohm == pytest.approx(3000, abs=1500)


def test_an_offset_is_zeroed_while_the_pack_is_open():
    events = at(4, fault="hall_offset", amps=5), at(10, key=True, load_a=20)
    assert TRACTION.run(15, *events).at(15).current_a == pytest.approx(-20, abs=0.1)


def test_dead_spi_chips_open_the_pack():
    trace = TRACTION.riding(8, at(5, fault="spi_dead"))
    assert not trace.at(7).coils and "inputs_lost" in trace.faults()


@pytest.mark.parametrize("cause", [{"key": True}, {"charger": TRACTION.charger}])
def test_it_sleeps_and_wakes(cause):
    trace = TRACTION.run(385, at(380, **cause), trace_step_s=1)
    assert trace.at(300).monitors_awake == 2
    assert (trace.at(379).powered, trace.at(379).monitors_awake) == (0, 0)
    assert trace.at(383).coil_main_pos and not trace.faults()


def test_a_flood_on_the_wireless_console_delays_nothing():
    def openings(*events):
        trace = TRACTION.riding(14, at(8, force_cell={"cell": 1, "mv": 2900}), *events)
        return [row.time_s for row in trace.between(4) if row.time_s % 0.25]

    flood = [at(4, wireless="\x03" * 300 + "\n" + "status\nhelp\nunlock 1\n" * 500)]
    assert openings(*flood) == pytest.approx(openings(), abs=0.002)
