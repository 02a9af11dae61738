"""What a rider may rely on, with default settings."""

import pytest

from cases import rides
from rides import at, fields, ride
from vehicles import VEHICLES, having, on

FULL = {"nmc": 0.999, "lfp": 1.007}


def run(vehicle, duration_s, *events, pack=None, **keys):
    pack = {"cell": vehicle.cell, "capacity_ah": vehicle.capacity_ah} | (pack or {})
    return ride(duration_s, *events, board=vehicle.board, pack=pack, **keys)


def riding(vehicle, duration_s, *events, **keys):
    return run(vehicle, duration_s, at(0, key=True, load_a=vehicle.charge_a), *events, **keys)


@on(VEHICLES)
@pytest.mark.parametrize("why", ["full", "cold", "hot"])
def test_the_drive_is_back_within_5_s_of_the_braking(vehicle, why):
    pack = {"full": {"soc": FULL[vehicle.cell]}, "cold": {"temp_c": -5}, "hot": {"temp_c": 50}}[why]
    trace = run(
        vehicle,
        32,
        at(0, key=True),
        at(7, load_a=-vehicle.capacity_ah * (0.5 if vehicle.cell == "lfp" else 0.8)),
        at(22, load_a=vehicle.charge_a),
        pack=pack,
    )
    assert any(row.true_current_a == 0 for row in trace.between(8, 22))
    assert rides(trace.between(27)) and all(row.coil_main_pos for row in trace.between(4))


@on(having("hall_offset"))
def test_drift_at_a_cold_standstill_is_no_braking(vehicle):
    events = at(0, key=True), at(8, fault="hall_offset", amps=0.4)
    trace = run(vehicle, 30, *events, pack={"temp_c": -2, "capacity_ah": 14})
    assert all(row.drive_enable for row in trace.between(4))


@on(VEHICLES)
def test_a_bouncing_key_or_plug_does_not_end_the_ride(vehicle):
    events = []
    for i in range(8):
        t = 5 + 1.03 * i
        events += at(t, key=False), at(t + 0.15, key=True)
        events += at(t + 0.5, charger={"volts": 1, "amps": 0}), at(t + 0.6, charger=False)
    assert rides(riding(vehicle, 15, *events).between(4))


@on(VEHICLES)
def test_braking_has_a_limit_of_its_own(vehicle):
    amps = vehicle.charge_a
    settings = {"charge_oc_a": amps / 2, "regen_oc_a": 2 * amps, "regen_overload_s": 1}
    events = at(4, load_a=-amps), at(10, load_a=-2.2 * amps)
    trace = riding(vehicle, 13, *events, settings=settings)
    assert not trace.at(10).faults and trace.at(10).charge_limit_a > amps
    assert "charge_overcurrent" in trace.at(12).faults


@on([vehicle for vehicle in having("probe_temp") if vehicle.board != "pico_5s"])
def test_one_cold_probe_is_named_and_the_ride_goes_on(vehicle):
    events = at(5, fault="probe_temp", sensor=2, degc=-30), at(14, console="status")
    trace = riding(vehicle, 15, *events)
    assert rides(trace.between(4)) and fields(trace.answers()[0])["failed_probes"] == "2"


@on(VEHICLES)
def test_a_cable_between_the_sense_wires_is_allowed_for(vehicle):
    mohm = round(min(20, 400 / vehicle.ride_a))
    trace = run(
        vehicle,
        12,
        at(0, key=True),
        at(5, load_a=vehicle.ride_a),
        pack={"cells": 5, "busbar_mohm": [0, 0, mohm, 0, 0]},
        settings={"cable_cell": 3, "cable_uohm": 1000 * mohm},
    )
    end = trace.rows[-1]
    assert end.cell_min_v == pytest.approx(end.true_cell_max_v, abs=0.008) and not trace.faults()


@on([vehicle for vehicle in VEHICLES if vehicle.board != "stm32_8s_lfp"])
def test_a_charger_may_feed_a_ride_on_request(vehicle):
    charger = vehicle.charger | {"amps": vehicle.charge_a / 2}
    trace = riding(vehicle, 15, at(6, charger=charger), settings={"ride_while_charging": "on"})
    assert rides(trace.between(4))
    assert trace.rows[-1].true_current_a == pytest.approx(-vehicle.charge_a / 2, abs=0.05)


@on(VEHICLES)
@pytest.mark.parametrize(("rate", "temp_c", "soc"), [(1, 5, 0.9), (0.2, 40, 0.975)])
def test_the_ordinary_charger_fills_the_pack(vehicle, rate, temp_c, soc):
    volts = {"nmc": 4.2, "lfp": 3.65}[vehicle.cell]
    trace = run(
        vehicle,
        1300 if rate == 1 else 800,
        at(0, charger={"volts": 5 * volts, "amps": 4 * rate}),
        pack={"cells": 5, "capacity_ah": 4, "soc": soc, "temp_c": temp_c},
        trace_step_s=5,
    )
    end = trace.rows[-1]
    assert (end.state, trace.faults()) == ("full", set()) and end.true_soc > 0.94


def test_a_fading_source_is_not_a_full_pack():
    fading = [at(20 * i, charger={"volts": 21, "amps": 0.5 * 0.7**i}) for i in range(15)]
    back = at(360, charger={"volts": 21, "amps": 0.5})
    trace = ride(370, *fading, back, board="pico_5s", pack={"capacity_ah": 10, "soc": 0.8})
    assert {row.state for row in trace.between(5)} == {"charge"}


def test_a_pack_with_two_wires_and_no_key_finds_its_charger_and_ends_the_charge():
    trace = ride(
        500,
        at(0, load_a=8),
        at(20, load_a=0, charger={"volts": 21, "amps": 2, "contact": False}),
        at(480, load_a=4, charger=False),
        board="pico_5s",
        pack={"capacity_ah": 2, "soc": 0.95},
        settings={"key_input": "off"},
        trace_step_s=1,
    )
    assert rides(trace.between(4, 19)) and trace.at(60).state == "charge"
    assert (trace.at(479).state, trace.at(479).true_current_a) == ("full", 0)
    assert rides(trace.between(482)) and not trace.faults()


def test_an_empty_pack_with_two_wires_and_no_key_takes_a_charge():
    trace = ride(
        60,
        at(0, load_a=4),
        at(40, load_a=0, charger={"volts": 21, "amps": 1, "contact": False}),
        board="pico_5s",
        pack={"capacity_ah": 2, "soc": 0.025},
        settings={"key_input": "off"},
    )
    assert "cell_undervoltage" in trace.faults() and trace.at(39).true_current_a == 0
    assert trace.at(45).true_current_a == 1
