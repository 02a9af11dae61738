"""Draw a trace, a recording or a cell log as a picture."""

import argparse
from pathlib import Path

from cellward.errors import UserError
from cellward.logs import options

_FORMATS = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="from sim, replay, monitor, the app, or a tester")
    parser.add_argument(
        "-o", "--out", type=Path, metavar="PICTURE", help="PNG, SVG or PDF (default: FILE as .png)"
    )
    parser.add_argument(
        "--columns", metavar="NAME,...", help="draw these columns instead of the usual ones"
    )
    options.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from cellward.client import plotting  # matplotlib is too slow to load for `cellward --help`

    series = plotting.Series.read(args.file, options.Options.of(args))
    out = args.out or args.file.with_suffix(".png")
    if out.suffix.lower() not in _FORMATS:
        raise UserError(f"{out} must end in one of {', '.join(_FORMATS)}")
    columns = [name.strip().lower() for name in args.columns.split(",")] if args.columns else None
    plotting.draw(series, columns, args.file.name).savefig(out)
    print(out)
