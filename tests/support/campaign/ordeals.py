"""Small packs near a limit, for seconds or hours, with any legal settings and a careless owner."""

import math
import random

from campaign.faults import draw_fault, rig_of
from cellward import scenario
from rides import at

CELL_COUNTS = {"pico_5s": (3, 15), "pico_ltc6804": (5, 20), "stm32_8s_lfp": (3, 8)}  # else 4 to 20
CHARGER_V = {"nmc": 4.2, "nca": 4.2, "lfp": 3.65}


def spread(dice, low, high):
    """Evenly over the orders of magnitude."""
    return math.exp(dice.uniform(math.log(low), math.log(high)))


def draw(seed, board, duration_s, worker):
    dice = random.Random(seed)
    raw = {"board": board, "duration_s": duration_s, "seed": seed, "settings": {}}
    raw["ticks_start_ms"] = dice.choice([0, 2**30 - dice.randrange(1000 * duration_s)])
    danger = dice.choices(["full", "empty", "cold", "hot", "none"], [3, 3, 1, 1, 1])[0]
    raw["pack"] = _pack(dice, board, danger, duration_s)
    if "hall_open" in rig_of(board).FAULTS and dice.random() < 0.08:
        raw["settings"]["hall_charging"] = "falls"
    if dice.random() < 0.3:
        raw["settings"]["balance_at_rest"] = "on"
    wishes = dice.choice([0, 0, 0, 2, 5, 10, 20])
    raw["settings"], settings = worker.call("draw_settings", scenario.complete(raw), wishes)

    events = _use(dice, raw, danger)
    if dice.random() < 0.35:
        events.append(at(dice.choice([0, _span(dice, duration_s)[0]]), fault="load_ignores_enable"))
    if dice.random() < (0.5 if danger == "empty" else 0.15):
        volts = 3.2 * raw["pack"]["cells"]
        raw["vehicle"] = {"standing_w": round(volts * spread(dice, 0.02, 0.3), 2)}
        raw["vehicle"] |= {"precharge_ohm": 10, "link_uf": 0 if board == "pico_5s" else 10_000}
    for _ in range(dice.choice([0, 0, 1, 2])):
        span, capacity_ah = _span(dice, duration_s), raw["pack"]["capacity_ah"]
        events += draw_fault(dice, raw, *span, settings["short_circuit_a"], capacity_ah)
    if dice.random() < 0.25:
        events += _weather(dice, raw)
    if dice.random() < 0.5:
        events += _cycles(dice, events, *_span(dice, duration_s))
    return raw | {"at": events}


def _pack(dice, board, danger, duration_s):
    cells = dice.randint(*CELL_COUNTS.get(board, (4, 20)))
    soc = dice.uniform(*{"full": (0.95, 1), "empty": (0, 0.05)}.get(danger, (0.1, 0.9)))
    uneven = dice.choice([0, 0.01, 0.05])
    temp_c = dice.uniform(*{"cold": (-25, -2), "hot": (47, 58)}.get(danger, (3, 40)))
    return {
        "cell": dice.choice(list(CHARGER_V)),
        "cells": cells,
        "capacity_ah": round(spread(dice, 0.5, 5 if duration_s >= 3600 else 40), 1),
        "soc": [
            round(max(0, min(soc + dice.uniform(-uneven, uneven), 1)), 3) for _ in range(cells)
        ],
        "temp_c": round(temp_c, 1),
    }


def _use(dice, raw, danger):
    """A few long phases. Most of them push the pack toward its danger."""
    pack, duration_s = raw["pack"], raw["duration_s"]
    events, t = [], dice.uniform(0, 3)
    while t < duration_s:
        inward = (danger != "empty") == (dice.random() < 0.8)
        c_rate = spread(dice, *dice.choice([(0.005, 0.05), (0.03, 0.2), (0.03, 0.2), (0.1, 2)]))
        amps = round(c_rate * pack["capacity_ah"], 3)
        volts = CHARGER_V[pack["cell"]] * pack["cells"]
        charger, load_a = False, -amps if inward else amps
        if dice.random() < (0.35 if inward else 0.5):
            charger = {"volts": round(volts * dice.choice([1, 1, 1.05, 1.2]), 2), "amps": amps}
            load_a = dice.choice([0, round(amps / 4, 3)])
            if not inward:  # it is dead, and something draws
                charger, load_a = {"volts": dice.choice([0.1, volts]), "amps": 0}, amps
        key = dice.random() < (0.3 if charger else 0.9)
        events.append(at(t, key=key, charger=charger, load_a=load_a))
        t += duration_s * dice.choice([dice.uniform(0.01, 0.2), dice.uniform(0.3, 1.5)])
    return events


def _span(dice, duration_s):
    start = dice.uniform(0, 0.7 * duration_s)
    return start, start + spread(dice, duration_s / 100, duration_s)


def _weather(dice, raw):
    """The whole pack is cold or hot for a while, or one cell of a cool pack is very hot."""
    start, end = _span(dice, raw["duration_s"])
    temp_c, events = dice.choice([-30, -5, 50, 70, None, None]), []
    if temp_c is None:
        temp_c = [dice.choice([-2, 2, 20])] * raw["pack"]["cells"]
        temp_c[dice.choice([0, dice.randrange(len(temp_c))])] = dice.choice([58, 75, 110])
        if dice.random() < 0.5:  # which burns the first probe
            events.append(at(start + 15, fault="thermistor_open", sensor=1))
    return [*events, at(start, temp_c=temp_c), at(end + 10, temp_c=raw["pack"]["temp_c"])]


def _cycles(dice, events, start, end):
    """Someone turns the key, the plug or the BMS's supply off and on, again and again."""
    what = dice.choice(["key", "charger", "power"])
    period_s = max(spread(dice, 3, 120), (end - start) / 150)
    off_s = dice.uniform(0.05, min(period_s / 2, 5))
    changes = sorted((e for e in events if what in e), key=lambda event: event["t"])
    cycles, t = [], start
    while t < end:
        earlier = [event[what] for event in changes if event["t"] <= t + off_s]
        if value := earlier[-1] if earlier else what == "power":
            cycles += [at(t, **{what: False}), at(t + off_s, **{what: value})]
        t += period_s
    return cycles
