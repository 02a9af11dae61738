"""The options that all commands for a board share."""

import argparse
import contextlib
import getpass
import os
import sys
from collections.abc import Iterator

from cellward.client import replies
from cellward.client.console import BAUD, Console
from cellward.errors import UserError


def add_port(parser: argparse.ArgumentParser) -> None:
    # Without defaults, so that a subcommand's parser does not overwrite its parent's result.
    parser.add_argument(
        "--port",
        default=argparse.SUPPRESS,
        help="the serial port (default: $CELLWARD_PORT, or the one board on USB)",
    )
    parser.add_argument(
        "--baud", type=positive, default=argparse.SUPPRESS, help=f"its speed (default: {BAUD})"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")


def add_pin(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pin", metavar="DIGITS", help="unlocks the wireless console")


def positive(text: str) -> int:
    if not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError("give a whole number above 0")
    return int(text)


def connect(args: argparse.Namespace) -> Console:
    port = getattr(args, "port", None) or os.environ.get("CELLWARD_PORT")
    return Console(port, getattr(args, "baud", BAUD))


@contextlib.contextmanager
def unlocked(console: Console, pin: str | None) -> Iterator[None]:
    """Unlock a read-only console for the block, and leave it as it was found."""
    if replies.fields(console.ask("status")).get("locked") != "1":
        yield
        return
    if pin is None and sys.stdin.isatty():
        pin = getpass.getpass("PIN: ")
    if not pin:
        raise UserError("this console is read-only; unlock it with --pin, or use USB")
    console.ask(f"unlock {pin}")
    try:
        yield
    finally:
        with contextlib.suppress(UserError):  # the unlock also runs out by itself
            console.ask("lock")
