"""Make a cell profile from logs that each start at a full cell.

Rides or drive cycles at several temperatures work best. A slow discharge adds the capacity.
"""

import argparse
from pathlib import Path

from cellward import logs
from cellward.errors import UserError
from cellward.fitting.profiles import CHEMISTRIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="CSV, text or xlsx")
    parser.add_argument("--out", type=Path, required=True, metavar="PROFILE.json")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="default: PROFILE.png")
    parser.add_argument("--capacity-ah", type=float, metavar="C", help="default: from the logs")
    parser.add_argument("--chemistry", choices=CHEMISTRIES, help="default: from the logs")
    logs.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from cellward.fitting import fit, plot  # SciPy and Matplotlib would slow every --help

    picture = args.plot or args.out.with_suffix(".png")
    if picture.suffix.lower() not in (".png", ".svg", ".pdf") or picture == args.out:
        raise UserError("--plot must name a file of its own that ends in .png, .svg or .pdf")
    if args.out.resolve() in (path.resolve() for path in args.logs):
        raise UserError(f"--out would overwrite the log {args.out}")
    if args.capacity_ah is not None and not 0.001 <= args.capacity_ah <= 10_000:
        raise UserError("--capacity-ah must be from 0.001 to 10000")
    read = [logs.read(path, logs.Options.of(args)) for path in args.logs]
    result = fit.fit(read, args.chemistry, args.capacity_ah)
    profile = result.profile

    errors = {each.name: round(each.rms_mv, 1) for each in result.comparisons}
    args.out.write_text(profile.to_json(rms_error_mv=errors), encoding="utf-8")
    plot.save(result, picture)
    print(f"{profile.chemistry}, {profile.capacity_ah:.4g} Ah, from {result.capacity_from}")
    for each, log in zip(result.comparisons, read):
        temps = f"{log.temp_c.min():.0f} to {log.temp_c.max():.0f} degC"
        print(f"{each.rms_mv:6.1f} mV rms  {each.name}, {temps}")
    if all(each.rounds.seconds.std() < 0.1 for each in result.comparisons):
        print("No log has a changing load, so the resistances are only typical ones.")
    print(f"Wrote {args.out} and {picture}")
