"""Change and store settings.

Several pairs of name and value are applied together or not at all.
"""

import argparse
import json

from cellward.client import options, replies
from cellward.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="+", metavar="NAME VALUE", help="or NAME=VALUE")
    options.add_port(parser)
    options.add_pin(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    words = [part for word in args.words for part in word.split("=") if part]
    if len(words) % 2 or not words:
        raise UserError("give a value after each name, as in: cellward set cell_ov_mv 4150")
    changes = dict(zip(words[::2], words[1::2]))
    with options.connect(args) as console:
        with options.unlocked(console, args.pin):
            console.change(changes)
        stored = [line for name in changes for line in console.ask(f"get {name}")]
    if args.json:
        print(json.dumps(replies.typed(replies.fields(stored)), indent=2))
    else:
        print("\n".join(stored))
