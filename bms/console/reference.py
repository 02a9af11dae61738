"""Commands that look things up in the tables."""

from micropython import const

from bms import VERSION
from bms.catalogue import allowed_text, attribute_of, scaled, tables, unknown, value_text
from bms.decimals import decimal, shortest
from bms.faults import ACTIVE, LATCHED
from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Container, Iterator
    from typing import Any

    from bms.console.session import Session

_UNITS = {
    "mv": "mV",
    "uv": "uV",
    "v": "V",
    "ma": "mA",
    "a": "A",
    "ah": "Ah",
    "c": "degC",
    "s": "s",
    "ms": "ms",
    "pct": "%",
    "ohm": "ohm",
    "mohm": "mohm",
    "uohm": "uohm",
    "ppm": "ppm",
}


def usage(name: str) -> str:
    rows = borrow("bms.tables.commands").ROWS
    return "usage: " + "; ".join(row[0] for row in rows if row[0].split()[0] == name)


def describe(name: str, default: "Any", allowed: "Any") -> "tuple[str, str, str]":
    """A setting's unit, default and allowed values, as text."""
    places = attribute_of(name)[1]
    default = "" if default is None else shortest(scaled(default, places), places)
    return _UNITS.get(name.rpartition("_")[2], ""), default, allowed_text(name, allowed)


def do_help(session: "Session", topic: str = "") -> "Iterator[str | None]":
    found = False
    for form, about in borrow("bms.tables.commands").ROWS:
        if topic in ("", form.split()[0]):
            found = True
            yield "%s - %s" % (form, about)
    if not topic:
        return
    for _, rows, _ in tables(session.device.settings.board):
        for name, default, allowed, about in rows:
            if name == topic:
                unit, default, allowed = describe(name, default, allowed)
                yield about
                yield ("allowed: %s %s" % (allowed, unit)).rstrip()
                yield "default: " + (default or "none")
                return
        yield None
    advice = _advice((topic,))
    if advice:
        yield advice[topic]
    elif not found:
        raise ValueError("no command, setting or fault is called " + topic)


def do_settings(session: "Session") -> "Iterator[str]":
    for group, rows, _ in tables(session.device.settings.board):
        for name, default, allowed, about in rows:
            yield "|".join((name, group) + describe(name, default, allowed) + (about,))


def do_get(session: "Session", wanted: str = "") -> "Iterator[str | None]":
    settings = session.device.settings
    for _, rows, _ in tables(settings.board):
        for row in rows:
            if wanted in ("", row[0]):
                yield "%s=%s" % (row[0], value_text(settings, row[0]))
                if wanted:
                    return
        yield None
    if wanted:
        raise unknown(wanted)


def do_faults(session: "Session") -> "Iterator[str]":
    faults = session.device.bms.faults.all
    advice = _advice([fault.name for fault in faults if fault.level == ACTIVE])
    for fault in faults:
        if fault.name in advice:
            level = "latched" if fault.rule & LATCHED else "active"
            yield "%s=%s: %s" % (fault.name, level, advice[fault.name])
        elif 0 < fault.level < ACTIVE:
            yield fault.name + "=warning"


def _advice(names: "Container[str]") -> "dict[str, str]":
    """Not a generator, which would hold the whole table while its reply is sent."""
    return {row[0]: row[4] for row in borrow("bms.tables.faults").ROWS if row[0] in names}


def do_info(session: "Session") -> "Iterator[str | None]":
    device = session.device
    gauge = device.bms.gauge
    yield "board=" + device.board_name
    yield "version=" + VERSION
    yield "switching=" + device.settings.board.SEQUENCE.rpartition(".")[2]
    yield "uptime_s=%d" % device.bms.events.uptime_s
    yield "pin_set=%d" % bool(device.access.pin)
    if not device.settings.missing:
        yield "learned_capacity_ah=" + decimal(gauge.capacity_mah, 3, 2)
        yield "cycles=%d" % gauge.cycles
        yield "energy_in_wh=%d" % gauge.energy_in_wh
        yield "energy_out_wh=%d" % gauge.energy_out_wh
    if device.services.error:
        yield "last_error=%r" % device.services.error
    try:
        record = yield from device.store.crashes.load()
    except OSError:  # `faults` tells of that
        return
    if record:
        _, boot, _, _, kind, file, line, _ = str(record, "utf-8").split()
        yield "last_crash=%s in %s line %s, boot %s" % (kind, file, line, boot)
