"""Commands for the PIN. No reply ever repeats it."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.console.session import Session

_UNLOCK_MS = const(300_000)


def do_pin(session: "Session", digits: str) -> "Iterator[None]":
    if not session.wired:
        raise ValueError("the PIN can only be set over USB")
    if digits == "off":
        digits = ""
    elif not (digits.isdigit() and 4 <= len(digits) <= 12):
        raise ValueError("a PIN has 4 to 12 digits")
    access, store = session.device.access, session.device.store
    yield from store.save(store.access, lambda: b"\x00" + digits.encode())
    access.restore(b"\x00" + digits.encode())
    access.unlocked_ms = 0


def do_unlock(session: "Session", digits: str) -> "Iterator[None]":
    if not session.wired:
        yield from do_verify(session, digits)
        session.device.access.unlocked_ms = _UNLOCK_MS


def do_verify(session: "Session", digits: str) -> "Iterator[None]":
    """Lets a program on the wired console ask its own remote users for the PIN."""
    access, store = session.device.access, session.device.store
    if not access.pin:
        raise ValueError("there is no PIN yet; set one over USB")
    if access.lockout_ms:
        raise ValueError("too many wrong PINs; wait %d s" % ((access.lockout_ms + 999) // 1000))
    # The guess is stored as wrong before it is judged, so cutting the power wins nothing.
    access.set_failures(access.failures + 1)
    yield from store.save(store.access, access.dump)
    if digits != access.pin:
        raise ValueError("wrong PIN")
    access.set_failures(0)
    yield from store.save(store.access, access.dump)


def do_lock(session: "Session") -> "Iterator[None]":
    session.device.access.unlocked_ms = 0
    yield None
