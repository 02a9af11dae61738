"""Compile the firmware, copy it to a board and verify it.

The board needs MicroPython 1.28 or newer. Its contactors open first, and its settings stay.
"""

import argparse
import sys
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from cellward import tree
from cellward.client import ports
from cellward.flashing import remote
from cellward.flashing.build import build
from cellward.flashing.install import install, write_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, help=f"one of {', '.join(tree.boards())}")
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--port", help="its USB serial port (default: the one attached board)")
    target.add_argument(
        "--out", type=Path, metavar="DIR", help="only write the files that the board would get"
    )
    parser.add_argument(
        "--readable",
        action="store_true",
        help="keep names and line numbers, as a Pico always does; too large for a stock pyboard",
    )


def run(args: argparse.Namespace) -> None:
    firmware = build(args.board, args.readable)
    size = f"{len(firmware.files)} files, {sum(map(len, firmware.files.values())) / 1024:.0f} KB"
    if args.out:
        write_out(firmware, args.out)
        print(f"Wrote {args.board} to {args.out}: {size}.")
        for library in firmware.libraries:
            print(f"The board also needs {library} from micropython-lib.")
        return
    port = args.port or ports.find()
    console = Console(file=sys.stderr)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    with bar, remote.connect(port) as board:
        task = bar.add_task(f"Flashing {port}", total=None)
        install(board, firmware, lambda done, total: bar.update(task, completed=done, total=total))
    print(f"Flashed {args.board} on {port}: {size}, verified. The board is restarting.")
