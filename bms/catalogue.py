"""Turns a stored record back into settings. A change to them need not hold this in RAM."""

import struct

from micropython import const

from bms.setting_rows import (  # noqa: F401
    NUMBER,
    allowed_text,
    attribute_of,
    entry,
    key_of,
    scaled,
    tables,
    unknown,
    value_text,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.settings import Settings


def restore(settings: "Settings", record: bytes) -> "Iterator[None]":
    """Take the values of a stored record, and defaults for whatever it lacks."""
    stored: dict[int, int | str] = {}
    at = 0
    while at < len(record):
        key, size = struct.unpack_from("<HB", record, at)
        if size == NUMBER:
            size = 4
            stored[key] = struct.unpack_from("<i", record, at + 3)[0]
        else:
            stored[key] = record[at + 3 : at + 3 + size].decode()
        at += 3 + size

    values, missing, keys = {}, [], b""
    for _, rows, _ in tables(settings.board):
        for name, default, allowed, _ in rows:
            attribute, places = attribute_of(name)
            hasattr(settings, name)  # MicroPython then keeps one copy of the name for all its uses
            key = key_of(name)
            keys += key.to_bytes(2, "little")
            value = stored.get(key)
            if name == "cells" and not allowed[0] <= (value or 0) <= allowed[1]:
                value = None  # the record is another board's
            if value is None and default is None:
                # A stand-in. With the most cells, every monitor is told to stop bleeding.
                missing.append(name)
                default = allowed[-1]
            values[attribute] = scaled(default, places) if value is None else value
        yield
    for attribute, value in values.items():
        setattr(settings, attribute, value)
    settings.missing, settings.name_keys = missing, keys
    settings.revision += 1
