"""The settings in force, as attributes.

The owner writes amperes, volts, seconds and degrees; the firmware keeps integers. So the
setting `charge_oc_a` is the attribute `charge_oc_ma`, and likewise `_ah` becomes `_mah`,
`_v` `_mv`, `_s` `_ms` and `_c` `_dc` (0.1 degC).
"""

import struct
from binascii import crc32

from micropython import const

from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_COMMON_GROUPS = ("pack", "voltage", "current", "temperature", "charging")
_NUMBER = const(0xFF)  # in place of a text's length


def attribute_of(name: str) -> "tuple[str, int]":
    """A setting's attribute, and the decimal places by which its value is shifted."""
    stem, _, unit = name.rpartition("_")
    if unit == "c":
        return stem + "_dc", 1
    if unit in ("a", "ah", "v", "s"):
        return stem + "_m" + unit, 3
    return name, 0


def scaled(value: "Any", places: int) -> "Any":
    """A value from a table, as the firmware keeps it."""
    return value if isinstance(value, str) else round(value * 10**places)


def key_of(name: str) -> int:
    """Names are stored as 16-bit hashes, so that the table's order is free to change."""
    return crc32(name.encode()) & 0xFFFF


def _unpack(record: bytes) -> "dict[int, Any]":
    values = {}
    at = 0
    while at < len(record):
        key, size = struct.unpack_from("<HB", record, at)
        if size == _NUMBER:
            size = 4
            values[key] = struct.unpack_from("<i", record, at + 3)[0]
        else:
            values[key] = record[at + 3 : at + 3 + size].decode()
        at += 3 + size
    return values


class Settings:
    """`board` names its further GROUPS of settings, and its own DEFAULTS and RANGES."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __init__(self, board: "Any", record: bytes = b"") -> None:
        self.board = board
        self.revision = 0  # counts changes, so that others can notice them
        self.missing: list[str] = []  # what has to be set before the pack is used
        self.restore(record)

    def tables(self) -> "Iterator[tuple[str, Any]]":
        for group in _COMMON_GROUPS + self.board.GROUPS:
            yield group, borrow("bms.tables." + group)

    def rows(self) -> "Iterator[tuple[str, str, Any, Any, str]]":
        """(name, group, default, allowed, help) for each setting of this board."""
        defaults, ranges = self.board.DEFAULTS, self.board.RANGES
        for group, table in self.tables():
            for name, default, allowed, about in table.ROWS:
                yield name, group, defaults.get(name, default), ranges.get(name, allowed), about

    def restore(self, record: bytes) -> None:
        """Take the values of a stored record, and defaults for whatever it lacks."""
        stored = _unpack(record)
        self.missing = []
        for name, _, default, allowed, _ in self.rows():
            attribute, places = attribute_of(name)
            value = stored.get(key_of(name))
            if default is None and (
                value is None or (name == "cells" and not allowed[0] <= value <= allowed[1])
            ):
                # A stand-in. With the most cells, every monitor is told to stop bleeding.
                self.missing.append(name)
                value, default = None, allowed[-1]
            setattr(self, attribute, scaled(default, places) if value is None else value)
        self.revision += 1

    def dump(self, changes: "dict[str, Any]") -> bytes:
        """The record with these changes made.

        Every value is in it, so that a later release's defaults change no pack's limits.
        """
        record = bytearray()
        for row in self.rows():
            name = row[0]
            if name in self.missing and name not in changes:
                continue
            value = changes.get(name, getattr(self, attribute_of(name)[0]))
            if isinstance(value, str):
                record += struct.pack("<HB", key_of(name), len(value)) + value.encode()
            else:
                record += struct.pack("<HBi", key_of(name), _NUMBER, value)
        return bytes(record)
