"""The `cellward` command.

Each module in `cellward.commands` is one subcommand: its docstring is the help,
`add_arguments(parser)` declares the options and `run(args)` does the work.
"""

import argparse
import importlib
import pkgutil
import sys

from cellward import commands
from cellward.errors import UserError


def _parser(argv: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cellward", description="Simulate, flash, set up and watch a Cellward BMS."
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    if argv and argv[0] in names:
        names = argv[:1]  # the others' imports would only slow the start
    for name in names:
        command = importlib.import_module(f"cellward.commands.{name}")
        about = command.__doc__ or ""
        subparser = subparsers.add_parser(name, help=about.splitlines()[0], description=about)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    args = _parser(argv).parse_args(argv)
    try:
        args.run(args)
    except UserError as error:
        problem = str(error)
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        return 130
    else:
        return 0
    print(f"cellward: {problem}", file=sys.stderr)
    return 1
