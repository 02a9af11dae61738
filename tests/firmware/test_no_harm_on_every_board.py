"""What a cell may never see, whatever the current, the key or the supply does."""

import dataclasses

import pytest

from cases import bleeds, gained
from rides import at
from vehicles import VEHICLES, having, on

SMALL = [dataclasses.replace(vehicle, capacity_ah=0.5) for vehicle in VEHICLES]
FEW_CELLS = {"cells": 5}
OFF_AND_ON = {
    "key": ({"key": False}, {"key": True}),
    "power": ({"power": False}, {"power": True}),
}


def cycles(what, every_s, until_s):
    off, on = OFF_AND_ON[what]
    times = range(every_s, until_s, every_s)
    return [event for t in times for event in (at(t, **off), at(t + 1.5, **on))]


@on(SMALL)
@pytest.mark.parametrize(("what", "amps"), [("key", 0.1), ("power", 0.5)])
def test_a_frozen_pack_gains_under_a_point_across_restarts(vehicle, what, amps):
    trace = vehicle.run(
        280,
        at(0, key=True),
        at(5, load_a=-amps),
        *cycles(what, 12, 270),
        pack=FEW_CELLS | {"temp_c": -5},
        settings={"regen_pulse_s": 30, "rest_current_a": 5},
    )
    assert gained(trace.rows) < 1


@on(SMALL)
@pytest.mark.parametrize("unseen_a", [0, 0.3], ids=["measured", "hidden by an offset"])
def test_a_trickle_does_not_overcharge_across_restarts(vehicle, unseen_a):
    offset = [at(5, fault="hall_offset", amps=-unseen_a)] if vehicle in HALL else []
    trace = vehicle.run(
        400,
        at(0, key=True),
        *offset,
        at(5, load_a=-0.3),
        *cycles("key" if unseen_a else "power", 40, 390),
        pack=FEW_CELLS | {"soc": 1},
        settings={"hall_zeroing": "boot"} if offset else {},
    )
    rested = [row.true_cell_max_v for row in trace.rows if not row.true_current_a]
    assert vehicle.ov_mv - 80 < 1000 * max(rested) < vehicle.ov_mv + 50


HALL = [vehicle for vehicle in SMALL if "hall_offset" in vehicle.rig.FAULTS]


@on(SMALL)
def test_a_dead_charger_does_not_drain_an_empty_cell_across_restarts(vehicle):
    trace = vehicle.run(
        300,
        at(0, charger={"volts": 1, "amps": 0}),
        at(5, fault="load_ignores_enable", load_a=0.2),
        *cycles("power", 10, 290),
        pack=FEW_CELLS | {"soc": 0.03},
    )
    assert 1000 * trace.rows[-1].true_cell_min_v > vehicle.uv_mv - 100


@on(having("hall_offset"))
def test_a_reversed_sensor_is_named_and_stays_open(vehicle):
    trace = vehicle.run(40, at(4, key=True, load_a=15), settings={"hall_charging": "falls"})
    assert trace.rows[-1].faults == "current_reversed"
    assert not any(row.coils for row in trace.between(8))


@on(having("hall_offset"))
def test_the_guard_trips_at_the_other_end_of_its_range_too(vehicle):
    trace = vehicle.riding(8, at(5.1003, load_a=-800))
    assert trace.first(lambda row: not row.coil_main_pos, after=5.1) <= 5.1033


@on([vehicle for vehicle in having("probe_temp") if vehicle.board != "pico_5s"])
def test_a_probe_that_failed_while_hot_is_remembered_until_it_works(vehicle):
    """pico_5s has one probe, so it stays open anyway."""
    trace = vehicle.riding(
        45,
        at(4, fault="probe_temp", sensor=1, degc=58),
        at(12, fault="thermistor_open", sensor=1),
        at(20, power=False),
        at(21, power=True),
        at(33, repair="thermistor_open"),
        at(33, repair="probe_temp"),
        settings={"discharge_ot_c": 55},
    )
    assert not any(row.coils for row in trace.between(12, 33))
    assert trace.rows[-1].true_current_a < 0


@on([vehicle for vehicle in VEHICLES if vehicle.cell == "nmc"])
def test_no_cell_bleeds_near_its_lower_limit(vehicle):
    trace = vehicle.run(
        10,
        pack=FEW_CELLS | {"soc": [0.115, 0.125, 0.115, 0.125, 0.115]},
        settings={"balance_at_rest": "on", "balance_floor_mv": 3000, "cell_uv_mv": 3310},
    )
    assert not trace.faults() and not any(map(bleeds, trace.rows))


@on(VEHICLES)
def test_a_locked_console_does_not_keep_an_empty_pack_awake(vehicle):
    polls = [at(t, wireless="status") for t in range(2, 30, 2)]
    for soc, powered in ((0.5, 1), (0.0, 0)):
        trace = vehicle.run(30, *polls, pack={"soc": soc}, settings={"sleep_after_s": 8})
        assert trace.rows[-1].powered == powered


@on(having("hall_offset"))
def test_a_reversed_sensor_is_found_when_braking_lifts_frozen_cells_far(vehicle):
    pack = FEW_CELLS | {"capacity_ah": 3.6, "soc": 0.34, "temp_c": -8}
    trace = vehicle.run(
        12, at(0, key=True, load_a=-4), pack=pack, settings={"hall_charging": "falls"}
    )
    assert "current_reversed" in trace.rows[-1].faults


@on([vehicle for vehicle in VEHICLES if "precharge" in vehicle.rig.COILS])
def test_a_pack_that_sags_under_the_precharge_does_not_end_it_early(vehicle):
    pack = {"cells": 17, "capacity_ah": 3.3, "soc": 0.2, "temp_c": -19}
    trace = vehicle.run(5, at(1.549, key=True), pack=pack)
    closing = trace.at(trace.first(lambda row: row.coil_main_pos))
    assert closing.true_link_v > 0.94 * trace.at(1).true_pack_v
