"""Watch the pack live, and record it to CSV.

It goes on through a lost link. Without a terminal it prints a line a second.
"""

import argparse
import contextlib
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from rich.live import Live

from cellward.client import live_view, options, replies
from cellward.client.console import Console
from cellward.client.recording import Recording, Sample

_PERIOD_S = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_port(parser)
    parser.add_argument("--csv", type=Path, metavar="OUT.csv", help="add the samples to this file")
    parser.add_argument("--count", type=options.positive, metavar="N", help="stop after N samples")
    parser.add_argument("--json", action="store_true", help="print a line of JSON per sample")


def run(args: argparse.Namespace) -> None:
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        console = stack.enter_context(options.connect(args))
        cells = replies.fields(console.ask("get cells")).get("cells", "")
        recording = live = None
        if args.csv:
            recording = Recording(args.csv, int(cells) if cells.isdecimal() else 0)
            stack.callback(recording.close)
        if sys.stdout.isatty() and not args.json:
            live = stack.enter_context(Live(auto_refresh=False))
        for number, sample in enumerate(_samples(console), 1):
            if recording:
                recording.add(sample)
            if live:
                live.update(live_view.panel(sample, console.port), refresh=True)
            else:
                print(_as_json(sample) if args.json else live_view.one_line(sample), flush=True)
            if number == args.count:
                return


def _samples(console: Console) -> Iterator[Sample]:
    while True:
        due = time.monotonic() + _PERIOD_S
        yield Sample.take(console)
        time.sleep(max(0, due - time.monotonic()))


def _as_json(sample: Sample) -> str:
    return json.dumps(
        {
            "time": sample.time.isoformat(timespec="milliseconds"),
            **replies.typed(sample.status),
            "cells_mv": [cell.mv for cell in sample.cells],
        }
    )
