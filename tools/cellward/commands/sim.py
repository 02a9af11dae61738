"""Run the firmware against a simulated pack.

Without a scenario it shows a ride and a charge, live.
"""

import argparse
import contextlib
import signal
import sys
from collections.abc import Iterable
from pathlib import Path

from cellward import links, scenario
from cellward.sim_views import Dashboard, Timeline
from cellward.simulation import Message, Simulation

_DEMO_SPEED = 25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    built_in = ", ".join(sorted(path.stem for path in scenario.BUILT_IN.glob("*.toml")))
    parser.add_argument("scenario", nargs="?", type=Path, help=f"a TOML file, or one of {built_in}")
    parser.add_argument("--trace", type=Path, metavar="OUT.csv", help="write the trace here")
    parser.add_argument(
        "--links", type=Path, metavar="DIR", help=f"offer the ports {', '.join(links.NAMES)} here"
    )
    parser.add_argument(
        "--storage", type=Path, metavar="DIR", help="keep the board's non-volatile memory here"
    )
    parser.add_argument("--speed", type=_speed, metavar="N|max", help="times real time")
    parser.add_argument("--live", action="store_true", help="show the live view for any scenario")
    parser.add_argument(
        "--image",
        type=Path,
        metavar="UF2",
        help="run on an emulated Pico with this MicroPython image, slower than real time",
    )


def run(args: argparse.Namespace) -> None:
    path = args.scenario or Path("ride")
    if not path.exists() and (scenario.BUILT_IN / f"{path}.toml").exists():
        path = scenario.BUILT_IN / f"{path}.toml"
    plan = scenario.load(path)
    live = (args.live or not args.scenario) and sys.stdout.isatty()
    speed = args.speed
    if speed is None:
        speed = 1 if args.links else _DEMO_SPEED if live else 0

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that the links are removed
    with contextlib.ExitStack() as stack:
        trace = stack.enter_context(args.trace.open("w", buffering=1)) if args.trace else None
        ends = stack.enter_context(links.pseudo_terminals(args.links)) if args.links else {}
        simulation: Iterable[Message]
        if args.image:
            from cellward.emulator.emulation import Emulation, commissioned_board  # slow to load

            board = stack.enter_context(commissioned_board(args.image, plan, args.storage))
            simulation = Emulation(board, links=ends, speed=speed, view=live)
        else:
            simulation = stack.enter_context(
                Simulation(plan, storage=args.storage, links=ends, speed=speed, view=live)
            )
        view = (
            Dashboard(f"Cellward: simulated {plan['board']}", plan["duration_s"])
            if live
            else Timeline(plan["duration_s"], progress=not args.links)
        )
        stack.callback(view.close)
        for message in simulation:
            if trace and message[0] == "row":
                trace.write(message[1] + "\n")
            view.show(message)


def _speed(text: str) -> float:
    if text == "max":
        return 0
    with contextlib.suppress(ValueError):
        if 0.001 <= float(text) < float("inf"):
            return float(text)
    raise argparse.ArgumentTypeError("give a number above 0, or max")
