"""Ordinary controllers, chargers and sources on the link, on each board that meets them."""

from itertools import pairwise

import pytest

from rides import at
from vehicles import TRACTION, VEHICLES, having, on

CONTACTORS = having("precharge")
FETS, RELAY = (next(v for v in VEHICLES if v.board == b) for b in ("pico_5s", "stm32_8s_lfp"))
SLOW_BLEEDER = {"link_bleeder_ohm": 200_000}
KEY_CYCLE = at(0, key=True), at(5, key=False), at(12, key=True)


def pack_v(vehicle):
    """At the simulator's default charge."""
    return vehicle.rig.CELLS * {"nmc": 3.83, "lfp": 3.29}[vehicle.cell]


def gap_at_closing(trace):
    row = trace.at(trace.starts("coil_main_pos")[0])
    return 1 - row.true_link_v / row.true_pack_v


def resistor_joules(trace, ohm=47):
    pairs = pairwise(trace.rows)
    return sum(
        a.true_current_a**2 * ohm * (b.time_s - a.time_s) for a, b in pairs if a.coil_precharge
    )


@on(CONTACTORS)
@pytest.mark.parametrize(("link_uf", "within_s"), [(200, 3), (50_000, 11)])
def test_any_controller_is_precharged(vehicle, link_uf, within_s):
    link = {"link_uf": link_uf, "link_bleeder_ohm": 2000}
    trace = vehicle.run(within_s, at(0, key=True), vehicle=link)
    assert trace.at(within_s).drive_enable and not trace.faults()
    assert gap_at_closing(trace) < 0.052


def test_a_large_controller_on_the_smallest_pack():
    trace = TRACTION.run(11, at(0, key=True), pack={"cells": 3}, vehicle={"link_uf": 50_000})
    assert trace.at(11).drive_enable and not trace.faults()


@pytest.mark.parametrize(("cells", "watts"), [(8, 2), (13, 5)])
@pytest.mark.parametrize(("link_uf", "within_s"), [(200, 3), (2200, 3), (50_000, 16)])
def test_a_converter_on_the_link_is_precharged_too(cells, watts, link_uf, within_s):
    link = {"link_uf": link_uf, "standing_w": watts}
    trace = TRACTION.run(3 + within_s, at(3, key=True), pack={"cells": cells}, vehicle=link)
    assert trace.at(99).drive_enable and not trace.faults()
    assert gap_at_closing(trace) < 0.205  # the ADC's step is 0.2 %


@on(CONTACTORS)
def test_a_load_that_ignores_drive_enable_and_holds_the_link_at_94_percent(vehicle):
    load = at(3, key=True, fault="load_ignores_enable", load_a=0.06)
    trace = vehicle.run(5.5, load, pack={"cells": 13})
    assert trace.at(5.5).drive_enable and not trace.faults()


@pytest.mark.parametrize(
    "link", [{"link_uf": 120_000}, {"link_uf": 1e6}, {"link_bleeder_ohm": 20}, {"standing_w": 60}]
)
def test_the_resistor_never_takes_more_than_it_is_rated_for(link):
    trace = TRACTION.run(9, at(0, key=True), vehicle=link, trace_step_s=0.05)
    assert trace.faults() == {"precharge_slow"} and not trace.starts("coil_main_pos")
    assert resistor_joules(trace) < 1.05 * 2 * trace.at(0).true_pack_v ** 2 / 47


@on(CONTACTORS)
def test_a_shorted_link_is_found_fast_and_a_key_cycle_ends_the_lock_out(vehicle):
    cycle = at(25, key=False, repair="link_short"), at(27, key=True)
    trace = vehicle.run(38, at(0, key=True, fault="link_short"), *cycle)
    tries = trace.starts("coil_precharge")
    assert all(not trace.at(t + 0.65).coils for t in tries[:3])
    assert "closing_locked" in trace.at(24.9).faults and trace.at(38).drive_enable
    assert min(b - a for a, b in pairwise(tries)) > 10


@on([*CONTACTORS, RELAY])
@pytest.mark.parametrize("holder", ["bleeder", "solar", "second_pack"])
def test_a_link_that_stays_live_is_a_warning_and_no_weld(vehicle, holder):
    volts = pack_v(vehicle)
    source = {
        "solar": {"solar": {"volts": 1.02 * volts, "amps": 1}},
        "second_pack": {"second_pack": {"volts": volts, "ohms": 0.5}},
    }.get(holder, {})
    trace = vehicle.run(16, at(0, **source), *KEY_CYCLE, vehicle=SLOW_BLEEDER)
    assert not trace.faults() and trace.at(15).drive_enable
    assert "weld_unproven" in trace.at(11).warnings and not trace.at(11).coils


