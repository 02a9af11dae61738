"""The `profile` and `resistances` commands."""

from binascii import crc32, unhexlify

from micropython import const

from bms.console.session import require_unlock
from bms.decimals import decimal
from bms.gauge import profile
from bms.loader import make_room

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.console.session import Session

_CELLS_PER_LINE = const(5)


def do_resistances(session: "Session") -> "Iterator[str]":
    resistance = session.device.bms.gauge.resistance
    if not resistance.mean_uohm:
        raise ValueError("not measured yet; it takes a step in the current")
    count = len(resistance.shares) // 2
    for first in range(0, count, _CELLS_PER_LINE):
        shares = resistance.shares[first : min(first + _CELLS_PER_LINE, count)]
        values = " ".join(decimal(share * resistance.mean_uohm >> 10, 3, 2) for share in shares)
        yield "%d-%d=%s" % (first + 1, first + len(shares), values)


def do_profile(session: "Session", action: str = "", value: str = "") -> "Iterator[str | None]":
    """A fitted profile comes as `begin`, several `add HEX`, and `save CRC`."""
    device = session.device
    gauge = device.bms.gauge
    if not action:
        crc = crc32(gauge.filter.words)
        yield "profile=" + ("fitted" if gauge.fitted and crc == crc32(gauge.fitted) else "built-in")
        yield "crc=%08x" % crc
        return
    require_unlock(session)
    upload, device.upload = getattr(device, "upload", None), None
    if action == "begin":
        device.upload = b""
    elif action == "reset":
        yield from _store(session, b"")
    elif action not in ("add", "save"):
        raise ValueError("usage: profile [reset]; cellward profile loads one")
    elif upload is None:
        raise ValueError("send profile begin first")
    elif action == "add":
        if len(upload) + len(value) // 2 > 2 * profile.WORDS:
            raise ValueError("too long for a profile of format %d" % profile.FORMAT)
        make_room(len(upload) + len(value))
        device.upload = upload + unhexlify(value)
    elif value != "%08x" % crc32(upload):
        raise ValueError("the profile was damaged on its way")
    elif "chemistry" in device.settings.missing:
        raise ValueError("set chemistry first")
    elif not profile.suits(upload, device.settings.chemistry):
        raise ValueError("not a profile for chemistry " + device.settings.chemistry)
    else:
        yield from _store(session, upload)


def _store(session: "Session", record: bytes) -> "Iterator[None]":
    store = session.device.store
    make_room(len(record))
    yield from store.save(store.profile, lambda: record)
    make_room(2 * profile.WORDS)
    session.device.bms.gauge.use_profile(record or None)
