"""Decides whether the pack is connected, and for what, from key, charger and faults."""

from micropython import const

from bms.braking import Braking
from bms.faults import ACTIVE, BRIEF, EMERGENCY, NO_CHARGE, NO_DISCHARGE, NO_START, STRICT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Fault, Faults
    from bms.readings import Readings
    from bms.settings import Settings

# The modes. Each has the value of the rule bit that forbids it.
OFF = const(0)
CHARGE = const(1)
DRIVE = const(2)
_BOTH = const(CHARGE | DRIVE)

_KEY_OFF_PATIENCE_MS = const(3000)
_FAULT_PATIENCE_MS = const(1000)
_DRAIN_MS = const(750)  # longer than a current reading lags
_ZEROING_HOLD_MS = const(2500)  # long enough for the current sensor to find its zero
_HOLD_MS = const(61_000)
_BRIEF_HOLD_MS = const(5000)
_HOUR_MS = const(3_600_000)
_RESTARTS_PER_HOUR = const(3)


class Hold:
    """Keeps a cut in force, so that a rebounding cell cannot make the contactors chatter."""

    def __init__(self) -> None:
        self.left_ms = 0
        self.in_use = False  # else `step` has nothing to do
        self._was_cut = False
        self._restarts = 0
        self._since_restart_ms = 0

    def begin(self, fault: "Fault | None") -> None:
        self._was_cut = self.in_use = True
        if self._restarts >= _RESTARTS_PER_HOUR:
            self.left_ms = _HOUR_MS
        else:
            self.left_ms = _BRIEF_HOLD_MS if fault and fault.rule & BRIEF else _HOLD_MS

    def step(self, dt_ms: int, asked: bool) -> None:
        if not asked:  # cycling the key or the plug is the owner's own decision
            self.left_ms = 0
            self._was_cut = False
        elif self.left_ms:
            self.left_ms = max(0, self.left_ms - dt_ms)
        if self._restarts:
            self._since_restart_ms += dt_ms
            if self._since_restart_ms > _HOUR_MS:
                self._restarts = 0
        self.in_use = self._was_cut or self._restarts > 0

    def started(self) -> None:
        if self._was_cut:
            self._was_cut = False
            self._restarts += 1
            self._since_restart_ms = 0


class Demand:
    def __init__(self, settings: "Settings", readings: "Readings", faults: "Faults") -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self._drive_hold = Hold()
        self._charge_hold = Hold()
        self._drain_ms = 0
        self.braking = Braking(settings, readings, faults)
        self.one_way = False  # the switches can block one direction alone
        self.mode = OFF
        self.asked = OFF  # what key and charger ask for
        self.refused = 0  # the directions in which no current may flow, whatever the mode
        self.paused = False  # drive-enable is withheld, but the pack stays connected
        self.inlet = False  # the charge path is to be closed although the mode is not CHARGE
        self.patience_ms = 0  # how long an opening may wait for the current to fall
        self.cut_by: Fault | None = None  # the cause of the last opening, if it was a fault
        self.peer_blocks = 0  # NO_CHARGE and NO_DISCHARGE, as asked for over a bus

    def hold(self) -> Hold:
        return self._charge_hold if self.asked == CHARGE else self._drive_hold

    def step(self, dt_ms: int, is_open: bool, charge_wanted: bool, charging: bool = False) -> None:
        """`charging` is true once the switches have joined the charger."""
        r, faults = self._readings, self._faults
        blocked = faults.blocked
        if self._drive_hold.in_use or self._charge_hold.in_use:
            self._drive_hold.step(dt_ms, r.key)
            self._charge_hold.step(dt_ms, r.charger)
        wanted = DRIVE if r.key else OFF
        if r.charger and not (wanted and self._settings.ride_while_charging == "on"):
            wanted = CHARGE
        if wanted == CHARGE != self.asked:
            self._forget_braking()
            blocked = faults.blocked
        self.asked = wanted
        unwanted = self.peer_blocks if charge_wanted else self.peer_blocks | NO_CHARGE
        wanted &= ~unwanted

        # A fault's delay lets a running current pass its limit for a moment; it starts none.
        looming = faults.looming & self.refused if self.mode else faults.looming
        paused = self.braking.step(dt_ms, self.mode == DRIVE)
        self.paused = paused and not self.one_way
        self.refused = (blocked | looming | unwanted | paused * NO_CHARGE) & _BOTH
        if not self.mode:
            forbidden = (blocked | looming) & (wanted | NO_START) or self._settings.changing
            if wanted and is_open and r.complete() and not (forbidden or self.hold().left_ms):
                self.hold().started()
                self.mode = wanted
        elif blocked or wanted != self.mode:
            self._consider_opening(dt_ms, wanted, charging)
        self.inlet = self.asked == DRIVE and self._takes_charge()

        if blocked & EMERGENCY or self.braking.ignored:
            self.patience_ms = 0
        elif blocked and blocked & (NO_CHARGE if r.current_ma > 0 else NO_DISCHARGE):
            self.patience_ms = _FAULT_PATIENCE_MS
        else:
            self.patience_ms = _KEY_OFF_PATIENCE_MS

    def _forget_braking(self) -> None:
        """A full pack rests above the release level, so a fault from the ride would stand."""
        faults = self._faults
        for fault in faults.all:
            if fault.level == ACTIVE and fault.rule & STRICT and not faults.looming & STRICT:
                fault.release()

    def _takes_charge(self) -> bool:
        """From a charger during a ride, or through the port of a pack that has no key."""
        r = self._readings
        offered = r.charger or (self.one_way and self._settings.key_input == "off")
        return (
            offered
            and not (self.refused & NO_CHARGE or self._faults.blocked & NO_START)
            and r.complete()
        )

    def _consider_opening(self, dt_ms: int, wanted: int, charging: bool) -> None:
        self.cut_by = self._faults.first(EMERGENCY) or (
            self._against_charge(dt_ms, charging) if self.mode == CHARGE else self._against_ride()
        )
        if self.cut_by or wanted != self.mode:
            if self.asked == self.mode and not self.mode & self.peer_blocks:
                self.hold().begin(self.cut_by)  # a finished charge must not chatter either
                if self.braking.may_be_drift() and self.hold().left_ms == _HOLD_MS:
                    self.hold().left_ms = _ZEROING_HOLD_MS
            self.mode = OFF

    def _against_charge(self, dt_ms: int, charging: bool) -> "Fault | None":
        """An empty cell may be charged, but not drained while the charger gives nothing."""
        r, faults = self._readings, self._faults
        drains = charging and not self.one_way and r.current_ma < -r.trickle_ma
        self._drain_ms = min(self._drain_ms + dt_ms, _DRAIN_MS) if drains else 0
        empty = faults.cell_undervoltage
        if self._drain_ms == _DRAIN_MS and empty.level == ACTIVE and faults.looming & NO_DISCHARGE:
            return empty
        return faults.first(NO_CHARGE | NO_START)

    def _against_ride(self) -> "Fault | None":
        """A ride goes on for as long as the current flows the way that is allowed."""
        faults = self._faults
        regenerating = self._readings.current_ma > self._settings.rest_current_ma
        # A drain too small to measure still ruins an empty cell, so rest is no excuse here.
        if faults.blocked & NO_DISCHARGE and (faults.blocked & NO_CHARGE or not regenerating):
            cause = faults.first(NO_DISCHARGE)
            # FETs hold an overload off by themselves, until the load has gone.
            return None if self.one_way and cause is faults.discharge_overcurrent else cause
        return faults.first(NO_CHARGE) if self.braking.ignored else None
