"""Writes a route as a scenario for the simulator."""

import math
import tomllib
from collections.abc import Sequence

from cellward import scenario
from cellward.errors import UserError
from cellward.route.energy import Section, Vehicle

NOMINAL_V = {"nmc": 3.6, "nca": 3.6, "lfp": 3.2}

_START_S = 5  # the pack has closed by then
_REST_S = 60  # between two legs


def chemistry_for(pack_v: float) -> str:
    """LiFePO4 for the multiples of 12.8 V, in which such packs are sold."""
    return "lfp" if abs(math.remainder(pack_v, 12.8)) < 0.05 else "nmc"


def scenario_text(
    vehicle: Vehicle,
    route: Sequence[Section],
    energies_wh: Sequence[float],
    capacity_ah: float,
    cell: str | None,
    board: str | None,
) -> str:
    """Each section is a steady current: its energy at the pack's nominal voltage."""
    cell = cell or chemistry_for(vehicle.pack_v)
    cells = round(vehicle.pack_v / NOMINAL_V[cell])
    lines = [
        f'board = "{board or ("pico_30s" if cells <= 30 else "pico_ltc6804")}"',
        "duration_s = DURATION",
        "trace_step_s = 5",
        f'\n[pack]\ncell = "{cell}"\ncells = {cells}\ncapacity_ah = {capacity_ah:.2f}\nsoc = 0.98',
        "\n[[at]]\nt = 0\nkey = true",
    ]
    time_s = float(_START_S)
    for number, (section, wh) in enumerate(zip(route, energies_wh)):
        if number and section.leg != route[number - 1].leg:
            lines.append(_event(time_s, 0, "a rest"))
            time_s += _REST_S
        about = f"{section.length_km:g} km, {section.climb_m:+g} m, {section.speed_kmh:g} km/h"
        lines.append(_event(time_s, wh / section.hours / vehicle.pack_v, about))
        time_s += 3600 * section.hours
    lines.append(_event(time_s, 0, "the end") + "\nkey = false\n")
    text = "\n".join(lines).replace("DURATION", str(math.ceil(time_s + _START_S)))
    try:
        scenario.complete(tomllib.loads(text))
    except UserError as error:
        raise UserError(f"the route cannot be ridden in the simulator: {error}") from error
    return text


def _event(time_s: float, load_a: float, about: str) -> str:
    return f"\n[[at]] # {about}\nt = {time_s:.1f}\nload_a = {load_a:.3f}"
