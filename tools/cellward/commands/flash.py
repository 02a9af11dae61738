"""Compile the firmware, copy it to a board and verify it.

The board needs MicroPython 1.28 or newer. Its contactors open first, and its settings stay.
"""

import argparse
import sys

from rich.console import Console
from rich.progress import Progress

from cellward import tree
from cellward.client import ports
from cellward.flashing import remote
from cellward.flashing.build import build
from cellward.flashing.install import install


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, help=f"one of {', '.join(tree.boards())}")
    parser.add_argument("--port", help="its USB serial port (default: the one attached board)")
    parser.add_argument(
        "--readable",
        action="store_true",
        help="keep names and line numbers for debugging; only a Pico has the heap for that",
    )


def run(args: argparse.Namespace) -> None:
    firmware = build(args.board, args.readable)
    port = args.port or ports.find()
    console = Console(file=sys.stderr)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    with bar, remote.connect(port) as board:
        task = bar.add_task(f"Flashing {port}", total=None)
        install(board, firmware, lambda done, total: bar.update(task, completed=done, total=total))
    size_kb = sum(map(len, firmware.files.values())) / 1024
    print(
        f"Flashed {args.board} on {port}: {len(firmware.files)} files, {size_kb:.0f} KB, verified. "
        "The board is restarting."
    )
