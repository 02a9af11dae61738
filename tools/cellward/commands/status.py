"""Show the state of the pack."""

import argparse
import json

from cellward.client import options, replies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_port(parser)
    options.add_json(parser)
    parser.add_argument("--cells", action="store_true", help="add every cell and temperature")


def run(args: argparse.Namespace) -> None:
    with options.connect(args) as console:
        status = replies.fields(console.ask("status"))
        advice = console.ask("faults") if status.get("faults") and not args.json else []
        cells = replies.cells(console.ask("cells")) if args.cells else []
        temperatures = replies.fields(console.ask("temperatures")) if args.cells else {}
    bleeding = [number for number, cell in enumerate(cells, 1) if cell.bleeding]
    if args.json:
        details = {
            "cells_mv": [cell.mv for cell in cells],
            "bleeding": bleeding,
            "temperatures_c": replies.typed(temperatures),
        }
        print(json.dumps(replies.typed(status) | (details if args.cells else {}), indent=2))
        return
    if args.cells:
        status |= {f"cell_{number}_mv": str(cell.mv) for number, cell in enumerate(cells, 1)}
        status["bleeding"] = "|".join(map(str, bleeding))
        status |= {f"temp_{name}_c": value for name, value in temperatures.items()}
    for name, value in status.items():
        print(f"{name}={value}")
    for name, text in replies.fields(advice).items():
        if text != "warning":
            print(f"# {name} is {text}")
