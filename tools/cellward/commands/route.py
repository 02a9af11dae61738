"""Work out the energy of a route, and the pack that it needs.

With --scenario, write the route as a ride for `cellward sim` too.
"""

import argparse
import dataclasses
import json
from pathlib import Path
from typing import Any

from cellward import tree
from cellward.errors import UserError
from cellward.route import energy, files, ride


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "route", type=Path, metavar="ROUTE.csv", help="columns: leg, length_km, climb_m, speed_kmh"
    )
    parser.add_argument("--vehicle", type=Path, required=True, metavar="FILE.toml")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    group = parser.add_argument_group("riding the route in the simulator")
    group.add_argument("--scenario", type=Path, metavar="OUT.toml", help="write it to this file")
    group.add_argument("--capacity-ah", type=float, metavar="C", help="default: what it needs")
    group.add_argument("--cell", choices=ride.NOMINAL_V, help="default: from pack_v")
    group.add_argument("--board", choices=tree.boards(), help="default: one that takes the cells")


def run(args: argparse.Namespace) -> None:
    if not args.scenario and (args.capacity_ah is not None or args.cell or args.board):
        raise UserError("--capacity-ah, --cell and --board only describe a --scenario")
    route, vehicle = files.read_route(args.route), files.read_vehicle(args.vehicle)
    energies = list(energy.energies_wh(vehicle, route))
    deepest_wh = energy.deepest_wh(energies)
    needed_ah = deepest_wh * (1 + vehicle.reserve) / vehicle.pack_v
    if args.scenario:
        if args.scenario.resolve() in (args.route.resolve(), args.vehicle.resolve()):
            raise UserError(f"--scenario would overwrite {args.scenario}")
        capacity_ah = needed_ah if args.capacity_ah is None else args.capacity_ah
        if not 0.5 <= capacity_ah <= 1000:
            raise UserError(f"a pack of {capacity_ah:g} Ah is outside --capacity-ah's 0.5 to 1000")
        text = ride.scenario_text(vehicle, route, energies, capacity_ah, args.cell, args.board)
        args.scenario.write_text(text, encoding="utf-8")

    result: dict[str, Any] = {
        "energy_wh": round(sum(energies), 2),
        "deepest_wh": round(deepest_wh, 2),
        "capacity_ah": round(needed_ah, 2),
        "sections": [
            dataclasses.asdict(section)
            | {
                "energy_wh": round(wh, 2),
                "current_a": round(-wh / section.hours / vehicle.pack_v, 2),
            }
            for section, wh in zip(route, energies)
        ],
    }
    print(json.dumps(result, indent=2) if args.json else _table(result, vehicle))


def _table(result: dict[str, Any], vehicle: energy.Vehicle) -> str:
    width = max(3, *(len(section["leg"]) for section in result["sections"]))
    lines = [f"{'leg':{width}}       km  climb m   km/h       Wh        A"]
    lines += [
        "{leg:{0}} {length_km:8.2f} {climb_m:8.0f} {speed_kmh:6.1f} {energy_wh:8.1f} "
        "{current_a:8.1f}".format(width, **section)
        for section in result["sections"]
    ]
    lines.append(f"\nThe route takes {result['energy_wh']:.0f} Wh.")
    if result["deepest_wh"] > result["energy_wh"] + 0.5:
        lines.append(f"At its emptiest, the pack is {result['deepest_wh']:.0f} Wh below full.")
    lines.append(
        f"With {vehicle.reserve:.0%} in reserve it needs {result['capacity_ah']:.1f} Ah "
        f"at {vehicle.pack_v:g} V."
    )
    return "\n".join(lines)
