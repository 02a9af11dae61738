"""Makes a Log of a table: settles units and the current's sign, or says why it cannot."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cellward.errors import UserError
from cellward.logs import tables, values
from cellward.logs.log import Log
from cellward.logs.options import UNITS, Options
from cellward.logs.values import Floats

_DISCHARGING = re.compile(r"^d$|dch|dis", re.I)


def read(path: Path, options: Options | None = None) -> Log:
    """Whatever had to be assumed is said on standard error."""

    def note(text: str) -> None:
        print(f"{path}: {text}", file=sys.stderr)

    try:
        return _Reader(path, options or Options(), note).log()
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


class _Reader:
    def __init__(self, path: Path, options: Options, note: Callable[[str], None]) -> None:
        self._name = path.name
        self._options = options
        self._note = note
        table = tables.find(path, options)
        self._columns = table.columns
        self._lines = [number for number, _ in table.rows]
        self._cells: dict[str, list[Any]] = {
            kind: [row[column.index] if column.index < len(row) else "" for _, row in table.rows]
            for kind, column in table.columns.items()
        }
        if len(self._lines) < 2:
            raise UserError("it has fewer than two rows of data")
        numeric = [self._cells[kind] for kind in reversed(UNITS) if kind in self._cells]
        self._decimal = options.decimal or values.decimal_mark(numeric) or self._mark_of_volts()

    def log(self) -> Log:
        clock = values.is_clock(self._cells["time"])
        time = values.clock_seconds(self._cells["time"]) if clock else self._numbers("time")
        raw = {"time": time, "current": self._numbers("current")}
        raw["voltage"] = self._numbers("voltage")
        self._rows = rows = self._usable_rows(raw)
        time, current, voltage = (column[rows] for column in raw.values())

        in_mv = np.median(voltage) > 1000
        voltage_v = self._converted("voltage", voltage, "mv" if in_mv else "v")
        self._check_range("voltage", voltage_v, 0.5, 5, "V, which is not a single cell's")
        usual_step = 0.05 <= np.median(np.diff(time)) <= 60
        time_s = time if clock else self._converted("time", time, "s" if usual_step else None)
        small = abs(current).max() <= 100 and not in_mv
        current_a = self._converted("current", current, "a" if small else None)
        self._check_steps(time_s, current_a)
        current_a = self._signed(time_s, current_a, voltage_v)
        return Log(self._name, time_s, current_a, voltage_v, self._temperatures(time_s))

    def _mark_of_volts(self) -> str:
        """Every number could be read either way, but 3,700 must be a cell's voltage."""
        comma = any("," in str(cell) for cell in self._cells["voltage"])
        point = any("." in str(cell) for cell in self._cells["voltage"])
        unit = self._options.units.get("voltage", self._columns["voltage"].unit)
        return "," if (point if unit == "mv" else comma) else "."

    def _numbers(self, kind: str) -> Floats:
        return values.numbers(self._cells[kind], self._decimal)

    def _usable_rows(self, raw: dict[str, Floats]) -> np.ndarray:
        """All but a footer or a last line that was cut short, oldest first."""
        good = np.isfinite(raw["time"] + raw["current"] + raw["voltage"])
        end = int(np.flatnonzero(good)[-1]) + 1 if good.sum() > 1 else len(good)
        if not good[:end].all() or len(good) - end > 5:
            row = int(np.argmin(good))
            kind = next(kind for kind, column in raw.items() if np.isnan(column[row]))
            cell = str(self._cells[kind][row] or "")
            hint = "; see --decimal" if re.fullmatch(r"[-\d]*[.,][\d.,]*", cell) else ""
            raise UserError(f"line {self._lines[row]}: {cell!r} is not a {kind}{hint}")
        if end < len(good):
            self._note(f"ignoring the end from line {self._lines[end]}, which is not data")
        rows = np.arange(end)
        return rows[::-1] if (np.diff(raw["time"][rows]) <= 0).all() else rows

    def _converted(self, kind: str, numbers: Floats, likely: str | None) -> Floats:
        column = self._columns[kind]
        unit = self._options.units.get(kind, column.unit)
        if not unit and not likely:
            raise UserError(f"{column.name} has no unit; give it with --{kind}-unit")
        if not unit and kind != "voltage":
            self._note(f"{column.name} has no unit; taking --{kind}-unit {likely}")
        factor, offset = UNITS[kind][unit or likely or ""]
        return numbers * factor + offset

    def _check_range(
        self, kind: str, numbers: Floats, low: int | float, high: int, why: str
    ) -> None:
        outside = (numbers < low) | (numbers > high)
        if outside.any():
            row = int(np.argmax(outside))
            raise UserError(
                f"line {self._lines[self._rows[row]]}: {self._columns[kind].name} is "
                f"{numbers[row]:g} {why}; see --{kind}-column and --{kind}-unit"
            )

    def _check_steps(self, time_s: Floats, current_a: Floats) -> None:
        steps = np.diff(time_s)
        if (steps < 0).any():
            line = self._lines[self._rows[np.argmax(steps < 0) + 1]]
            raise UserError(f"line {line}: the time runs backwards; see --time-column")
        if not steps.any():
            raise UserError("the time stands still; see --time-column")
        moved_ah = abs(current_a[1:]) * steps / 3600
        gaps = (steps > max(600, 20 * np.median(steps))) & (moved_ah > 0.01 * moved_ah.sum())
        if gaps.any():
            row = int(np.argmax(gaps))
            self._note(
                f"line {self._lines[self._rows[row + 1]]} follows a gap of {steps[row]:.0f} s; "
                f"taking its {current_a[row + 1]:g} A to have flowed throughout"
            )

    def _signed(self, time_s: Floats, current_a: Floats, voltage_v: Floats) -> Floats:
        """Charging raises the voltage, at once and in the long run. That shows the sign."""
        if "status" in self._cells and current_a.min() >= 0:
            status = np.array([bool(_DISCHARGING.search(str(s))) for s in self._cells["status"]])
            if status.any():
                return np.where(status[self._rows], -current_a, current_a)
        if self._options.positive:
            return current_a if self._options.positive == "charge" else -current_a
        if not current_a.any():
            return current_a
        jumps = np.diff(current_a)
        together = (jumps * np.diff(voltage_v))[abs(jumps) > 0.1 * abs(current_a).max()]
        at_once = together.sum() / abs(together).sum() if together.any() else 0
        charge = np.cumsum(current_a * np.diff(time_s, prepend=time_s[0]))
        varies = np.ptp(voltage_v) > 0.003 and np.ptp(charge) > 0
        in_the_end = np.corrcoef(charge, voltage_v)[0, 1] if varies else 0
        one_sided = current_a.min() >= 0
        if one_sided and len(together) > 20 and abs(at_once) < 0.85:
            raise UserError(
                "the current is never negative, yet the voltage shows both charging and "
                "discharging; export a signed current, or insist with --positive"
            )
        evidence = at_once if abs(at_once) > 0.6 else in_the_end if abs(in_the_end) > 0.6 else 0
        if not evidence and self._columns["current"].name != "current_a":
            raise UserError("it does not show what a positive current does; say with --positive")
        if evidence < 0:
            self._note("the voltage shows that a positive current discharges; reading it so")
            return -current_a
        return current_a

    def _temperatures(self, time_s: Floats) -> Floats:
        fixed = self._options.temp_c
        if fixed is not None and not -45 <= fixed <= 100:
            raise UserError("--temp-c must be from -45 to 100")
        logged = self._numbers("temp")[self._rows] if "temp" in self._cells else np.array([])
        known = np.isfinite(logged)
        if fixed is None and not known.any():
            self._note("it has no temperature; taking 25 degC (see --temp-c and --temp-column)")
            fixed = 25
        if fixed is not None:
            return np.full(len(time_s), float(fixed))
        logged = np.where(known, logged, np.interp(time_s, time_s[known], logged[known]))
        temp_c = self._converted("temp", logged, "c" if np.median(logged) < 55 else None)
        self._check_range("temp", temp_c, -45, 100, "degC")
        return temp_c
