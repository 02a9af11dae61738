"""Commands that look things up in the tables."""

from micropython import const

from bms import VERSION
from bms.console.advice import do_faults, do_help  # noqa: F401
from bms.decimals import decimal, shortest
from bms.loader import borrow
from bms.setting_rows import allowed_text, attribute_of, scaled, tables, unknown, value_text

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from seams import Allowed, Written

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


def describe(name: str, default: "Written | None", allowed: "Allowed") -> "tuple[str, str, str]":
    """A setting's unit, default and allowed values, as text."""
    places = attribute_of(name)[1]
    default = "" if default is None else shortest(scaled(default, places), places)
    return _UNITS.get(name.rpartition("_")[2], ""), default, allowed_text(name, allowed)


def explain(session: "Session", topic: str) -> "Generator[str | None, None, bool]":
    """The help on a setting. False if there is none of that name."""
    for _, rows, _ in tables(session.device.settings.board):
        for name, default, allowed, about in rows:
            if name == topic:
                unit, default, allowed = describe(name, default, allowed)
                yield about
                yield ("allowed: %s %s" % (allowed, unit)).rstrip()
                yield "default: " + (default or "none")
                return True
        yield None
    return False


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
