"""Broken sense wires, stuck bleed switches and misbehaving monitors, from the outside."""

import random
from itertools import pairwise

import pytest

from rides import at
from vehicles import TRACTION, having, on

BQ = having("afe_bad_boot")
SMALL = next(vehicle for vehicle in BQ if vehicle.board == "pico_5s")


def broken(t, *wires, **arguments):
    return [at(t, fault="open_wire", cell=wire, **arguments) for wire in wires]


def named(row):
    return "open_wire" in row.faults


def bled_s(trace, cell):
    return sum(b.time_s - a.time_s for a, b in pairwise(trace.rows) if a.balancing[cell] == "1")


def assert_no_neighbours(trace):
    assert not any("11" in row.balancing for row in trace.rows)


@pytest.mark.parametrize(
    ("vehicle", "wires"),
    [(TRACTION, wires) for wires in ([0], [15], [30], [3, 4], [0, 5, 16, 29, 30])]
    + [(SMALL, wires) for wires in ([0], [2], [5], [1, 2, 3, 4])],
    ids=lambda value: getattr(value, "board", str(value)),
)
def test_wires_that_break_on_a_ride_are_named_within_3_s_until_mended(vehicle, wires):
    events = [*broken(5.1, *wires), at(20, repair="open_wire")]
    trace = vehicle.riding(30, *events, pack={"soc": 0.2})
    assert all(named(row) for row in trace.between(8.1, 20))
    assert trace.faults() == {"open_wire"} and not trace.at(30).faults
    assert_no_neighbours(trace)


@on(having("open_wire"))
def test_two_open_wires_are_named_and_not_balanced(vehicle):
    cells = max(vehicle.rig.CELLS, 10) if vehicle.board != "stm32_8s_lfp" else 8
    trace = vehicle.run(
        45,
        *broken(10, 3, 7),
        pack={
            "cells": cells,
            "soc": ([0.9, 0.9, 0.92, 0.92, 0.9, 0.9, 0.88, 0.88] + [0.9] * cells)[:cells],
        },
        settings={"sleep_after_s": 30}
        | ({} if cells == 8 else {"balance_at_rest": "on", "balance_threshold_mv": 30}),
    )
    assert trace.at(13).faults == "open_wire" and trace.faults() == {"open_wire"}
    assert max(bled_s(trace, cell) for cell in range(cells)) <= 0.5
    assert not trace.at(45).powered


@pytest.mark.parametrize("wire", [0, 2, 4])
def test_an_input_that_does_not_drift_is_found_within_a_minute_of_charge(wire):
    trace = SMALL.charging(63, *broken(5, wire, mv=0), pack={"cells": 4, "soc": 0.7})
    assert trace.at(63).faults == "open_wire" and not trace.at(63).true_current_a


def test_an_end_reading_that_stands_still_below_the_floor_is_tested_too():
    low = [at(0, force_cell={"cell": 5, "mv": 3600}), at(6, force_cell={"cell": 5, "mv": False})]
    trace = SMALL.charging(33, low[0], *broken(5, 5, mv=0), low[1], pack={"soc": 0.8})
    assert trace.at(25).cell_min_v < 3.61 and trace.at(33).faults == "open_wire"


def test_a_cell_that_the_balancer_empties_is_an_open_wire_and_no_damaged_cell():
    trace = SMALL.charging(25, *broken(8, 5, mv=0), pack={"soc": [0.7, 0.7, 0.7, 0.7, 0.8]})
    assert trace.at(8).balancing == "00001" and trace.faults() == {"open_wire"}


def test_a_test_that_never_reached_the_chip_acquits_no_wire():
    events = [at(9, fault="afe_silent"), at(39.9, repair="afe_silent")]
    trace = SMALL.riding(75, *broken(5, 2), *events)
    assert all(named(row) for row in trace.between(8))


def test_a_sound_pack_takes_turns_above_its_floor_and_reads_true_meanwhile():
    soc = [0.7] * 30
    soc[9], soc[13], soc[15] = 0.05, 0.75, 0.75
    trace = TRACTION.charging(65, pack={"soc": soc}, settings={"balance_threshold_mv": 30})
    assert not trace.faults()
    for cell in set(range(30)) - {13, 15}:
        assert bled_s(trace, cell) == (0 if cell == 9 else 0.5), cell
    assert_no_neighbours(trace)
    for row in trace.between(10):
        assert row.cell_max_v == pytest.approx(row.true_cell_max_v, abs=0.003)


def test_with_balancing_off_only_a_sinking_cell_is_pulsed():
    trace = SMALL.charging(38, *broken(35, 2), pack={"soc": 0.7}, settings={"balance_mode": "off"})
    assert {row.balancing for row in trace.rows} == {"00000", "01000"} and named(trace.at(38))


