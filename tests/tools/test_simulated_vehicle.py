"""The power circuit by itself, against what a hand calculation gives."""

import math

import pytest

from cellward import scenario
from simulator.world import World

MAINS = ("main_neg", "main_pos")
ALL = (*MAINS, "charge_neg", "charge_pos")


@pytest.fixture
def build(tmp_path):
    def world(*coils, board="pico_30s", pack=None, vehicle=None, **event):
        keys = {"board": board, "pack": pack or {}, "vehicle": vehicle or {}}
        plan = scenario.complete({"duration_s": 1, "at": [{"t": 0, "key": True, **event}], **keys})
        world = World(plan, str(tmp_path))
        world.advance(0)
        for coil in coils:
            world.set_coil(coil, True)
        return world

    return world


def link_v(world, seconds):
    world.advance(round(seconds * 1e6))
    return world.vehicle.link_v(world.now_us)


def amps(world, seconds):
    world.advance(round(seconds * 1e6))
    return world.pack.current_a


def test_a_converter_holds_a_precharge_where_the_resistor_just_feeds_it(build):
    vehicle = {"standing_w": 3, "link_bleeder_ohm": 1e9}
    world = build("main_neg", "precharge", pack={"cells": 13}, vehicle=vehicle)
    volts = link_v(world, 3)
    assert volts * (world.pack.emf_v - volts) / 47 == pytest.approx(3, rel=0.01)


def test_a_converter_takes_its_watts_from_the_pack_and_then_from_the_capacitor(build):
    world = build(*MAINS, vehicle={"standing_w": 5, "link_bleeder_ohm": 1e9})
    start_v = link_v(world, 1)
    assert -world.pack.current_a * start_v == pytest.approx(5, rel=0.01)
    world.set_coil("main_pos", False)
    assert 0.0011 * (start_v**2 - link_v(world, 2.01) ** 2) == pytest.approx(5, rel=0.03)


def test_a_solar_charger_fills_the_link_at_its_current_and_holds_it(build):
    world = build(solar={"volts": 120, "amps": 0.22}, vehicle={"link_bleeder_ohm": 1e9})
    assert [link_v(world, t) for t in (0.5, 5)] == pytest.approx([50, 120], rel=0.001)


def test_a_second_pack_holds_the_link_and_drives_a_current_once_joined(build):
    world = build(second_pack={"volts": 120, "ohms": 0.07})
    assert link_v(world, 1) == pytest.approx(120, abs=0.01)
    for coil in MAINS:
        world.set_coil(coil, True)
    assert amps(world, 1.03) == pytest.approx((120 - world.pack.emf_v) / 0.1, rel=0.03)


def test_a_charger_waits_for_the_battery_and_then_starts_softly(build):
    world = build(charger={"volts": 126, "amps": 10, "waits_s": 2, "soft_start_s": 4})
    world.advance(10_000_000)
    assert world.vehicle.inlet_v(world.now_us) == 0
    for coil in ALL:
        world.set_coil(coil, True)
    assert [amps(world, t) for t in (11.9, 14, 16.1)] == [0, 0, 10]
    world.set_coil("main_pos", False)
    world.advance(17_000_000)
    assert world.vehicle.charger.volts == 0


def test_a_two_wire_charger_charges_without_the_signal(build):
    world = build(*ALL, charger={"volts": 126, "amps": 10, "contact": False})
    assert (amps(world, 1), world.vehicle.charger_present()) == (10, False)


def test_inrush_on_a_fet_board_is_the_capacitors_charge(build):
    pack = {"resistance_mohm": 16, "soc": 0.5}
    world = build("main_pos", board="pico_5s", pack=pack, vehicle={"link_uf": 1000})
    emf_v = world.pack.emf_v
    assert -world.pack.current_a == pytest.approx(emf_v / 0.1, rel=0.1)
    assert link_v(world, 100e-6) == pytest.approx(emf_v * (1 - 1 / math.e), rel=0.01)
    assert amps(world, 0.01) == 0
    assert -world.vehicle.charge_as == pytest.approx(0.001 * emf_v, rel=0.01)


def test_a_busbar_shows_between_the_sense_wires_only(build):
    pack = {"cells": 3, "busbar_mohm": [0, 2, 0]}
    world = build(*MAINS, pack=pack, load_a=100, fault="load_ignores_enable")
    world.advance(100_000)
    drops = [cell - sensed for cell, sensed in zip(world.pack.cell_volts(), world.pack.volts(0, 3))]
    assert drops == pytest.approx([0, 0.2, 0])


def test_a_cell_leaks_while_the_bms_is_off(build):
    world = build(pack={"cells": 3, "capacity_ah": 1, "leak_ma": [0, 360, 0]}, power=False)
    world.advance(100_000_000)
    assert world.pack.soc == pytest.approx([0.6, 0.59, 0.6])
