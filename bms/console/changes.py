"""Commands that change something. The wireless console must be unlocked for them."""

from micropython import const

from bms import editing, events
from bms.catalogue import attribute_of, unknown
from bms.console.session import require_unlock
from bms.faults import ACTIVE, LATCHED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.console.session import Session
    from bms.settings import Settings

_MAX_COLLECTED = const(1024)  # characters
# What the pack is and how it is measured, beside the board's MONITOR_SETTINGS. key_input is not
# among them, for a pack without a key could then never be opened to change anything.
_ONLY_WHILE_OPEN = (
    " chemistry capacity_ah cable_cell cable_uohm divider_scale shunt_uohm hall_charging"
    " hall_gain_uv hall_zero_mv hall_fine_gain_uv hall_fine_zero_mv hall_coarse_gain_uv"
    " hall_coarse_zero_mv "
)


def do_set(session: "Session", name: str, value: str) -> "Iterator[None]":
    require_unlock(session)
    if session.collected is None:
        yield from _change(session, {name: value})
    # `hasattr` would keep each mistyped name in RAM for good, and `dir` is slow.
    elif attribute_of(name)[0] not in session.device.settings.__dict__:
        raise unknown(name)
    elif len(value) + sum(len(str(each)) for each in session.collected.values()) > _MAX_COLLECTED:
        raise ValueError("too much to collect; commit or cancel")
    else:
        # A whole export may be collected, and unlike a text, a small integer takes no heap.
        is_small = value.isdigit() and value[0] != "0" and len(value) < 9
        session.collected[name] = int(value) if is_small else value


def do_preset(session: "Session", chemistry: str) -> "Iterator[None]":
    yield from do_set(session, "chemistry", chemistry)


def do_begin(session: "Session") -> "Iterator[None]":
    require_unlock(session)
    session.collected = {}
    session.collecting_ms = 0
    yield None


def do_commit(session: "Session") -> "Iterator[None]":
    require_unlock(session)
    changes, session.collected = session.collected, None
    if changes is None:
        raise ValueError("nothing to commit; send begin first")
    yield from _change(session, changes)


def do_cancel(session: "Session") -> "Iterator[None]":
    session.collected = None
    yield None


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


def _change(session: "Session", changes: "dict[str, str | int]") -> "Iterator[None]":
    """The new values come into force only once they are stored."""
    device = session.device
    settings, store = device.settings, device.store
    revision = -1
    while revision != settings.revision:  # the other console may change them meanwhile
        revision = settings.revision
        values, record = yield from editing.check(settings, changes)
        while store.busy:
            yield None
    needs_open = _needing_open(settings, values, changes)
    if needs_open and (device.bms.outputs.switches or device.bms.demand.mode):
        keyless = "; set key_input on first" if settings.key_input == "off" else ""
        raise ValueError(
            "%s changes only with the key off and no charger%s" % (needs_open, keyless)
        )
    settings.changing = bool(needs_open)  # storing takes several steps
    try:
        yield from store.save(store.settings, lambda: record)
        editing.apply(settings, values)
    finally:
        settings.changing = False


def _needing_open(
    settings: "Settings", values: "dict[str, int | str]", changes: "dict[str, str | int]"
) -> str:
    """What, if anything, would change that must not while the pack is closed."""
    found = ""
    for name, value in values.items():
        if value != getattr(settings, attribute_of(name)[0]):
            if " %s " % name in _ONLY_WHILE_OPEN or name in settings.board.MONITOR_SETTINGS:
                return name
            if name not in changes:
                found = "a preset"
    return found
