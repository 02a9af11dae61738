"""Load a cell profile onto a board, or show which one it uses."""

import argparse
import zlib

from cellward.client import options, replies
from cellward.errors import UserError

_BYTES_PER_LINE = 52


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument("file", nargs="?", metavar="PROFILE.json", help="from cellward fit")
    what.add_argument("--reset", action="store_true", help="go back to the built-in profile")
    options.add_port(parser)
    options.add_pin(parser)


def run(args: argparse.Namespace) -> None:
    commands = _upload(args.file) if args.file else ["profile reset"] * args.reset
    with options.connect(args) as console:
        if commands:
            with options.unlocked(console, args.pin):
                for command in commands:
                    console.ask(command)
        state = replies.fields(console.ask("profile"))
    print(f"The board uses a {state['profile']} profile, with checksum {state['crc']}.")


def _upload(name: str) -> list[str]:
    from cellward.fitting import profiles  # NumPy would slow every --help

    profile = profiles.load(name)
    if not profile.capacity_ah:
        raise UserError(f"{name} is built in: use --reset, and set the chemistry")
    record = profile.to_bytes()
    parts = (record[at : at + _BYTES_PER_LINE] for at in range(0, len(record), _BYTES_PER_LINE))
    lines = [f"profile add {part.hex()}" for part in parts]
    return ["profile begin", *lines, f"profile save {zlib.crc32(record):08x}"]