@pytest.mark.parametrize("leaves_s", [5.5, 6.1, 6.7, 7.3])
def test_a_second_pack_on_the_same_key_is_no_weld(leaves_s):
    other = {"volts": pack_v(TRACTION), "ohms": 0.5}
    events = at(3, second_pack=other), at(leaves_s, second_pack=False)
    joins = at(leaves_s / 4 + 10.7, second_pack=other | {"ohms": 47})
    trace = TRACTION.run(20, *KEY_CYCLE, *events, joins)
    assert not trace.faults() and trace.at(20).drive_enable


@pytest.mark.parametrize("contactor", ["main_pos", "main_neg", "precharge"])
@pytest.mark.parametrize(
    "link",
    [
        SLOW_BLEEDER,
        {"link_uf": 200, "standing_w": 3},
        {"standing_w": 3},
        {"link_uf": 50_000, "standing_w": 3},
    ],
    ids=str,
)
def test_a_real_weld_is_found_at_the_latest_at_the_next_closing(contactor, link):
    events = at(0, key=True), at(12, fault="weld", contactor=contactor), at(13, key=False)
    trace = TRACTION.run(34, *events, at(25, key=True), pack={"cells": 20}, vehicle=link)
    assert trace.at(32).faults == "contactor_welded"
    assert not any(row.drive_enable for row in trace.between(14))


def test_a_weld_that_a_quick_key_cycle_hides_is_a_warning_until_the_link_has_fallen():
    weld = at(4, fault="weld", contactor="main_neg")
    quick = at(5, key=False), at(6.5, key=True)
    drained = at(10, power=False, controller=False), at(11, power=True, controller=True)
    trace = TRACTION.run(16, at(0, key=True), weld, *quick, *drained, vehicle=SLOW_BLEEDER)
    assert trace.at(9).drive_enable and "weld_unproven" in trace.at(9).warnings
    assert trace.at(16).faults == "contactor_welded"


def test_main_negative_that_welds_in_an_emergency_is_found_before_the_next_ride():
    events = at(4, fault="weld", contactor="main_neg"), at(4, fault="afe_silent")
    trace = TRACTION.riding(20, *events, at(7, repair="afe_silent"))
    assert trace.at(20).faults == "contactor_welded"
    assert not any(row.drive_enable for row in trace.between(7))


def test_a_welded_relay_behind_a_slow_bleeder_is_found_at_the_next_closing():
    weld = at(4, fault="weld", contactor="main_pos")
    trace = RELAY.run(14, *KEY_CYCLE, weld, vehicle=SLOW_BLEEDER)
    assert not trace.at(11).faults and trace.at(14).faults == "contactor_welded"
    assert not any(row.coils for row in trace.between(7))


@on(CONTACTORS)
@pytest.mark.parametrize("share", [0.93, 1.07])
def test_it_never_closes_onto_a_battery_of_another_voltage(vehicle, share):
    other = {"volts": share * pack_v(vehicle), "ohms": 0.05}
    trace = vehicle.run(8, at(0, key=True, second_pack=other))
    assert trace.faults() == {"precharge_slow"} and not trace.starts("coil_main_pos")


@pytest.mark.parametrize(
    ("source", "closes"),
    [
        ({"second_pack": {"volts": 27, "ohms": 0.02}}, False),
        ({"solar": {"volts": 29.2, "amps": 2}}, True),
    ],
)
def test_the_relay_closes_onto_a_solar_charger_but_not_onto_a_fuller_battery(source, closes):
    trace = RELAY.run(4, at(0, key=True, **source), pack={"soc": 0.05})
    assert bool(trace.starts("coil_main_pos")) == closes and bool(trace.faults()) != closes


@pytest.mark.parametrize("tenths", range(7, 16))
def test_a_chargers_soft_start_is_no_weld(tenths):
    vehicle, soft_start_s = CONTACTORS[tenths % len(CONTACTORS)], tenths / 10
    trace = vehicle.run(6, at(3, charger=vehicle.charger | {"soft_start_s": soft_start_s}))
    assert not trace.faults() and trace.at(6).true_current_a == vehicle.charge_a


@pytest.mark.parametrize("late_s", [0, 0.2, 0.4])
def test_a_charger_that_steps_through_the_packs_voltage_is_no_weld(late_s):
    steps = {0: 90, 0.7: 103, 0.8: 105, 0.9: 107, 1: 109, 1.1: 126}
    events = [
        at(3 + t + late_s * (t > 0), charger={"volts": v, "amps": 8}) for t, v in steps.items()
    ]
    trace = TRACTION.run(7, *events, pack={"soc": 0.3})
    assert not trace.faults() and trace.at(7).true_current_a == 8


