"""Reads a route's CSV file and a vehicle's TOML file."""

import csv
import dataclasses
import math
import re
import unicodedata
from pathlib import Path

from cellward.errors import UserError
from cellward.logs import values
from cellward.route.energy import Section, Vehicle
from cellward.text_files import read_text, read_toml

_COLUMNS = {"length_km": (1e-4, 10_000), "climb_m": (-9000, 9000), "speed_kmh": (0.1, 400)}
_VEHICLE = {
    "mass_kg": (1, 100_000),
    "rotating_mass_kg": (0, 100_000),
    "rolling_n_per_kg": (0, 5),
    "drag_n_per_kmh2": (0, 5),
    "drive_efficiency": (0.05, 1),
    "charge_efficiency": (0, 1),
    "pack_v": (1, 1000),
    "reserve": (0, 1),
}

Row = tuple[int, list[str]]  # with its line number


def read_vehicle(path: Path) -> Vehicle:
    given = read_toml(path)
    for key, value in given.items():
        if key not in _VEHICLE:
            raise UserError(f"{path}: unknown key {key}; known are {', '.join(_VEHICLE)}")
        low, high = _VEHICLE[key]
        if type(value) not in (int, float) or not low <= value <= high:
            raise UserError(f"{path}: {key} must be a number from {low} to {high}, not {value!r}")
    for field in dataclasses.fields(Vehicle):
        if field.default is dataclasses.MISSING and field.name not in given:
            raise UserError(f"{path}: {field.name} is missing")
    return Vehicle(**given)


def read_route(path: Path) -> list[Section]:
    try:
        return _sections(*_table(read_text(path)))
    except (UserError, csv.Error) as error:
        raise UserError(f"{path}: {error}") from None


def _name(cell: str) -> str:
    """`Length (km)` is length_km, and `speed [km/h]` speed_kmh."""
    return "_".join(re.findall("[a-z0-9]+", cell.lower().replace("/", "")))


def _table(text: str) -> tuple[list[str], list[Row]]:
    """The header and the rows below it, whatever stands above and whichever the delimiter."""
    lines = text.split("\n")
    missing = list(_COLUMNS)
    for delimiter in ",;\t|":
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            header = [_name(cell) for cell in row]
            missing = min(missing, [name for name in _COLUMNS if name not in header], key=len)
            if not missing:
                rows = [(reader.line_num, [cell.strip() for cell in each]) for each in reader]
                return header, [
                    (line, cells)
                    for line, cells in rows
                    if any(cells) and cells[0][:1] != "#" and list(map(_name, cells)) != header
                ]
    raise UserError(f"no header has the column {missing[0]}; needed are {', '.join(_COLUMNS)}")


def _sections(header: list[str], rows: list[Row]) -> list[Section]:
    for name in ("leg", *_COLUMNS):
        if header.count(name) > 1:
            raise UserError(f"it has two columns named {name}")
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise UserError(
                f"line {line} has more fields than the header; with decimal commas, use semicolons"
            )
    records = [(line, dict(zip(header, cells))) for line, cells in rows]
    records = [(line, record) for line, record in records if not _is_total(record)]
    if not records:
        raise UserError("it has no sections")
    mark = values.decimal_mark([[record.get(name) for _, record in records] for name in _COLUMNS])
    sections: list[Section] = []
    for line, record in records:
        numbers = {name: _number(record.get(name, ""), mark, name, line) for name in _COLUMNS}
        leg = record.get("leg", "")
        if sections and _letters(leg) in ("", _letters(sections[-1].leg)):
            leg = sections[-1].leg
        sections.append(Section(leg, **numbers))
        if abs(numbers["climb_m"]) > 1000 * numbers["length_km"]:
            raise UserError(f"line {line}: the climb is greater than the length")
    return sections


def _letters(label: str) -> str:
    """What is left to compare, however the label was typed."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", label).casefold()))


def _is_total(record: dict[str, str]) -> bool:
    return any(
        _letters(cell) in ("total", "totals", "sum", "grandtotal") for cell in record.values()
    )


def _number(text: str, mark: str | None, name: str, line: int) -> float:
    if "," in text and not mark:
        raise UserError(f"line {line}: the comma in {text} may be a decimal mark; write a point")
    number = float(values.numbers([text], mark or ".")[0])
    low, high = _COLUMNS[name]
    if math.isnan(number) or not low <= number <= high:
        raise UserError(f"line {line}: {name} must be a number from {low} to {high}, not {text!r}")
    return number
