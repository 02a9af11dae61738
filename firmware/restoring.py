"""Brings back what was stored. It runs once, so it is borrowed."""

from micropython import const

from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from bms.access import Access
    from bms.core import Bms
    from firmware.hardware import Hardware
    from firmware.store import Store


def restore(
    bms: "Bms",
    store: "Store",
    access: "Access",
    with_settings: bool,
    hardware: "Hardware | None" = None,
) -> "Generator[None, None, None]":
    """All but the log, which can wait. The settings let the pack close, so they come late."""
    settings = (yield from store.settings.load()) if with_settings else None
    bms.faults.restore((yield from store.latches.load()) or b"")
    if store.settings.corrupt or store.latches.corrupt:
        bms.faults.storage_corrupt.trip()
    pin = yield from store.access.load()
    access.restore(None if store.access.corrupt else pin)  # never an earlier PIN
    profile = yield from store.profile.load()
    charge = yield from store.gauge.load()
    ledger = yield from store.ledger.load()
    if with_settings:
        yield from borrow("bms.catalogue").restore(bms.settings, settings or b"")
        if hardware:
            hardware.configure()  # new monitors would wipe the ledger's probes
        bms.configure()  # the gauge judges its records by the chemistry
    bms.ledger.restore(ledger or b"")
    if profile or bms.gauge.fitted:  # else the built-in one is loaded already
        bms.gauge.use_profile(profile or None)
    if charge:
        bms.gauge.restore(charge)
    store.loaded = True
