"""Stores where an exception came from. That is rare, so it is borrowed.

Crashes have a ring of their own, where they cannot flush the log and the log cannot flush them.
A record is eight words: the log's sequence number at the time, the boot's number, the seconds
since then, the event, and the exception's type, file, line and function.
"""

import io
import sys

from micropython import const

from firmware.store import Store, finish

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from drivers.eeprom import Eeprom

# These keep a record within its slot.
_LONGEST_TYPE = const(24)
_LONGEST_FILE = const(40)
_LONGEST_END = const(90)


def keep_fatal(memory: "Eeprom", error: Exception, boot: int, time_s: int) -> bool:
    """The firmware has stopped, perhaps in the middle of a save. `boot` is 0 if not yet known."""
    store = Store(memory)
    next_boot = finish(store.open_log())
    store.loaded = True  # all that is written here has been read
    return bool(finish(keep(store, error, "crash", boot or next_boot, time_s)))


def keep(
    store: Store, error: Exception, event: str, boot: int, time_s: int
) -> "Generator[None, None, bool]":
    """False if the boot before ended the same way.

    Boots that log nothing share a number, so a crash in each of them is written only once.
    """
    boot &= 0xFFFF
    kind = type(error).__name__[:_LONGEST_TYPE]
    end = (" %s %s %s" % (event, kind, _origin(error))).encode()[:_LONGEST_END]
    last = yield from store.crashes.load()
    boots_ago = boot - int(last.split()[1]) if last and last[-len(end) :] == end else -1
    if boots_ago:
        start = ("%d %d %d" % (store.log.sequence, boot, time_s)).encode()
        yield from store.save(store.crashes, lambda: start + end)
    return boots_ago not in (0, 1)


def _origin(error: Exception) -> str:
    """File, line and function of the innermost frame. MicroPython gives them only as text."""
    text = io.StringIO()
    sys.print_exception(error, text)
    path, rest = "unknown", "0, in unknown"  # with no heap left, there may be no traceback
    for row in text.getvalue().split("\n")[1:]:
        if not row.startswith('  File "'):
            break
        path, _, rest = row[8:].partition('", line ')
    # A simulator's path starts somewhere on the PC.
    start = max(path.rfind("/%s/" % top) for top in ("bms", "boards", "drivers", "firmware"))
    path = path[start + 1 :][-_LONGEST_FILE:].replace(" ", "_")
    return "%s %s" % (path, rest.replace(", in", ""))
