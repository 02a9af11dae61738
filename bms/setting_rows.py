"""Reads the settings table, and gives one setting as an attribute, as text and as stored.

Importing one group's table takes some 25 ms on a board. So whatever goes through all of them
is a generator that yields after each, and lets the control step in.
"""

import struct
from binascii import crc32

from micropython import const

from bms.decimals import shortest
from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from seams import Allowed, Description, Written

    from bms.settings import Settings

    Row = tuple[str, Any, Allowed, str]  # name, default, allowed, help
    Order = tuple[tuple[str, str, float], ...]

_COMMON_GROUPS = ("pack", "voltage", "current", "temperature", "charging")
NUMBER = const(0xFF)  # in place of a text's length


def tables(board: "Description") -> "Iterator[tuple[str, list[Row], Order]]":
    """Each group's name, its rows with the board's own defaults and ranges, and its ORDER."""
    for group in _COMMON_GROUPS + board.GROUPS:
        yield _table(board, group)  # this frame must not hold it while the caller waits


def _table(board: "Description", group: str) -> "tuple[str, list[Row], Order]":
    table = borrow("bms.tables." + group)
    rows = list(table.ROWS)
    for at, (name, default, allowed, about) in enumerate(rows):
        if name in board.DEFAULTS or name in board.RANGES:
            default = board.DEFAULTS.get(name, default)
            rows[at] = name, default, board.RANGES.get(name, allowed), about
    return group, rows, table.ORDER


def attribute_of(name: str) -> "tuple[str, int]":
    """A setting's attribute, and the decimal places by which its value is shifted."""
    if name.endswith("_c"):
        return name[:-1] + "dc", 1
    if name.endswith("_ah"):
        return name[:-2] + "mah", 3
    if name[-2:-1] == "_":
        return name[:-1] + "m" + name[-1], 3
    return name, 0


def scaled(value: "Written", places: int) -> "Any":
    """A value from a table, as the firmware keeps it."""
    return value if isinstance(value, str) else round(value * 10**places)


def value_text(settings: "Settings", name: str) -> str:
    """A setting as the owner writes it; empty while it is not set."""
    attribute, places = attribute_of(name)
    return "" if name in settings.missing else shortest(getattr(settings, attribute), places)


def allowed_text(name: str, allowed: "Allowed") -> str:
    if isinstance(allowed, str):
        return "letters of " + allowed
    if isinstance(allowed[0], str):
        return ", ".join(allowed)
    places = attribute_of(name)[1]
    return " to ".join(shortest(scaled(end, places), places) for end in allowed)


def unknown(name: str) -> ValueError:
    return ValueError("there is no setting %s; get lists them" % name)


def key_of(name: str) -> int:
    """Names are stored as 16-bit hashes, so that the table's order is free to change."""
    return crc32(name.encode()) & 0xFFFF


def entry(name: str, value: "int | str") -> bytes:
    """One setting in a stored record."""
    if isinstance(value, str):
        return struct.pack("<HB", key_of(name), len(value)) + value.encode()
    return struct.pack("<HBi", key_of(name), NUMBER, value)