@pytest.mark.parametrize(("fault", "amps"), [({}, -30), ({"fault": "weld"}, 0)])
def test_a_charger_joins_a_ride_through_tested_contactors(fault, amps):
    weld = fault and fault | {"contactor": "charge_pos"}
    events = at(4, charger=TRACTION.charger, **weld), at(8, charger=False)
    trace = TRACTION.riding(10, *events, settings={"ride_while_charging": "on"})
    assert trace.at(7.9).true_current_a == amps and bool(trace.faults()) == bool(fault)
    assert trace.at(10).coils == (set() if fault else {"main_neg", "main_pos"})


@pytest.mark.parametrize("contactor", ["charge_pos", "charge_neg"])
def test_a_welded_charge_contactor_is_found_with_a_charger_that_waits(contactor):
    plug = at(0, charger=TRACTION.charger | {"waits_s": 3}, fault="weld", contactor=contactor)
    assert TRACTION.run(5, plug).at(5).faults == "contactor_welded"


@on(CONTACTORS)
@pytest.mark.parametrize("cells", [4, 20])
def test_a_reversed_sensor_is_latched_by_the_first_precharge(vehicle, cells):
    reversed_hall = {"pack": {"cells": cells}, "settings": {"hall_charging": "falls"}}
    trace = vehicle.run(20, at(3, key=True), at(8, key=False), at(9, key=True), **reversed_hall)
    assert trace.at(20).faults == "current_reversed"
    assert len(trace.starts("coil_precharge")) == 1 and not trace.starts("coil_main_pos")


def test_a_reversed_sensor_shows_as_the_relay_closes_onto_a_converter():
    keys = {"settings": {"hall_charging": "falls"}, "vehicle": {"standing_w": 15}}
    trace = RELAY.run(5, at(3, key=True, load_a=10), **keys)
    assert trace.at(5).faults == "current_reversed" and not trace.starts("drive_enable")


E_BIKE = {
    "pack": {"cells": 13, "capacity_ah": 14},
    "settings": {"shunt_uohm": 1000, "discharge_oc_a": 30, "short_circuit_a": 90},
}


@pytest.mark.parametrize("link_uf", [2200, 6800])
@pytest.mark.parametrize("keys", [{}, E_BIKE], ids=["5s", "e-bike"])
def test_fets_get_through_inrush_at_the_key_and_at_a_hot_plug(keys, link_uf):
    events = at(3, key=True, load_a=4), at(7, controller=False), at(9, controller=True)
    trace = FETS.run(12, *events, vehicle={"link_uf": link_uf, "standing_w": 2}, **keys)
    assert len(trace.starts("coil_main_pos")) > 2 and not trace.faults()
    assert trace.at(6).true_current_a < -4 and trace.at(12).true_current_a < -4


def test_a_millisecond_of_inrush_at_rest_is_retried():
    events = at(5, fault="short_circuit", amps=150), at(5.001, repair="short_circuit")
    trace = FETS.run(7, at(0, key=True), *events)
    assert trace.at(6).coil_main_pos and not trace.faults()


@pytest.mark.parametrize(("load_a", "most_pulses"), [(0, 48), (4, 0)])
def test_a_real_short_is_latched_and_can_be_cleared_with_the_controller_attached(
    load_a, most_pulses
):
    events = at(5, fault="link_short"), at(8, key=False), at(9, key=True, repair="link_short")
    trace = FETS.run(
        24,
        at(0, key=True, load_a=load_a),
        *events,
        at(18, console="clear"),
        vehicle={"link_uf": 470},
    )
    pulses = [t for t in trace.starts("coil_main_pos") if 5 < t < 18]
    assert len(pulses) == most_pulses and not any(trace.at(t + 4e-4).coil_main_pos for t in pulses)
    assert trace.at(7).faults == trace.at(17).faults == "short_circuit"
    assert trace.at(24).drive_enable and not trace.at(24).faults


@pytest.mark.parametrize(("cycle", "back_s"), [((), 40), ((at(7, key=False), at(9, key=True)), 13)])
def test_an_over_current_clears_with_the_controller_attached(cycle, back_s):
    events = at(0, key=True), at(5, load_a=15), at(6, load_a=2), *cycle
    trace = FETS.run(back_s, *events, vehicle={"link_uf": 470})
    assert trace.at(6.5).faults == "discharge_overcurrent"
    assert trace.at(back_s).true_current_a == -2
