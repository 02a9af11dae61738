"""The `log` command."""

import struct

from micropython import const

from bms import events
from bms.decimals import decimal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.console.session import Session
    from bms.faults import Faults

_KINDS = ("boot", "fault", "open", "open", "clear")
_CAUSES = ("power_on", "watchdog", "key_off", "plugged_in", "unplugged", "full", "peer", "owner")


def do_log(session: "Session", count: str = "") -> "Iterator[str | None]":
    device = session.device
    ring = device.store.log
    if count and not count.isdigit():
        raise ValueError("COUNT is a whole number")
    while not device.keeper.settled():  # the newest events may still be on their way
        yield None
    newest = ring.newest
    for back in range(min(int(count) if count else ring.slots, ring.slots, ring.sequence), 0, -1):
        entry = yield from ring.read((newest + 1 - back) % ring.slots)
        if entry:
            yield describe(entry, device.bms.faults)


def describe(entry: bytes, faults: "Faults") -> str:
    fields = struct.unpack_from(events.FORMAT, entry)
    kind, cause, boot, time_s, pack, current, low, high, temp, soc, cell = fields
    name = faults.all[cause].name if kind in (events.FAULT, events.CUT) else _CAUSES[cause]
    text = "boot=%d time_s=%d event=%s cause=%s" % (boot, time_s, _KINDS[kind], name)
    if pack:
        text += " pack_v=%s cell_min_v=%s cell_max_v=%s odd_cell=%d" % (
            decimal(pack, 1, 1),
            decimal(low, 3, 3),
            decimal(high, 3, 3),
            cell,
        )
    if current != -32768:
        text += " current_a=" + decimal(current, 1, 1)
    if temp != -128:
        text += " temp_max_c=%d" % temp
    if soc != 255:
        text += " soc_pct=" + decimal(5 * soc, 1, 1)
    return text
