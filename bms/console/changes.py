"""Commands that change something. The wireless console must be unlocked for them."""

from micropython import const

from bms.console.clearing import do_clear  # noqa: F401
from bms.console.session import require_unlock
from bms.loader import borrow, load, make_room

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.console.session import Session

_MAX_COLLECTED = const(1024)  # characters
_PLACE_BYTES = const(8)  # in a dict
_CHANGE_BYTES = const(8000)  # a table, what is kept of the others, and the record twice


def do_set(session: "Session", name: str, value: str) -> "Iterator[None]":
    require_unlock(session)
    if session.collected is None:
        yield from _change(session, {name: value})
        return
    rows = load("bms.setting_rows")
    # `hasattr` would keep each mistyped name in RAM for good. What slips through, commit refuses.
    if rows.key_of(name).to_bytes(2, "little") not in session.device.settings.name_keys:
        raise rows.unknown(name)
    if len(value) + sum(len(str(each)) for each in session.collected.values()) > _MAX_COLLECTED:
        raise ValueError("too much to collect; commit or cancel")
    # A whole export may be collected, and unlike a text, a small integer takes no heap.
    is_small = value.isdigit() and value[0] != "0" and len(value) < 9
    session.collected[name] = int(value) if is_small else value


def do_preset(session: "Session", chemistry: str) -> "Iterator[None]":
    yield from do_set(session, "chemistry", chemistry)


def do_begin(session: "Session") -> "Iterator[None]":
    require_unlock(session)
    # A table that grew as they came would soon find no gap. An emptied one keeps its size.
    count = len(session.device.settings.name_keys) // 2
    make_room(_PLACE_BYTES * count)
    session.collected = dict.fromkeys(range(count))  # type: ignore[assignment]
    while session.collected:
        session.collected.popitem()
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


def _change(session: "Session", changes: "dict[str, str | int]") -> "Iterator[None]":
    """The new values come into force only once they are stored."""
    device = session.device
    settings, store, bms = device.settings, device.store, device.bms
    make_room(_CHANGE_BYTES)  # now, for a heap that has once been full has no gaps left
    editing = load("bms.editing")
    yield None
    revision = -1
    while revision != settings.revision:  # the other console may change them meanwhile
        revision = settings.revision
        values, record = yield from editing.check(settings, changes)
        needs_open = borrow("bms.closed_pack").objection(settings, values, changes)
        yield None
        while store.busy:
            yield None
    if needs_open and (bms.outputs.switches or bms.demand.mode):
        raise ValueError(needs_open)
    settings.changing = bool(needs_open)  # storing takes several steps
    try:
        yield from store.save(store.settings, lambda: record)
        editing.apply(settings, values)
    finally:
        settings.changing = False
    if "rs485_protocol" in values:
        bms.demand.peer_blocks = 0  # nobody could lift it any more