@on([TRACTION, SMALL])
def test_a_restless_load_on_unequal_cells_trips_nothing(vehicle):
    dice = random.Random(1)
    loads = [at(4 + n / 8, load_a=dice.uniform(-0.3, 1.5) * vehicle.ride_a) for n in range(8 * 25)]
    usual_mohm = 100 / vehicle.ride_a
    pack = {
        "soc": 0.6,
        "resistance_mohm": [dice.uniform(0.8, 1.2) * usual_mohm for _ in range(vehicle.rig.CELLS)],
    }
    trace = vehicle.riding(30, *loads, pack=pack)
    assert not trace.faults() and all(row.drive_enable for row in trace.between(4))
    assert sum("1" in row.balancing for row in trace.rows) <= 4


def test_a_noisy_cell_below_its_floor_is_pulsed_once():
    saw = [at(4 + n / 4, force_cell={"cell": 2, "mv": 3400 - 15 * (n % 4)}) for n in range(100)]
    trace = SMALL.run(30, *saw, pack={"soc": 0.1})
    assert bled_s(trace, 1) == 0.5 and not trace.faults()


@on(BQ)
@pytest.mark.parametrize("restart", [False, True])
def test_a_board_stays_up_until_a_stuck_bleed_switch_is_off(vehicle, restart):
    cut = [at(12, power=False), at(13, power=True)] * restart
    trace = vehicle.charging(
        75,
        at(10, fault="i2c_stuck"),
        *cut,
        at(20, charger=False),
        at(50, repair="i2c_stuck"),
        pack={"cells": 5, "soc": [0.7, 0.7, 0.8, 0.7, 0.7]},
        settings={"sleep_after_s": 10},
    )
    for row in trace.between(22, 50):
        assert row.powered and row.balancing == "00100" and "bleed_stuck" in row.faults
    assert not any("1" in row.balancing for row in trace.between(52))
    assert not trace.at(75).powered


def test_a_restart_without_its_settings_still_stops_the_upper_monitor():
    events = [at(10, fault="i2c_stuck", power=False), at(11, power=True)]
    trace = TRACTION.charging(14, *events, pack={"soc": [0.7] * 27 + [0.8, 0.7, 0.7]})
    assert trace.at(11).balancing[27] == "1" and "1" not in trace.at(12).balancing


@on(having("afe_silent"))
def test_a_silent_monitor_that_cannot_be_bleeding_lets_the_board_sleep(vehicle):
    trace = vehicle.run(20, at(5, fault="afe_silent"), settings={"sleep_after_s": 10})
    assert trace.faults() - {"current_sensor"} == {"monitor_lost"} and not trace.at(20).powered


@on(BQ)
def test_a_bad_boot_only_delays_the_ride(vehicle):
    trace = vehicle.riding(15, at(0, fault="afe_bad_boot"))
    assert trace.faults() <= {"monitor_lost", "current_sensor"} and trace.at(15).true_current_a < 0


@on(BQ)
def test_an_override_is_named_and_keeps_the_pack_open(vehicle):
    trace = vehicle.riding(15, at(5, fault="afe_override"))
    for row in trace.between(8):
        assert row.faults == "monitor_override" and not row.true_current_a


def test_the_worst_reading_error_still_finds_a_cell_50_mv_over_its_limit():
    over = [at(t, force_cell={"cell": 2, "mv": mv}) for t, mv in ((4, 4230), (8, 4250))]
    trace = SMALL.charging(11, at(0, fault="afe_error", mv=-40), *over)
    assert not trace.at(8).faults and trace.at(11).faults == "cell_overvoltage"


@pytest.mark.parametrize(("amps", "ms"), [(400, 3.2), (1500, 0.5)])
def test_a_slow_hall_sensor_adds_its_lag_to_the_short_circuit_time(amps, ms):
    """At 70 Hz the output lags by 2.27 ms x ln(step / (step - 300 A)). The guard needs 1 to 2."""
    events = [at(4, fault="hall_slow", hz=70), at(5, fault="short_circuit", amps=amps)]
    trace = TRACTION.run(5.1, at(0, key=True), *events)
    cut_ms = 1000 * (trace.first(lambda row: not row.coils, after=4) - 5)
    assert ms + 0.9 < cut_ms < ms + 2.3


def test_a_die_that_reads_12_k_high_does_not_stop_the_balancing():
    pack = {"soc": [0.7, 0.7, 0.8, 0.7, 0.7]}
    trace = SMALL.charging(75, pack=pack, settings={"balance_ot_c": 30})
    assert bled_s(trace, 2) > 64
