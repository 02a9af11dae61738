"""Draws settings from the firmware's tables, and reads those that are in force."""

import math
import random

from simulator.port.commission import Workbench

#: The beginnings of the names that describe the hardware. A wrong one is a lie, not a choice.
HARDWARE = (
    *("chemistry", "cells", "capacity_ah", "shunt_uohm", "bleed_ohm", "bleed_duty_pct"),
    *("hall_fine", "hall_coarse", "hall_gain", "hall_zero_mv", "hall_charging", "cable_"),
    *("probe_roles", "probe_beta", "probe_0c", "probe_25c", "probe_50c", "probe_80c"),
    *("monitor_chip", "chain_", "divider_scale", *(f"cell{cell}_" for cell in range(1, 9))),
)


def in_force(scenario, storage, wishes=0):
    """The scenario's settings with up to `wishes` more, and then every setting's value."""
    bench = Workbench(scenario, storage)
    from bms import catalogue, editing
    from bms.settings import Settings

    settings = Settings(bench.board)
    rows = [row for _, rows, _ in catalogue.tables(bench.board) for row in rows]
    free = [row for row in rows if not row[0].startswith(HARDWARE)]
    given, implied = scenario["settings"], scenario["implied_settings"]
    values = bench.finish(editing.check(settings, implied | given))[0]
    dice = random.Random(scenario["seed"])
    for name, _, allowed, _ in dice.sample(free, wishes):
        for _ in range(4):
            wider = given | {name: _draw(dice, allowed, catalogue.attribute_of(name)[1])}
            try:
                values, given = bench.finish(editing.check(settings, implied | wider))[0], wider
                break
            except ValueError:
                continue
    editing.apply(settings, values)
    texts = {row[0]: (editing.value_text(settings, row[0]), row[2]) for row in rows}
    found = {n: t if isinstance(allowed[0], str) else float(t) for n, (t, allowed) in texts.items()}
    probes, roles = bench.rig.parts(scenario)[1], found["probe_roles"]
    return given, found | {"cell_probes": roles.ljust(probes, roles[-1])[:probes].count("c")}


def _draw(dice, allowed, places):
    if isinstance(allowed[0], str):
        return dice.choice(allowed)
    low, high = allowed
    number = dice.choice([low, high, dice.uniform(low, high), dice.uniform(low, high)])
    if low > 0 and dice.random() < 0.3:
        number = math.exp(dice.uniform(math.log(low), math.log(high)))
    return f"{number:.{min(places, 2)}f}"
