"""Measures the charge estimate through `cellward replay`, on runs that its profile never saw.

    python tests/support/accuracy.py ../shared/cells OUT [--leave-out temperature] [CASE...]

It takes about 25 minutes, and goes on where it left off if OUT holds earlier results.

With --float, the filter's floating-point twin stands in for the board, and takes seconds a case.
--tune NOISE_MV=14 does the same with another value of a constant in bms/gauge/.
"""

import argparse
import functools
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cellward import logs
from cellward.errors import UserError
from cellward.fitting import estimate, profiles
from cellward.fitting.fit import fit
from cellward.fitting.tuning import tuning

LAYERED = {"lg_18650hg2": 2.7807, "panasonic_18650pf": 2.9973}  # Ah, the basis of soc_ref
LFP = {"a123_lfp_uccs": 2.0602}
# The cells, the sensor's gain error and offset in C, and the true charge at boot.
CASES = {
    "sensor": (LAYERED, 0.02, 0.02, 1),
    "boot": (LAYERED, 0, 0, 0.7),
    "true": (LAYERED, 0, 0, 1),
    "lfp-sensor": (LFP, 0.02, 0.02, 1),
    "lfp-true": (LFP, 0, 0, 1),
}
ON_REQUEST = {
    "lfp-built-in": (LFP, 0.02, 0.02, 1),
    "negative": (LAYERED, 0.02, -0.02, 1),
    "lfp-negative": (LFP, 0.02, -0.02, 1),
}
ALL = CASES | ON_REQUEST

read_log = functools.cache(logs.read)


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def profile_without(run, leave_out, out):
    """Fitted to the cell's other logs. The slow discharge at 25 degC always stays."""
    tag = run.stem if leave_out == "run" else run.stem.split("_")[-1]
    target = out / f"{run.parent.name}-without-{tag}.json"
    if not target.exists():
        others = sorted(run.parent.glob("*.csv"))
        kept = [p for p in others if p.stem == "ocv_25c" or not f"_{p.stem}".endswith(f"_{tag}")]
        target.write_text(fit([read_log(path) for path in kept]).profile.to_json())
    return target


def replayed(run, number, case, leave_out, out, tuned=None):
    """The log's rows, and the trace's: the board's, or its twin's if that is `tuned`."""
    cells, gain, offset_c, true_start = ALL[case]
    header, *lines = run.read_text().splitlines()
    rows = table(run)
    first = int(np.argmax(rows["soc_ref"] <= true_start))
    stored = true_start if true_start == 1 else (0.4, 1)[number % 2]
    cell = "lfp" if case == "lfp-built-in" else profile_without(run, leave_out, out)
    if tuned:
        rows, profile = rows[first:], profiles.load(str(cell))
        amps = (1 + gain) * rows["current_a"] + offset_c * cells[run.parent.name]
        rates = amps / (profile.capacity_ah or cells[run.parent.name])
        return rows, in_floating_point(rows, rates, profile, tuned, stored)
    trace = out / f"{case}-{leave_out}-{run.parent.name}-{run.name}"
    if not trace.exists():
        (out / "log.csv").write_text("\n".join([header, *lines[first:]]))
        options = {
            "--cell": cell,
            "--trace": out / "trace.csv",
            "--start-soc": stored,
            "--gain-error": gain,
            "--offset-a": offset_c * cells[run.parent.name],
        }
        if case == "lfp-built-in":
            options["--capacity-ah"] = cells[run.parent.name]
        command = [sys.executable, "-m", "cellward", "replay", str(out / "log.csv")]
        command += [f"{name}={value}" for name, value in options.items()]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        (out / "trace.csv").rename(trace)
    return rows[first:], table(trace)


def in_floating_point(rows, rates, profile, tuned, stored):
    """As in a replay, each row holds from the time of the one before."""
    ends = np.round((rows["time_s"] - rows["time_s"][0]) / estimate.STEP_S).astype(int)
    steps = np.diff(ends, prepend=-1)
    readings = (np.repeat(each, steps) for each in (rates, rows["voltage_v"], rows["temp_c"]))
    shown, counted = estimate.follow(profile, tuned, *readings, stored)
    volts = dict.fromkeys(("cell_min_v", "cell_max_v"), rows["voltage_v"])
    return {"soc": shown[ends], "soc_counted": counted[ends], **volts}


def change(text):
    name, value = text.split("=")
    return name, float(value)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(ALL))
    parser.add_argument("--leave-out", choices=["run", "temperature"], default="run")
    parser.add_argument("--float", action="store_true")
    parser.add_argument("--tune", type=change, action="append", default=[], metavar="NAME=VALUE")
    args = parser.parse_intermixed_args()
    try:
        tuned = tuning(dict(args.tune)) if args.float or args.tune else None
    except UserError as error:
        parser.error(str(error))
    args.out.mkdir(exist_ok=True)
    cases = args.cases or list(CASES)
    figure = Figure(figsize=(3.2 * len(cases), 3.4), layout="constrained")
    for case, axes in zip(cases, figure.subplots(1, len(cases), squeeze=False)[0]):
        runs = [run for cell in ALL[case][0] for run in sorted((args.cells / cell).glob("drive*"))]
        errors, worst_mv = {"soc_counted": [], "soc": []}, 0
        for number, run in enumerate(runs):
            rows, trace = replayed(run, number, case, args.leave_out, args.out, tuned)
            hours = (rows["time_s"] - rows["time_s"][0]) / 3600
            judged = hours >= (1 / 6 if case == "boot" else 0)
            for column, colour in zip(errors, ("0.7", "C0")):
                error = 100 * (trace[column] - rows["soc_ref"])
                errors[column].append(error[judged])
                label = None if number else {"soc": "estimate"}.get(column, "counting")
                axes.plot(hours, error, colour, lw=0.8, label=label, zorder=len(column) < 4)
            misses = [abs(trace[c] - rows["voltage_v"]).max() for c in ("cell_min_v", "cell_max_v")]
            worst_mv = np.max([worst_mv, 1000 * np.max(misses)])
        how = "in floating point" if tuned else f"voltages within {worst_mv:.1f} mV"
        print(f"{case}: {len(runs)} runs, {how}")
        for column, each in errors.items():
            rms = [np.sqrt(np.mean(error**2)) for error in each]
            worst = runs[np.argmax(rms)]
            print(
                f"  {column}: RMSE {np.mean(rms):.2f} mean, {max(rms):.2f} worst "
                f"({worst.parent.name}/{worst.stem}); "
                f"largest error {max(abs(error).max() for error in each):.2f}",
                flush=True,
            )
        axes.set(title=case, xlabel="hours")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("error, points of charge")
    figure.axes[0].legend(loc="upper left")
    figure.savefig(args.out / ("float.png" if tuned else "accuracy.png"), dpi=90)


if __name__ == "__main__":
    main()
