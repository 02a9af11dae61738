"""Finds a line's command. No command imports this, so it need not stay while one runs."""

from micropython import const

from bms.console.session import MAX_LINE, answer, require_unlock, stream_by_name  # noqa: F401
from bms.loader import borrow, load

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.console.session import Session

# A module and its commands on each line. Only the reports, which are polled, stay loaded.
_COMMANDS = """reports: status cells temperatures stream
reference: settings get info
advice: help faults
changes: set preset begin commit cancel
clearing: clear
pins: pin unlock verify lock
history: log
profile: profile resistances"""


def start(session: "Session", line: "bytes | None") -> "Iterator[str | None]":
    if line is None:
        raise ValueError("a line takes at most %d characters" % MAX_LINE)
    line = line.replace(b"\t", b" ")
    if min(line) < 32 or max(line) > 126:
        raise ValueError("unreadable line; check the baud rate")
    words = line.decode().lower().replace("=", " ").split() or ["="]
    name = "help" if words[0] == "?" else words[0]
    for row in _COMMANDS.split("\n"):
        module, _, names = row.partition(":")
        if name in names.split():
            session.device.bms.stay_awake(not session.locked())
            importer = load if module == "reports" else borrow
            command = getattr(importer("bms.console." + module), "do_" + name)
            try:
                return command(session, *words[1:])
            except TypeError:
                raise ValueError(borrow("bms.console.reference").usage(name))
    raise ValueError("unknown command; try help")
