"""Checks changes to the settings and applies all of them or none."""

from micropython import const

from bms.decimals import parse, shortest
from bms.loader import borrow, make_room
from bms.setting_rows import (
    allowed_text,  # noqa: F401
    attribute_of,
    entry,
    scaled,
    tables,
    unknown,
    value_text,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from seams import Allowed, Value

    from bms.settings import Settings

_MAX_TEXT = const(96)
_RECORD_BYTES = const(608)  # on the board with the least room


def check(
    settings: "Settings", changes: "dict[str, Value]"
) -> "Generator[None, None, tuple[dict[str, Value], bytes]]":
    """The values that differ and the record to store, or a ValueError that names what is allowed.

    A chemistry among the changes brings its preset, which the board's own PRESETS and
    then the other changes override. The record holds every setting, so that a later
    release's defaults change no pack's limits.
    """
    # Reading the tables strews the heap with small things, so gaps for the record are kept free.
    gaps = make_room(_RECORD_BYTES), make_room(_RECORD_BYTES)  # the second for the store's copy
    board = settings.board
    preset, narrowed = _preset(settings, str(changes.get("chemistry", "")))
    yield

    values: dict[str, Value] = {}
    order: list[tuple[str, str, float]] = []
    dependent = []  # these are checked once the others are known
    unseen = list(changes)
    parts = []  # of the record
    for _, rows, pairs in tables(board):
        order.extend(pairs)
        parts.append(b"")
        for name, _, allowed, _ in rows:
            text = changes.get(name, preset.get(name))
            if text is not None:
                if name in changes:
                    unseen.remove(name)
                allowed = narrowed.get(name) or allowed
                present = None if name in settings.missing else _value(settings, values, name)
                values[name] = value = _parse(name, str(text), allowed)
                if value != present and any(name in pair for pair in pairs):
                    dependent.append((name, allowed))
                elif not isinstance(value, str):
                    _check_number(settings, values, name, allowed, [])
                if value == present:
                    del values[name]  # most of an import, which would not fit an STM32 twice
            if text is not None or name not in settings.missing:
                parts[-1] += entry(name, _value(settings, values, name))
        del rows  # make room for the next table
        yield
    if unseen:
        raise unknown(unseen[0])
    for name, allowed in dependent:
        _check_number(settings, values, name, allowed, order)
    objection = board.objection(lambda name: _value(settings, values, name))
    if objection:
        raise ValueError(objection)
    del gaps
    return values, b"".join(parts)


def apply(settings: "Settings", values: "dict[str, Value]") -> None:
    """Put checked values into force."""
    for name, value in values.items():
        setattr(settings, attribute_of(name)[0], value)
        if name in settings.missing:
            settings.missing.remove(name)
    settings.revision += 1


def _preset(settings: "Settings", chemistry: str) -> "tuple[dict[str, Value], dict[str, Value]]":
    """The values that a new chemistry brings, and the ranges that it or the present one narrows."""
    presets = borrow("bms.tables.presets")
    values = dict(presets.PRESETS.get(chemistry, {}))
    values.update(getattr(settings.board, "PRESETS", {}).get(chemistry, {}))
    return values, presets.RANGES.get(chemistry or value_text(settings, "chemistry"), {})


def _value(settings: "Settings", values: "dict[str, Value]", name: str) -> "Any":
    value = values.get(name)
    return getattr(settings, attribute_of(name)[0]) if value is None else value


def _parse(name: str, text: str, allowed: "Allowed") -> "Any":
    if isinstance(allowed, str):
        if len(text) > _MAX_TEXT or text.strip(allowed) or allowed[0] not in text:
            raise ValueError(
                "%s must be up to %d letters of %s, with at least one %s"
                % (name, _MAX_TEXT, allowed, allowed[0])
            )
        return text
    if isinstance(allowed[0], str):
        if text not in allowed:
            raise ValueError("%s must be one of %s" % (name, ", ".join(allowed)))
        return text
    return parse(text, attribute_of(name)[1])


def _check_number(
    settings: "Settings",
    values: "dict[str, Any]",
    name: str,
    allowed: "Allowed",
    order: "list[tuple[str, str, float]]",
) -> None:
    places = attribute_of(name)[1]
    low, high = scaled(allowed[0], places), scaled(allowed[1], places)
    value = values[name]
    reason = "" if value is not None else ", in steps of " + shortest(1, places)
    for lower, upper, gap in order:
        if name != lower and name != upper:
            continue
        other = upper if name == lower else lower
        bound = _value(settings, values, other)
        if name == lower:
            high = min(high, bound - scaled(gap, places))
            clash = value is not None and value > bound - scaled(gap, places)
        else:
            low = max(low, bound + scaled(gap, places))
            clash = value is not None and value < bound + scaled(gap, places)
        if clash:
            reason = " while %s is %s" % (other, shortest(bound, places))
    if value is None or not low <= value <= high:
        raise ValueError(
            "%s must be %s to %s%s" % (name, shortest(low, places), shortest(high, places), reason)
        )
