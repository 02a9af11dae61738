"""The checks that take too long for every test run: `python tests/long_runs.py --help`."""

import argparse
import csv
import functools
import io
import multiprocessing
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

SUPPORT = Path(__file__).parent / "support"
sys.path.insert(0, str(SUPPORT))

import mutation  # noqa: E402
import rewritten  # noqa: E402
from campaign import runs  # noqa: E402
from campaign.workers import Worker  # noqa: E402
from cellward import scenario, tree, unix_port  # noqa: E402
from cellward.flashing.build import port_of  # noqa: E402
from cellward.flashing.shrinking import shrink  # noqa: E402


def workers(args, scratch):
    """What starts a worker: on the sources of a commit, or on what `flash` gives each board."""
    if args.commit:
        git = ["git", "-C", tree.ROOT, "archive", args.commit]
        archive = subprocess.run(git, stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(scratch, filter="data")
        return functools.partial(Worker, args.python, sources=scratch)
    for board in tree.boards():
        if port_of(board).rewritten and not args.sources:
            rewritten.write_tree(shrink(rewritten.sources(board), board)[0], Path(scratch, board))
    return functools.partial(Worker, args.python, rewritten=scratch)


def run_seeds(draw, args):
    seeds = args.seeds or range(args.first, args.first + args.count)
    seeds = [seed for seed in seeds if args.board in (None, runs.board_of(seed))]
    if args.shrink:
        args.shrink.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        return runs.Run(draw, workers(args, scratch), args.shrink).through(seeds, args.jobs)


def run_files(args):
    failures = 0
    with tempfile.TemporaryDirectory() as scratch, workers(args, scratch)() as worker:
        for path in args.files:
            broken = worker.judge(scenario.load(path), "day" if args.day else "harm")[0]
            failures += bool(broken)
            breaches = [f"{t:.2f} s: {rule}; {detail}" for rule, (t, detail) in broken.items()]
            print(f"{path}: {', '.join(breaches) or 'breaks no rule'}")
    return failures


def run_month(args):
    with tempfile.TemporaryDirectory() as scratch, workers(args, scratch)() as worker:
        lines = worker.call("trace", scenario.load(scenario.BUILT_IN / "month.toml"))
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    faults = {row["faults"] for row in rows} - {"", "charge_undertemp"}
    first, last = (100 * float(row["true_soc_std"]) for row in (rows[0], rows[-1]))
    print(
        f"spread: {first:.2f} points, then {last:.2f}; ends {rows[-1]['state']}; faults: {faults}"
    )
    return bool(faults) or last >= first or rows[-1]["state"] != "full"


def run_mutation(args):
    mutants = list(mutation.mutants(args.modules or mutation.TARGETS))
    for module in {mutant[0] for mutant in mutants}:
        unchanged = (tree.ROOT / "bms" / f"{module}.py").read_text()
        assert mutation.survives((module, 0, "", unchanged)), "the tests fail without a mutation"
    survivors = 0
    with multiprocessing.get_context("fork").Pool(args.jobs) as pool:
        for mutant, survives in zip(mutants, pool.imap(mutation.survives, mutants)):
            survivors += survives
            if survives:
                print("bms/{}.py:{}: {}".format(*mutant), flush=True)
    print(f"{len(mutants)} mutants, {survivors} survived")
    return 0


def run_fuzz(args):
    code = f"import bus_peer, fuzz\nfor seed in range({args.seeds}):\n"
    code += "    fuzz.console(seed, 1000)\n    fuzz.storage(seed, 200)"
    code += "\n    for name in bus_peer.PROTOCOLS:\n        bus_peer.fuzz(name, seed, 1000)"
    with unix_port.environment(SUPPORT) as env:
        status = subprocess.run(unix_port.running(code), env=env).returncode
    verdict = "failed" if status else "passed"
    lines, memories = 1000 * args.seeds, 200 * args.seeds
    print(f"{lines} inputs to each parser and {memories} damaged memories: {verdict}")
    return status


def add_firmware_arguments(parser):
    python = shutil.which("pypy3") or sys.executable
    parser.add_argument("--python", default=python, help="PyPy 3.9 or newer is ten times as fast")
    parser.add_argument("--commit", help="judge the device code of this commit")
    parser.add_argument("--sources", action="store_true", help="do not rewrite for an STM32")


def add_campaign(parser, draw, count):
    add_firmware_arguments(parser)
    parser.add_argument("seeds", nargs="*", type=int, help="in place of --first and --count")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=count)
    parser.add_argument("--board", choices=tree.boards(), help="only that board's seeds")
    parser.add_argument("--shrink", type=Path, metavar="DIR", help="for short files of failures")
    parser.set_defaults(run=functools.partial(run_seeds, draw))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    kinds = parser.add_subparsers(required=True)
    harm = kinds.add_parser("campaign", help="random use, settings, faults and restarts")
    add_campaign(harm, runs.harm, 20_000)
    add_campaign(kinds.add_parser("days", help="ordinary vehicles and chargers"), runs.day, 2000)
    files = kinds.add_parser("judge", help="scenario files, by the campaign's rules")
    add_firmware_arguments(files)
    files.add_argument("files", nargs="+", type=Path)
    files.add_argument("--day", action="store_true", help="also by the promises to the rider")
    files.set_defaults(run=run_files)
    month = kinds.add_parser("month", help="the built-in month of an uneven e-bike pack")
    add_firmware_arguments(month)
    month.set_defaults(run=run_month)
    mutants = kinds.add_parser("mutation", help="disable each line of the protection in turn")
    mutants.add_argument("modules", nargs="*")
    mutants.set_defaults(run=run_mutation)
    fuzz = kinds.add_parser("fuzz", help="the console and RS-485 parsers, and the storage reader")
    fuzz.add_argument("--seeds", type=int, default=50)
    fuzz.set_defaults(run=run_fuzz)
    args = parser.parse_args()
    return bool(args.run(args))


if __name__ == "__main__":
    sys.exit(main())
