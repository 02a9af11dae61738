"""Decides whether the pack is connected, and for what, from key, charger and faults."""

from micropython import const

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

_KEY_OFF_PATIENCE_MS = const(3000)
_FAULT_PATIENCE_MS = const(1000)
_WORSE_MV = const(50)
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
        self._regen_ms = 0
        self._lowest_mv = self._highest_mv = 0  # when the ride first saw their fault
        self.mode = OFF
        self.asked = OFF  # what key and charger ask for
        self.patience_ms = 0  # how long an opening may wait for the current to fall
        self.cut_by: Fault | None = None  # the cause of the last opening, if it was a fault
        self.peer_blocks = 0  # NO_CHARGE and NO_DISCHARGE, as asked for over a bus

    def hold(self) -> Hold:
        return self._charge_hold if self.asked == CHARGE else self._drive_hold

    def step(self, dt_ms: int, is_open: bool, charge_wanted: bool) -> None:
        r, faults = self._readings, self._faults
        blocked = faults.blocked
        if self._drive_hold.in_use or self._charge_hold.in_use:
            self._drive_hold.step(dt_ms, r.key)
            self._charge_hold.step(dt_ms, r.charger)
        self.asked = wanted = CHARGE if r.charger else DRIVE if r.key else OFF
        if wanted & self.peer_blocks or (wanted == CHARGE and not charge_wanted):
            wanted = OFF

        if not self.mode:
            forbidden = (blocked | faults.looming) & (wanted | NO_START)
            if wanted and is_open and r.complete() and not (forbidden or self.hold().left_ms):
                self.hold().started()
                self.mode = wanted
                self._lowest_mv = self._highest_mv = 0
        elif blocked or wanted != self.mode or self._regen_ms:
            self._consider_opening(dt_ms, wanted)

        if blocked & EMERGENCY:
            self.patience_ms = 0
        elif blocked and blocked & (NO_CHARGE if r.current_ma > 0 else NO_DISCHARGE):
            self.patience_ms = _FAULT_PATIENCE_MS
        else:
            self.patience_ms = _KEY_OFF_PATIENCE_MS

    def _consider_opening(self, dt_ms: int, wanted: int) -> None:
        faults = self._faults
        self.cut_by = faults.first(EMERGENCY) or (
            faults.first(NO_CHARGE | NO_START)
            if self.mode == CHARGE
            else self._wrong_way(dt_ms) or self._worsening()
        )
        if self.cut_by or wanted != self.mode:
            if self.asked == self.mode and not self.mode & self.peer_blocks:
                self.hold().begin(self.cut_by)  # a finished charge must not chatter either
            self.mode = OFF

    def _wrong_way(self, dt_ms: int) -> "Fault | None":
        """A ride goes on for as long as the current flows the way that is allowed."""
        faults, settings = self._faults, self._settings
        blocked = faults.blocked
        regenerating = self._readings.current_ma > settings.rest_current_ma
        # A drain too small to measure still ruins an empty cell, so rest is no excuse here.
        if blocked & NO_DISCHARGE and (blocked & NO_CHARGE or not regenerating):
            return faults.first(NO_DISCHARGE)
        if blocked & NO_CHARGE and regenerating:
            if blocked & faults.looming & STRICT:
                return faults.first(STRICT)
            if self._regen_ms >= settings.regen_pulse_ms:
                return faults.first(NO_CHARGE)
            self._regen_ms += dt_ms
        else:
            self._regen_ms = max(0, self._regen_ms - (dt_ms >> 3))
        return None

    def _worsening(self) -> "Fault | None":
        """A cell that moves further past its limit ends the ride, whatever the current reads."""
        r = self._readings
        under, over = self._faults.cell_undervoltage, self._faults.cell_overvoltage
        self._lowest_mv = (self._lowest_mv or r.cell_min_mv) if under.level == ACTIVE else 0
        self._highest_mv = (self._highest_mv or r.cell_max_mv) if over.level == ACTIVE else 0
        if r.cell_min_mv < min(self._lowest_mv - _WORSE_MV, self._settings.cell_uv_mv):
            return under
        if self._highest_mv and r.cell_max_mv > max(
            self._highest_mv + _WORSE_MV, self._settings.cell_ov_mv
        ):
            return over
        return None
