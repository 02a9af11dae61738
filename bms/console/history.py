"""The `log` command."""

import struct

from micropython import const

from bms import events
from bms.decimals import decimal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator
    from typing import Protocol

    from bms.console.session import Session
    from bms.faults import Faults

    class Ring(Protocol):
        slots: int
        newest: int

        def load(self) -> Generator[None, None, bytes | None]: ...
        def read(self, slot: int) -> Generator[None, None, bytes | None]: ...


_CRASH = "boot=%s time_s=%s event=%s cause=%s file=%s line=%s function=%s"
_KINDS = ("boot", "fault", "open", "open", "clear")
_CAUSES = ("power_on", "watchdog", "key_off", "plugged_in", "unplugged", "full", "peer", "owner")


def do_log(session: "Session", count: str = "") -> "Iterator[str | None]":
    device = session.device
    ring = device.store.log
    if count and not count.isdigit():
        raise ValueError("COUNT is a whole number")
    while not device.keeper.settled():  # the newest events may still be on their way
        yield None
    crashes = yield from read_crashes(device.store.crashes)
    newest, sequence = ring.newest, ring.sequence
    stored = min(ring.slots, sequence)
    left = stored + len(crashes)
    wanted = int(count) if count else left
    for back in range(stored, -1, -1):  # the last turn is for the crashes after the newest event
        while crashes and (int(crashes[0][0]) <= sequence - back or not back):
            words = crashes.pop(0)
            if left <= wanted:
                yield _CRASH % tuple(words[1:])
            left -= 1
        if back and left <= wanted:
            entry = yield from ring.read((newest + 1 - back) % ring.slots)
            if entry:
                yield describe(entry, device.bms.faults)
        left -= 1


def read_crashes(ring: "Ring") -> "Generator[None, None, list[list[str]]]":
    """The words of each record that `firmware.crashes` has stored, oldest first."""
    crashes = []
    if (yield from ring.load()):
        for ahead in range(1, ring.slots + 1):
            record = yield from ring.read((ring.newest + ahead) % ring.slots)
            if record:
                crashes.append(str(record, "utf-8").split())
    return crashes


def describe(entry: bytes, faults: "Faults") -> str:
    fields = struct.unpack_from(events.FORMAT, entry + b"\0\x80")  # an older entry names no probe
    kind, cause, boot, time_s, pack, current, low, high, temp, soc, cell, probe, probe_c = fields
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
    if temp != events.NO_TEMPERATURE:
        text += " temp_max_c=%d" % temp
    if soc != 255:
        text += " soc_pct=" + decimal(5 * soc, 1, 1)
    if probe:
        text += " probe=%d" % probe
    if probe_c != events.NO_TEMPERATURE:
        text += " probe_c=%d" % probe_c
    return text
