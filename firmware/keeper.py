"""Stores what changes, a page at a time."""

from micropython import const

from bms.faults import ACTIVE
from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator

    from bms.access import Access
    from bms.core import Bms
    from bms.faults import Faults
    from bms.ledger import Ledger
    from firmware.hardware import Hardware
    from firmware.records import Ring
    from firmware.store import Store

# Each save takes 2 of the 32 slots, so ten years of riding without a break write each
# slot 330,000 times. The EEPROM is made for a million.
_GAUGE_EVERY_MS = const(60_000)
_GAUGE_SOON_MS = const(5000)  # after the pack opens, for the supply may be about to go
_RETRY_MS = const(2000)
_BUSY_MS = const(2)
_IDLE_MS = const(1000)


class Keeper:
    def __init__(
        self, bms: "Bms", store: "Store", access: "Access", hardware: "Hardware | None" = None
    ) -> None:
        self._hardware = hardware
        self._bms = bms
        self._store = store
        self._access = access
        self._work: Generator[None, None, None] | None = None
        self.boot = 0  # this boot's number, once the log has been read
        self._error: Exception | None = None
        self._kept_errors: list[type] = []
        self._pause_ms = self._gauge_ms = 0
        self._gauge_record = b""
        self._was_closed = False

    def witness(self, error: Exception) -> None:
        """Have a service's exception stored. It may come at every poll: each type counts once."""
        if not self._error and type(error) not in self._kept_errors:
            self._error = error

    def settled(self) -> bool:
        """The power may go: everything is stored, or cannot be."""
        if self._bms.faults.storage_failed.level == ACTIVE:
            return True
        bms = self._bms
        busy = self._work or self._store.busy or bms.events.waiting or self._error
        return bool(self.boot) and not (busy or bms.faults.unsaved or bms.ledger.unsaved)

    def poll(self, dt_ms: int) -> int:
        self._access.step(dt_ms)
        if self._gauge_ms < _GAUGE_EVERY_MS:
            self._gauge_ms += dt_ms
        if self._pause_ms > 0:
            self._pause_ms -= dt_ms
            return _IDLE_MS
        self._work = self._work or self._next_work()
        if not self._work:
            return _IDLE_MS
        work, self._work = self._work, None
        self._advance(work)
        return _BUSY_MS

    def _advance(self, work: "Generator[None, None, None]") -> None:
        failed = self._bms.faults.storage_failed
        try:
            next(work)
            self._work = work
        except StopIteration:
            if failed.level:
                failed.release()
        except OSError:
            failed.trip()
            self._pause_ms = _RETRY_MS

    def _next_work(self) -> "Generator[None, None, None] | None":
        bms = self._bms
        if self._was_closed and not bms.outputs.switches:
            self._gauge_ms = max(self._gauge_ms, _GAUGE_EVERY_MS - _GAUGE_SOON_MS)
        self._was_closed = bms.outputs.switches != 0
        if not self._store.loaded:  # the memory did not answer at boot
            restore = borrow("firmware.restoring").restore
            return restore(bms, self._store, self._access, True, self._hardware)
        if bms.faults.unsaved:
            return self._save_changed(bms.faults, self._store.latches)
        if not self.boot:
            return self._find_log()
        if bms.events.waiting:
            return self._save_event()
        if bms.ledger.unsaved:  # after the log, which it could starve while a current flows
            return self._save_changed(bms.ledger, self._store.ledger)
        if self._error:
            return self._save_error(self._error)
        if self._gauge_ms >= _GAUGE_EVERY_MS and bms.gauge.known:
            return self._save_gauge()
        return None

    def _save_changed(self, part: "Faults | Ledger", ring: "Ring") -> "Generator[None, None, None]":
        part.unsaved = False
        try:
            yield from self._store.save(ring, part.dump)
        except (OSError, MemoryError):
            part.unsaved = True
            raise

    def _find_log(self) -> "Generator[None, None, None]":
        self.boot = yield from self._store.open_log()

    def _save_event(self) -> "Generator[None, None, None]":
        events = self._bms.events
        yield from self._store.save(self._store.log, lambda: events.oldest(self.boot))
        events.drop_oldest()

    def _save_error(self, error: Exception) -> "Generator[None, None, None]":
        """One try: to repeat it could keep the board from ever powering down."""
        self._error = None
        self._kept_errors.append(type(error))
        keep = borrow("firmware.crashes").keep
        yield from keep(self._store, error, "error", self.boot, self._bms.events.uptime_s)

    def _save_gauge(self) -> "Generator[None, None, None]":
        record = self._bms.gauge.dump()
        if record != self._gauge_record:
            yield from self._store.save(self._store.gauge, lambda: record)
            self._gauge_record = record
        self._gauge_ms = 0
