"""The commands that read the fault table. It is the largest, so little may be loaded beside it."""

from micropython import const

from bms.faults import ACTIVE, LATCHED
from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Container, Generator, Iterator

    from bms.console.session import Session


def do_help(session: "Session", topic: str = "") -> "Iterator[str | None]":
    found = yield from _commands(topic)
    if topic and not (yield from borrow("bms.console.reference").explain(session, topic)):
        advice = _advice((topic,))
        if advice:
            yield advice[topic]
        elif not found:
            raise ValueError("no command, setting or fault is called " + topic)


def _commands(topic: str) -> "Generator[str, None, bool]":
    found = False
    for form, about in borrow("bms.tables.commands").ROWS:
        if topic in ("", form.split()[0]):
            found = True
            yield "%s - %s" % (form, about)
    return found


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
