"""Measure the firmware's time and memory on an emulated RP2040.

It takes a few minutes. The same source and image always give the same figures.
"""

import argparse
import json
import sys
from pathlib import Path

from cellward import tree


def add_arguments(parser: argparse.ArgumentParser) -> None:
    picos = [board for board in tree.boards() if board.startswith("pico")]
    parser.add_argument(
        "--image", type=Path, required=True, metavar="UF2", help="MicroPython for the Pico"
    )
    parser.add_argument("--board", default="pico_30s", help=f"one of {', '.join(picos)}")
    parser.add_argument("--cells", type=int, metavar="N", help="default: the board's")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=VALUE",
        help="change a setting first; may be repeated",
    )
    parser.add_argument(
        "--profile", action="store_true", help="show size and step time by module instead"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    from cellward.emulator import bench, report  # slow to load

    ride = bench.plan(args.board, args.cells, dict(args.set))
    method = bench.profile if args.profile else bench.measure
    figures = method(args.image, ride, lambda doing: print(f"{doing} ...", file=sys.stderr))
    print(json.dumps(figures, indent=2) if args.json else report.markdown(figures))


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError("write NAME=VALUE, such as rs485_protocol=modbus")
    return name, value
