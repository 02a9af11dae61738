"""Sums what has flowed the forbidden way, so that neither a trickle nor a restart slips through.

Contactors cannot block one direction alone, so a pack that is full, cold or empty stays exposed
while it is used the other way. Each direction has an account of that, judged twice: by the charge
summed, and by the cell's voltage, which needs no current sensor.
"""

import struct

from micropython import const

from bms.faults import NO_GAIN

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Fault, Faults
    from bms.readings import Readings
    from bms.settings import Settings

_PERCENT = const(36_000)  # of the capacity; charge is counted in milliseconds at 1 C
_ALLOWANCE = const(_PERCENT // 4)  # beyond this, no more is welcome
_MOST = const(_PERCENT * 6 // 10)  # short of 1 % by an aged pack and a poor sensor
_GRAIN = const(_PERCENT // 50)  # the stored sum runs ahead by this, so a power cut loses nothing
_RISE_MV = const(25)  # half of how far a cell may ever rest past its limit
_FALL_MV = const(50)
_CREEP_MV = const(5)  # a step; more may be a current that the sensor's mean does not show yet
_SETTLE_MS = const(2000)  # after a current, until the voltage tells about the charge
_FORGIVE_MS = const(5000)

_ACCOUNTS = "<4H"
_PROBE = "<Bh"
_LONGEST = const(8 + 4 * 3)  # the accounts and four probes


class Account:
    """One direction. Its `fault` keeps the pack open, until the cause has gone or `clear`."""

    def __init__(self, ledger: "Ledger", fault: "Fault", margin_mv: int) -> None:
        self._ledger = ledger
        self.fault = fault
        self._margin_mv = margin_mv
        self.charge = self.stored = 0
        self.bound_mv = 0  # how far past its limit the cell may go; 0 until that is marked
        self.running = False  # else there is nothing to do until the direction is forbidden
        self._rest = self._crept_mv = self._wait_ms = self._allowed_ms = 0

    def resume(self, stored: int, bound_mv: int) -> None:
        self.charge, self.stored, self.bound_mv = stored, stored, bound_mv
        self.running = bool(stored or bound_mv or self.fault.level)

    def add(self, ma_ms: int, capacity_mah: int) -> None:
        """What flows the right way pays the sum back."""
        if ma_ms <= 0 and not self.charge:
            return
        self.charge = max(0, self.charge + (ma_ms + self._rest) // capacity_mah)
        self._rest = (ma_ms + self._rest) % capacity_mah
        if ma_ms > 0 and self.charge > _MOST:
            self._refuse()
        elif not self.stored - 2 * _GRAIN < self.charge <= self.stored:
            self._note(self.charge + _GRAIN, self.bound_mv)

    def step(self, dt_ms: int, forbidden: object, flow: int, excess_mv: int, closed: bool) -> None:
        """`flow` is 1 the wrong way, -1 the right way, or 0. The cell is `excess_mv` past."""
        if not forbidden:
            self._relax(dt_ms, flow)
            return
        self.running, self._allowed_ms = True, 0
        self._crept_mv = max(0, min(excess_mv, self._crept_mv + _CREEP_MV))
        if flow > 0:
            self._wait_ms = _SETTLE_MS
        elif self._wait_ms > 0:
            self._wait_ms -= dt_ms
        elif self.bound_mv and (closed or self.charge > _GRAIN):
            if self._crept_mv > self.bound_mv:
                self._refuse()
        elif not self.bound_mv or excess_mv > self.bound_mv:  # found so, or moved by itself
            self._note(self.stored, max(excess_mv, 0) + self._margin_mv)

    def _relax(self, dt_ms: int, flow: int) -> None:
        """A current the right way may only be hiding that the cell is past its limit."""
        self._allowed_ms = 0 if flow < 0 and self.bound_mv else self._allowed_ms + dt_ms
        if self._allowed_ms >= _FORGIVE_MS:
            self._note(0, 0)
            self.charge = self._wait_ms = self._allowed_ms = 0
            self.running = False
            if self.fault.level:
                self.fault.release()

    def _refuse(self) -> None:
        self._note(0, 0)
        self.charge = 0
        self.fault.trip()

    def _note(self, stored: int, bound_mv: int) -> None:
        if stored != self.stored or bound_mv != self.bound_mv:
            self.stored, self.bound_mv = stored, bound_mv
            self._ledger.unsaved = True


class Ledger:
    """Both accounts. Their record also holds the probes that failed while hot."""

    def __init__(self, settings: "Settings", readings: "Readings", faults: "Faults") -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self._gain = Account(self, faults.charge_unstopped, _RISE_MV)
        self._loss = Account(self, faults.drain_unstopped, _FALL_MV)
        self._burnt = 0
        self.spent = False  # the pack has gained as much as it may for now
        self.unsaved = False  # dump() would give something new

    def step(self, dt_ms: int, closed: bool, charging: bool) -> None:
        """`closed` is true while the switches let current through both ways."""
        r, s = self._readings, self._settings
        gain, loss = self._gain, self._loss
        if r.burnt != self._burnt:
            self._burnt, self.unsaved = r.burnt, True
        no_gain, empty = self._faults.looming & NO_GAIN, r.cell_min_mv < s.cell_uv_mv
        if not (no_gain or empty or gain.running or loss.running) or not r.trusted():
            return
        ma = r.current_ma if closed else 0
        flow = (ma > r.trickle_ma) - (ma < -r.trickle_ma)
        ma_ms = ma * (dt_ms if dt_ms < 1000 else 1000)
        if no_gain or gain.running:
            gain.add(ma_ms if no_gain or ma < 0 else 0, s.capacity_mah)
            gain.step(dt_ms, no_gain, flow, r.cell_max_mv - s.cell_ov_mv, closed)
            self.spent = no_gain != 0 and gain.charge > _ALLOWANCE
        if empty or loss.running:
            # No ride starts on an empty cell, so only a charger that gives nothing can drain one.
            loss.add(-ma_ms if (empty and charging) or ma > 0 else 0, s.capacity_mah)
            loss.step(dt_ms, empty, -flow, s.cell_uv_mv - r.cell_min_mv, closed)

    def dump(self) -> bytes:
        gain, loss = self._gain, self._loss
        record = struct.pack(_ACCOUNTS, gain.stored, gain.bound_mv, loss.stored, loss.bound_mv)
        for probe, dc in enumerate(self._readings.temp_dc):
            if 0 < dc != self._readings.probe_dc[probe]:
                record += struct.pack(_PROBE, probe, dc)
        return record[:_LONGEST]

    def restore(self, record: bytes) -> None:
        """Call after the faults have been restored."""
        values = struct.unpack_from(_ACCOUNTS, record or bytes(_LONGEST))
        self._gain.resume(*values[:2])
        self._loss.resume(*values[2:])
        temp_dc = self._readings.temp_dc
        for at in range(struct.calcsize(_ACCOUNTS), len(record), struct.calcsize(_PROBE)):
            probe, dc = struct.unpack_from(_PROBE, record, at)
            if probe < len(temp_dc):
                temp_dc[probe] = dc
