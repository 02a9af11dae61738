"""Play a measured single-cell log through the chip models and the firmware."""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import track

from cellward import logs, scenario
from cellward.errors import UserError
from cellward.fitting import profiles
from cellward.simulation import Simulation

_COLUMNS = "time_s,soc,soc_counted,cell_min_v,cell_max_v,current_a,health"
_USUAL_AH = {"nmc": 2.78, "nca": 3.0, "lfp": 2.3}
# The parallel pack stays inside the range of the pico_30s board's sensor.
_DISCHARGE_A, _CHARGE_A, _CAPACITY_AH = 300, 130, 100
_LEAD_IN_S = 60
_SETTINGS = {"hall_zeroing": "boot", "sleep_after_s": 0} | dict.fromkeys(
    ("balance_mode", "can_protocol", "rs485_protocol"), "off"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="CSV, text or xlsx")
    add("--cell", required=True, metavar="PROFILE", help="nmc, nca, lfp or a file from fit")
    add("--trace", type=Path, required=True, metavar="OUT.csv", help="write the trace here")
    add("--capacity-ah", type=float, metavar="C", help="the logged cell's capacity")
    add("--start-soc", type=float, metavar="X", help="the stored charge at boot, from 0 to 1")
    add("--gain-error", type=float, default=0, metavar="F", help="0.02 reads 2 %% too much")
    add("--offset-a", type=float, default=0, metavar="A", help="the sensor's offset, per cell")
    logs.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    for option, value, low, high in (
        ("--capacity-ah", args.capacity_ah, 0.001, 10_000),
        ("--start-soc", args.start_soc, 0, 1),
        ("--gain-error", args.gain_error, -0.9, 1),
        ("--offset-a", args.offset_a, -1000, 1000),
    ):
        if value is not None and not low <= value <= high:
            raise UserError(f"{option} must be from {low} to {high}")
    if args.trace.resolve() == args.log.resolve():
        raise UserError("--trace would overwrite the log")
    profile = profiles.load(args.cell)
    log = logs.read(args.log, logs.Options.of(args))
    capacity_ah = args.capacity_ah or profile.capacity_ah
    if not capacity_ah:
        capacity_ah = _USUAL_AH[profile.chemistry]
        print(f"No --capacity-ah was given; taking {capacity_ah} Ah", file=sys.stderr)

    sensed_a = (1 + args.gain_error) * log.current_a + args.offset_a
    parallel = 1 / max(
        -sensed_a.min() / _DISCHARGE_A, sensed_a.max() / _CHARGE_A, capacity_ah / _CAPACITY_AH
    )
    if parallel * capacity_ah < 1:
        raise UserError(
            f"{abs(sensed_a).max():g} A cannot come from {capacity_ah:g} Ah; "
            "see --capacity-ah and --current-unit"
        )

    with args.trace.open("w") as trace:
        print(_COLUMNS, file=trace)
        readings = _play(log, sensed_a * parallel, profile, capacity_ah * parallel, args.start_soc)
        console = Console(stderr=True)
        shown = track(readings, args.log.name, len(log.time_s), console=console, transient=True)
        for row, time_s in zip(shown if console.is_terminal else readings, log.time_s):
            valid, soc, counted, low, high, current, health = row
            values = (
                f"{soc / 1e4:.4f},{counted / 1e4:.4f},{low / 1e3:.3f},{high / 1e3:.3f},"
                f"{current / 1e3 / parallel:.5g},{health / 1e4:.4f}"
            )
            print(f"{time_s:.15g},{values if valid else ',' * 5}", file=trace)
    print(
        f"{len(log.time_s)} rows as a pack of {capacity_ah * parallel:.0f} Ah. The charge ends at "
        f"{soc / 100:.1f} %, and by counting alone at {counted / 100:.1f} %."
    )


def _play(
    log: logs.Log,
    sensed_a: np.ndarray,
    profile: profiles.Profile,
    pack_ah: float,
    start_soc: float | None,
) -> Iterator[list[int]]:
    """What the firmware believes at the end of each row."""
    time_s = log.time_s - log.time_s[0]
    plan = scenario.complete(
        {
            "duration_s": float(time_s[-1]) + _LEAD_IN_S,
            "pack": {"cell": profile.chemistry, "capacity_ah": float(pack_ah)},
            "settings": _SETTINGS,
        }
    )
    with tempfile.TemporaryDirectory(prefix="cellward-") as scratch:
        rows = Path(scratch) / "rows.txt"
        np.savetxt(rows, np.c_[time_s * 1e6, sensed_a, log.voltage_v, log.temp_c], fmt="%.5f")
        with Simulation(
            plan,
            entry="simulator.replay",
            rows=str(rows),
            profile=profile.to_bytes().hex() if profile.capacity_ah else None,
            start_bp=None if start_soc is None else round(start_soc * 10_000),
        ) as simulation:
            for kind, *values in simulation:
                if kind == "row":
                    yield [int(field) for field in values[0].split(",")]
                elif kind == "crash":
                    raise UserError(f"the firmware failed at {values[0]:.0f} s: {values[1]}")
                elif kind == "end":
                    return
    raise UserError("the firmware never read the cells; are the log's voltages a single cell's?")
