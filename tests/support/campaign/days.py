"""A sound, ordinary vehicle with default settings: two rides, some parking, and a charge."""

import random

from campaign.faults import rig_of
from campaign.ordeals import CHARGER_V, spread
from rides import at

# Cells, ampere-hours and the largest link. The board's default current limits allow 1 C.
_TRACTION = ((8, 30), (20, 95), 50_000)
_SIZES = {"pico_5s": ((3, 15), (2.5, 10), 10_000), "stm32_8s_lfp": ((4, 8), (8, 20), 50_000)}
_CELL_CHARGER_A = 4
_SLOWEST_LINK_S = 2.5  # a builder picks the precharge resistor to suit the controller
_MOST_SAG = 0.1  # and the converter


def draw(seed, board):
    dice = random.Random(seed)
    cell_counts, capacities, most_uf = _SIZES.get(board, _TRACTION)
    cells, capacity_ah = dice.randint(*cell_counts), round(dice.uniform(*capacities), 1)
    chemistry = "lfp" if board == "stm32_8s_lfp" else dice.choice(list(CHARGER_V))
    # Most days begin high, where both braking and the end of a charge are hardest.
    soc = dice.uniform(*dice.choices([(0.95, 0.99), (0.82, 0.95), (0.4, 0.82)], [9, 9, 2])[0])
    temp_c = round(dice.uniform(*dice.choice([(-8, 2), (2, 40)])), 1)
    pack = {
        "cell": chemistry,
        "cells": cells,
        "capacity_ah": capacity_ah,
        "resistance_mohm": round(dice.uniform(60, 140) / capacity_ah, 2),
        "soc": [round(soc + dice.uniform(-0.002, 0.002), 4) for _ in range(cells)],
        "temp_c": temp_c,
    }
    events, t = [], dice.uniform(0, 10)
    for _ in range(2):
        t = _ride(dice, events, t, capacity_ah, 0.5 if temp_c < 10 else 1)
        t += dice.choice([dice.uniform(1, 30), dice.uniform(30, 120), dice.uniform(400, 600)])
    if "hall_offset" in rig_of(board).FAULTS and dice.random() < 0.4:
        drift_a = dice.uniform(-1, 1) * (0.1 if board == "stm32_8s_lfp" else 0.5)
        events.append(at(dice.uniform(0, t), fault="hall_offset", amps=round(drift_a, 2)))

    amps = dice.uniform(0.2, 1) * capacity_ah
    if board == "stm32_8s_lfp":
        amps = min(amps, _CELL_CHARGER_A)
    charger = {"volts": round(cells * CHARGER_V[chemistry], 2), "amps": round(amps, 2)}
    for key in ("soft_start_s", "waits_s"):
        if dice.random() < 0.35:
            charger[key] = round(dice.uniform(0.3, 5), 1)
    events += [at(t, temp_c=round(dice.uniform(5, 40), 1)), at(t + 20, charger=charger)]
    charge_s = 3600 * ((1.05 - soc) * capacity_ah / amps + 3)  # it ends sooner if all goes well
    return {
        "board": board,
        "duration_s": round(t + charge_s),
        "seed": seed,
        "pack": pack,
        "vehicle": _vehicle(dice, 3.2 * cells, most_uf),
        "at": events,
    }


def _vehicle(dice, volts, most_uf):
    link_uf = round(spread(dice, 200, most_uf))
    suited = [ohm for ohm in (10, 22, 47, 47, 100) if ohm * link_uf < _SLOWEST_LINK_S * 1e6]
    ohm = dice.choice(suited)
    watts = min(dice.uniform(0.2, 5), _MOST_SAG * (1 - _MOST_SAG) * volts**2 / ohm)
    return {
        "link_uf": link_uf,
        "precharge_ohm": ohm,
        "link_bleeder_ohm": round(spread(dice, 5000, 1e6)),
        "standing_w": dice.choice([0, round(watts, 2)]),
    }


def _ride(dice, events, t, capacity_ah, most_c):
    """Adds its events, and returns when it ends."""
    events.append(at(t, key=True))
    end = t + dice.uniform(40, 150)
    t += dice.uniform(0, 8)
    while t < end:
        c_rate, seconds = dice.choices(
            [
                (dice.uniform(0.05, most_c), dice.uniform(2, 20)),
                (0, dice.uniform(1, 30)),
                (-spread(dice, 0.02, 0.8), dice.uniform(0.5, 6)),
                (-spread(dice, 0.02, 0.5), dice.uniform(6, 40)),  # downhill
            ],
            [10, 3, 6, 1],
        )[0]
        events.append(at(t, load_a=round(c_rate * capacity_ah, 2)))
        if dice.random() < 0.08:
            bounce = t + dice.uniform(0, seconds - 0.1)
            events += [at(bounce, key=False), at(bounce + dice.uniform(0.005, 0.06), key=True)]
        t += seconds
    events += [at(t, load_a=0), at(t + 2, key=False)]
    return t + 2
