"""Forty seconds on each board's typical pack: random use, limits crossed, faults, power cuts."""

import random

from campaign.faults import draw_fault
from cellward import scenario
from rides import at
from vehicles import VEHICLES

DURATION_S = 40


def plan(seed):
    """A vehicle, a complete scenario, and whether nothing in it is an excuse to trip."""
    vehicle, raw, healthy = draw(seed)
    return vehicle, scenario.complete(raw), healthy


def draw(seed):
    dice = random.Random(seed)
    vehicle = VEHICLES[seed % len(VEHICLES)]
    cells = vehicle.rig.CELLS
    soc = dice.uniform(0.35, 0.7)
    pack = {
        "soc": [soc + dice.uniform(-0.04, 0.04) for _ in range(cells)],
        "temp_c": dice.uniform(15, 35),
    }
    events = _usage(dice, vehicle)
    healthy = dice.random() < 0.25
    if not healthy:
        kinds = dice.sample([_stress, _fault, _fault, _power_cut], dice.randint(1, 4))
        events += [event for kind in kinds for event in kind(dice, vehicle)]
    elif "afe_crc" in vehicle.rig.FAULTS and dice.random() < 0.3:
        events.append(at(0, fault="afe_crc", rate=0.05))
    raw = vehicle.keys(pack, {"balance_at_rest": dice.choice(["on", "off"])}) | {
        "duration_s": DURATION_S,
        "seed": seed,
        "ticks_start_ms": dice.choice([0, 2**30 - dice.randrange(1000 * DURATION_S)]),
        "at": events,
    }
    return vehicle, raw, healthy


def _usage(dice, vehicle):
    events, t = [], dice.uniform(0, 3)
    while t < DURATION_S:
        charger = vehicle.charger if dice.random() < 0.35 else False
        events.append(at(t, key=dice.random() < (0.3 if charger else 0.85), charger=charger))
        t += dice.choice([dice.uniform(0.1, 2), dice.uniform(5, 25), dice.uniform(5, 25)])
    t = 0
    while t < DURATION_S:
        amps = dice.uniform(-0.8 * vehicle.charge_oc_a, 0.8 * vehicle.discharge_oc_a)
        events.append(at(t, load_a=amps if dice.random() < 0.85 else 0))
        t += dice.uniform(0.3, 8)
    return events


def _span(dice):
    start = dice.uniform(0, DURATION_S - 12)
    return start, start + dice.choice([dice.uniform(0.2, 5), dice.uniform(5, 30)])


def _stress(dice, vehicle):
    start, end = _span(dice)
    kind = dice.choice(["cell", "cell", "temperature", "current"])
    if kind == "temperature":
        return [at(start, temp_c=dice.choice([-30, -5, 50, 70])), at(end + 10, temp_c=25)]
    if kind == "current":
        amps = dice.choice([vehicle.discharge_oc_a, -vehicle.charge_oc_a]) * dice.uniform(1.1, 1.3)
        return [at(start + i / 4, load_a=amps) for i in range(int(4 * (end - start)) + 1)]
    cell, past = dice.randint(1, vehicle.rig.CELLS), dice.randint(15, 300)
    mv = dice.choice([vehicle.ov_mv + past, vehicle.uv_mv - past])
    return [
        at(start, force_cell={"cell": cell, "mv": mv}),
        at(end, force_cell={"cell": cell, "mv": False}),
    ]


def _fault(dice, vehicle):
    keys = vehicle.keys() | {"duration_s": DURATION_S}
    return draw_fault(dice, keys, *_span(dice), vehicle.short_circuit_a, vehicle.ride_a)


def _power_cut(dice, vehicle):
    start = dice.uniform(0, DURATION_S - 5)
    return [at(start, power=False), at(start + dice.uniform(0.01, 4), power=True)]
