"""Turns a table's cells into numbers and times. What cannot be read becomes NaN."""

import contextlib
import datetime
import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellward.errors import UserError

Floats = NDArray[np.float64]

_SPACES = re.compile("[\\s'\u2019]")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_DURATION = re.compile(r"(?:(\d+)(?:d|\.|-|\s|\s*days?,?)\s*)?(\d+):(\d\d?):(\d\d?(?:[.,]\d+)?)")
_DATE = re.compile(
    r"(\d{1,4})[./-] ?(\d\d?)[./-] ?(\d{1,4}),?\s+(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)\s*([ap]m)?",
    re.I,
)
_EPOCH = datetime.datetime(1970, 1, 1)


def decimal_mark(columns: list[list[Any]]) -> str | None:
    """The mark that some number shows to be decimal, because it cannot be grouping there."""
    for cells in columns:
        for cell in cells:
            text = _SPACES.sub("", cell) if isinstance(cell, str) else ""
            match = re.fullmatch(r"[+\u2212-]?[\d.,]*([.,])\d*(e[+-]?\d+)?", text, re.I)
            if match and not _GROUPED["." if match[1] == "," else ","].fullmatch(text):
                return match[1]
    return None


def numbers(cells: list[Any], decimal: str) -> Floats:
    values = np.array([_number(cell, decimal) for cell in cells])
    return np.where(np.isfinite(values), values, math.nan)


def _number(cell: Any, decimal: str) -> float:
    if not isinstance(cell, str):
        return float(cell) if type(cell) in (int, float) else math.nan
    if decimal == ".":
        with contextlib.suppress(ValueError):
            return float(cell)
    text = _SPACES.sub("", cell).replace("\u2212", "-")
    grouping = "," if decimal == "." else "."
    if grouping in text and not _GROUPED[decimal].fullmatch(text):
        return math.nan
    try:
        return float(text.replace(grouping, "").replace(",", "."))
    except ValueError:
        return math.nan


def is_clock(cells: list[Any]) -> bool:
    """The column holds dates or h:mm:ss rather than numbers."""
    cell = cells[len(cells) // 2]
    return ":" in cell if isinstance(cell, str) else not isinstance(cell, int | float | None)


def clock_seconds(cells: list[Any]) -> Floats:
    """Durations as they stand; dates from the first one."""
    seconds = np.array([_duration(cell) for cell in cells])
    if not np.isnan(seconds).all():
        if np.nanmax(seconds) < 86400:  # a time of day starts again at midnight
            seconds += 86400 * np.r_[0, np.cumsum(np.diff(seconds) < -80000)]
        return seconds
    readings = [np.array([_date(cell, first) for cell in cells]) for first in (False, True)]
    fewest = min(np.isnan(reading).sum() for reading in readings)
    if fewest == len(cells):
        return readings[0]
    readings = [r - r[~np.isnan(r)][0] for r in readings if np.isnan(r).sum() == fewest]
    # Taken the wrong way round, a night lasts a month.
    readings.sort(key=lambda reading: np.nanmax(abs(reading)))
    differ = not np.allclose(readings[0], readings[-1], equal_nan=True)
    if differ and np.nanmax(abs(np.diff(readings[0]))) > 86400:
        raise UserError("its dates may have the day or the month first; use --time-column")
    return readings[0]


def _duration(cell: Any) -> float:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    match = _DURATION.fullmatch(str(cell).strip())
    if not match:
        return math.nan
    days, hours, minutes = (int(part or 0) for part in match.groups()[:3])
    return ((days * 24 + hours) * 60 + minutes) * 60 + float(match[4].replace(",", "."))


def _date(cell: Any, day_first: bool) -> float:
    text = str(cell).strip()
    with contextlib.suppress(ValueError):
        if match := _DATE.fullmatch(text):
            a, b, c, hour, minute = map(int, match.groups()[:5])
            year, month, day = (a, b, c) if a > 999 else (c, b, a) if day_first else (c, a, b)
            if match[7]:
                hour = hour % 12 + 12 * (match[7].lower() == "pm")
            moment = datetime.datetime(year + 2000 * (year < 100), month, day, hour, minute)
            return (moment - _EPOCH).total_seconds() + float(match[6].replace(",", "."))
        moment = datetime.datetime.fromisoformat(text)
        return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
    return math.nan
