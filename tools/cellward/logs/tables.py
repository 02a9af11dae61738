"""Finds the table in a text file or a workbook, and its columns by their names and units."""

import csv
import dataclasses
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from cellward.errors import UserError
from cellward.logs.options import UNITS, Options
from cellward.text_files import read_text

_LONGEST_PREAMBLE = 300  # lines

# Names without spaces, punctuation and units. An earlier pattern wins over a later one.
_OF_CELL = "(cell|batt|battery|bat|terminal|measured|actual)?"
_NAMES = {
    "time": (
        "(test|total|prog|program|elapsed|run)(time)?",
        "time|zeit|seconds|sec",
        "t|relativetime",
        "timestamp|datetime|dpttime|absolutetime|systemtime|date",
    ),
    "current": (f"{_OF_CELL}(current|curr|cur|amps|strom|i){_OF_CELL}",),
    "voltage": (f"{_OF_CELL}(voltage|volts|volt|spannung|u|v|ecell|ewe){_OF_CELL}",),
    "temp": (
        r"(cell|batt|battery|surface|case)(temp|temperature)\d*|(temp|temperature)(cell|measured)",
        r"(aux|log)?(temp|temperature|temperatur)\d*|t\d*",
        r"(ambient|chamber|env)(temp|temperature)\d*",
    ),
    "status": ("status|state|mode|md|steptype|stepname",),
}
_SPELLINGS = {
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("day", "days"), "d"),
    **dict.fromkeys(("amp", "amps", "ampere", "amperes"), "a"),
    **dict.fromkeys(("volt", "volts"), "v"),
    **dict.fromkeys(("degc", "celsius", "oc"), "c"),
    **dict.fromkeys(("degf", "fahrenheit"), "f"),
    "kelvin": "k",
}
_NEEDED = ("time", "current", "voltage")


@dataclasses.dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str | None


@dataclasses.dataclass(frozen=True)
class Table:
    columns: dict[str, Column]
    rows: list[tuple[int, Sequence[Any]]]  # each with its line number


def find(path: Path, options: Options) -> Table:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise UserError("this is an old Excel workbook; save it as xlsx or CSV")
    grids = _sheets(path, options.sheet) if magic == b"PK\3\4" else _splittings(path)
    tables, best = {}, (0, "it has no header that names time, current and voltage")
    for name, grid in grids:
        for number, header in enumerate(grid[:_LONGEST_PREAMBLE]):
            below = grid[number + 1] if number + 1 < len(grid) else ()
            found = {kind: _candidates(kind, header, below, options) for kind in _NAMES}
            missing = [kind for kind in (*_NEEDED, *options.columns) if not found[kind]]
            if not missing:
                tables[name] = _table(found, grid, number)
                break
            if (score := sum(bool(found[kind]) for kind in _NEEDED)) > best[0]:
                names = ", ".join(str(cell).strip() for cell in header if cell)
                best = score, f"no {missing[0]} among {names}; name it with --{missing[0]}-column"
        if tables and not name:
            break
    if len(tables) > 1:
        raise UserError(f"the sheets {', '.join(tables)} all hold a log; choose one with --sheet")
    if not tables:
        raise UserError(best[1])
    return next(iter(tables.values()))


def _splittings(path: Path) -> Iterator[tuple[str, list[Any]]]:
    lines = read_text(path).replace("\0", "").split("\n")
    for delimiter in ",;\t|":
        if any(delimiter in line for line in lines[:_LONGEST_PREAMBLE]):
            try:
                yield "", list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise UserError(f"it is not a table: {error}") from None
    yield "", [line.split() for line in lines]


def _sheets(path: Path, wanted: str | None) -> list[tuple[str, list[Any]]]:
    import openpyxl  # slow to import, and seldom needed

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            if wanted and wanted not in book.sheetnames:
                raise UserError(f"--sheet must be one of {', '.join(book.sheetnames)}")
            sheets = [sheet for sheet in book.worksheets if wanted in (None, sheet.title)]
            for sheet in sheets:
                sheet.reset_dimensions()  # testers often write wrong ones
            return [(sheet.title, list(sheet.values)) for sheet in sheets]
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError):
        raise UserError("it is neither text nor an xlsx workbook") from None


def _words(cell: Any) -> list[str]:
    text = re.sub("[\u00b5\u03bc]", "u", str(cell or "")).replace("\u2103", "c").lower()
    return re.findall("[a-z]+|[0-9]+", re.sub(r"\(?h+:m(in|m)?:s+(\.\w+)?\)?|\bdeg\b", "", text))


def _unit(kind: str, word: str) -> str | None:
    word = _SPELLINGS.get(word, word)
    return word if word in UNITS.get(kind, ()) else None


def _candidates(
    kind: str, header: Sequence[Any], below: Sequence[Any], options: Options
) -> list[Column]:
    """The columns that have the best name for this kind. Units may stand in the row below."""
    ranks: dict[int, list[Column]] = {}
    for index, cell in enumerate(header):
        words = _words(cell)
        unit = None
        for place in range(len(words) - 1, 0, -1):
            if unit := _unit(kind, words[place]):
                del words[place]
                break
        stem = "".join(word for word in words if word != "in")
        unit = unit or _unit(kind, "".join(_words(below[index])) if index < len(below) else "")
        column = Column(index, str(cell).strip(), unit or _unit(kind, stem))
        if kind in options.columns:
            if column.name.lower() == options.columns[kind].strip().lower():
                ranks.setdefault(0, []).append(column)
        elif stem != "t" or unit or column.name == ("t" if kind == "time" else "T"):
            for rank, pattern in enumerate(_NAMES[kind]):
                if re.fullmatch(pattern, stem):
                    ranks.setdefault(rank, []).append(column)
    return ranks[min(ranks)] if ranks else []


def _table(found: dict[str, list[Column]], grid: list[Any], header: int) -> Table:
    for kind in UNITS:
        if len(found[kind]) > 1:
            names = " or ".join(column.name for column in found[kind])
            raise UserError(f"the {kind} may be {names}; choose with --{kind}-column")
    columns = {kind: each[0] for kind, each in found.items() if each}
    rows = []
    for number, row in enumerate(grid[header + 1 :], header + 2):
        text = "".join(str(cell) for cell in row if cell is not None).strip()
        # Empty rows, comments, a row of units and a repeated header carry no data.
        if not re.search(r"\d", text) or text.startswith("#") or row == grid[header]:
            continue
        if any(str(cell or "").strip() for cell in row[len(grid[header]) :]):
            raise UserError(
                f"line {number} has more fields than the header; if commas are also the "
                "decimal mark, save the file with semicolons"
            )
        rows.append((number, row))
    return Table(columns, rows)
