"""Turns the console's replies into values."""

import re
from collections.abc import Iterable
from typing import NamedTuple

Value = str | int | float | list[str] | None

_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?")
_LISTS = ("faults", "warnings", "closed", "to_set")


class Setting(NamedTuple):
    """A row of the board's settings table."""

    name: str
    group: str
    unit: str
    default: str
    allowed: str
    help: str


class Cell(NamedTuple):
    mv: int
    bleeding: bool


def fields(lines: Iterable[str]) -> dict[str, str]:
    return dict(line.split("=", 1) for line in lines if "=" in line)


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def typed(texts: dict[str, str]) -> dict[str, Value]:
    """For JSON: numbers as numbers, lists as lists, and None for what is unknown."""
    return {name: _value(name, text) for name, text in texts.items()}


def _value(name: str, text: str) -> Value:
    if name in _LISTS:
        return text.split("|") if text else []
    if is_number(text):
        return float(text) if "." in text else int(text)
    return text or None


def cells(lines: Iterable[str]) -> list[Cell]:
    found = (re.findall(r"(-?\d+)(\*?)", values) for values in fields(lines).values())
    return [Cell(int(mv), bool(star)) for line in found for mv, star in line]


def settings(lines: Iterable[str]) -> dict[str, Setting]:
    rows = (line.split("|", len(Setting._fields) - 1) for line in lines)
    return {row[0]: Setting(*row) for row in rows if len(row) == len(Setting._fields)}
