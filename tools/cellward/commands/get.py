"""Show some settings, or all of them."""

import argparse
import json

from cellward.client import options, replies


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME")
    options.add_port(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    with options.connect(args) as console:
        lines = [line for name in args.names or [""] for line in console.ask(f"get {name}")]
    if args.json:
        print(json.dumps(replies.typed(replies.fields(lines)), indent=2))
    else:
        print("\n".join(lines))
