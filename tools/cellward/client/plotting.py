"""Draws the columns of a trace, a recording or a cell log over time."""

import csv
import dataclasses
import itertools
import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cellward.errors import UserError
from cellward.logs import reader, values
from cellward.logs.options import Options
from cellward.logs.values import Floats
from cellward.text_files import read_text

# Each panel's label, and the columns that it shows where the file has them.
_PANELS = {
    "Pack (V)": ("pack_v", "true_pack_v", "true_link_v"),
    "Cells (V)": ("cell_max_v", "cell_min_v", "voltage_v", "true_cell_max_v", "true_cell_min_v"),
    "Current (A)": ("current_a", "true_current_a"),
    "Charge (%)": ("soc_pct", "soc", "true_soc", "soc_ref"),
    "Temperature (°C)": ("temp_max_c", "temp_min_c", "temp_c"),
}
_FRACTIONS = ("soc", "true_soc", "soc_ref")
_TEXTS = ("time", "state", "faults", "warnings", "balancing")
_OWN_COLUMNS = {"state", "cell_min_v", "soc_ref"}  # no tester writes these


@dataclasses.dataclass
class Series:
    time_s: Floats
    numbers: dict[str, Floats]
    texts: dict[str, list[str]]

    @classmethod
    def read(cls, path: Path, options: Options) -> "Series":
        columns = _own_table(path)
        if not columns:
            log = reader.read(path, options)
            numbers = {"voltage_v": log.voltage_v, "current_a": log.current_a, "temp_c": log.temp_c}
            return cls(log.time_s, numbers, {})
        texts = {name: columns.pop(name) for name in _TEXTS if name in columns}
        mark = options.decimal or values.decimal_mark(list(columns.values())) or "."
        numbers = {name: values.numbers(cells, mark) for name, cells in columns.items()}
        for name, cells in columns.items():
            if unread := [
                cell for cell in itertools.compress(cells, np.isnan(numbers[name])) if cell
            ]:
                print(
                    f"{path}: left out {len(unread)} of {name}, such as {unread[0]!r}",
                    file=sys.stderr,
                )
        time_s = numbers.pop("time_s")
        timed = np.isfinite(time_s)
        if timed.sum() < 2:
            raise UserError(f"{path} needs at least two rows with a time")
        return cls(
            time_s[timed],
            {name: each[timed] for name, each in numbers.items() if np.isfinite(each[timed]).any()},
            {name: list(itertools.compress(cells, timed)) for name, cells in texts.items()},
        )


def _own_table(path: Path) -> dict[str, list[str]]:
    """The columns of a file that Cellward wrote, which a spreadsheet may have saved since."""
    lines = read_text(path).split("\n")
    start = next((n for n, line in enumerate(lines) if "time_s" in line.lower()), None)
    if start is None:
        return {}
    delimiter = max(",;\t|", key=lines[start].count)
    try:
        header, *rows = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return {}
    names = [name.strip().lower() for name in header]
    if "time_s" not in names or not _OWN_COLUMNS.intersection(names):
        return {}
    for number, row in enumerate(rows, start + 2):
        if any(row[len(names) :]):
            raise UserError(f"{path}, line {number}: there are more fields than in the header")
    return {
        name: [row[index].strip() if index < len(row) else "" for row in rows]
        for index, name in enumerate(names)
    }


def draw(series: Series, columns: list[str] | None, title: str) -> Figure:
    """With `columns`, a panel for each of them."""
    for name in columns or ():
        if name not in series.numbers:
            raise UserError(f"no numbers in a column {name}; there are {', '.join(series.numbers)}")
    wanted = {name: (name,) for name in columns} if columns else _PANELS
    panels = {label: [n for n in names if n in series.numbers] for label, names in wanted.items()}
    panels = {label: names for label, names in panels.items() if names}
    if not panels:
        raise UserError(f"{title} holds no readings; choose what to draw with --columns")

    span_s = np.ptp(series.time_s)
    unit, seconds = ("h", 3600) if span_s > 5 * 3600 else ("min", 60) if span_s > 600 else ("s", 1)
    time = series.time_s / seconds
    strip = _labels(series)
    heights = [1.9] * len(panels) + ([0.3 + 0.2 * len(strip)] if strip else [])
    figure = Figure(figsize=(11, sum(heights) + 0.8), dpi=120, layout="constrained")
    figure.suptitle(title, parse_math=False)
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for panel, (label, names) in zip(axes, panels.items()):
        for name in names:
            scale = 100 if name in _FRACTIONS and not columns else 1
            style = "--" if name.startswith("true_") or name.endswith("_ref") else "-"
            panel.plot(time, scale * series.numbers[name], style, linewidth=1.1, label=name)
        panel.set_ylabel(label, parse_math=False)
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.grid(alpha=0.3)
        if not columns:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    if strip:
        _draw_strip(axes[-1], time, strip)
    axes[-1].set_xlabel(f"Time ({unit})")
    return figure


def _labels(series: Series) -> dict[tuple[str, str], list[bool]]:
    """For each state and fault that occurs, as (column, name), the rows in which it holds."""
    strip = {}
    for column in ("state", "faults"):
        rows = [text.split("|") for text in series.texts.get(column, [])]
        for name in dict.fromkeys(name for row in rows for name in row if name):
            strip[column, name] = [name in row for row in rows]
    return strip


def _draw_strip(panel: Axes, time: Floats, strip: dict[tuple[str, str], list[bool]]) -> None:
    for level, ((column, _), rows) in enumerate(strip.items()):
        edges = np.flatnonzero(np.diff(np.r_[False, rows, False])).clip(max=len(time) - 1)
        spans = [(time[start], time[end] - time[start]) for start, end in edges.reshape(-1, 2)]
        colour = "tab:red" if column == "faults" else "tab:gray"
        panel.broken_barh(spans, (level - 0.35, 0.7), color=colour)
    panel.set_yticks(range(len(strip)), [name for _, name in strip], parse_math=False, size="small")
    panel.invert_yaxis()
    panel.grid(axis="x", alpha=0.3)
