"""The `clear` command."""

from micropython import const

from bms import events
from bms.console.session import require_unlock
from bms.faults import ACTIVE, LATCHED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.console.session import Session


def do_clear(session: "Session") -> "Iterator[None]":
    require_unlock(session)
    bms, store = session.device.bms, session.device.store
    before = bms.faults.dump()
    bms.faults.clear_latched()
    if bms.faults.dump() != before:
        bms.events.add(events.CLEARED, events.OWNER)
        try:
            yield from store.save(store.latches, bms.faults.dump)
        except OSError:
            bms.faults.restore(before)
            raise
    left = [f.name for f in bms.faults.all if f.level == ACTIVE and f.rule & LATCHED]
    if left:
        raise ValueError("the cause is still there: " + ", ".join(left))
