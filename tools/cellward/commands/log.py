"""Print the board's event log, oldest first."""

import argparse
import json

from cellward.client import options, replies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "count", nargs="?", type=options.positive, metavar="COUNT", help="only the newest events"
    )
    options.add_port(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    with options.connect(args) as console:
        lines = console.lines(f"log {args.count or ''}")
        if args.json:
            events = [replies.typed(replies.fields(line.split())) for line in lines]
            print(json.dumps(events, indent=2))
        else:
            for line in lines:  # as they come: a full log is slow at 9600 baud
                print(line, flush=True)
