"""Stops regeneration that the pack cannot take, without ending the ride.

A pause takes drive-enable away, or turns off the charge FET where there is one. Then it is tried
again, for the rider may want power by then.
"""

from micropython import const

from bms.faults import NO_CHARGE, STRICT

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Faults
    from bms.readings import Readings
    from bms.settings import Settings

_PAUSE_MS = const(4000)
_OBEY_MS = const(1250)  # for a controller to let go
_QUICK_RETRIES = const(4)  # after these, each pause is twice as long as the last
_DOUBLINGS = const(4)
_ENDED_MS = const(2000)  # with the drive on and no charge coming, the braking is over
_REFILL_SHIFT = const(3)  # the pulse allowance refills 8 times slower than it is used


class Braking:
    def __init__(self, settings: "Settings", readings: "Readings", faults: "Faults") -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self.spent = False  # set from the ledger: the pack may gain no more
        self.ignored = False  # charge still comes in a pause, so only opening will stop it
        self._pulse_ms = self._pause_ms = self._waited_ms = self._pauses = 0

    def step(self, dt_ms: int, riding: bool) -> bool:
        """True during a pause."""
        blocked = self._faults.blocked & NO_CHARGE
        if not (blocked or self.spent or self._pulse_ms or self._pauses):
            return False
        charges = self._readings.current_ma > self._readings.trickle_ma
        too_much = self._judge(dt_ms, riding and charges)
        self._waited_ms += dt_ms
        self.ignored = too_much and self._pause_ms != 0 and self._waited_ms >= _OBEY_MS
        if not riding:
            self._pause_ms = self._waited_ms = self._pauses = 0
        elif self._pause_ms:
            if self._waited_ms >= self._pause_ms:
                self._pause_ms = self._waited_ms = 0
        elif too_much:
            self._pause_ms = _PAUSE_MS << max(0, self._pauses - _QUICK_RETRIES)
            self._pauses = min(self._pauses + 1, _QUICK_RETRIES + _DOUBLINGS)
            self._waited_ms = 0
        elif charges:
            self._waited_ms = 0
        elif self._waited_ms >= _ENDED_MS:
            self._waited_ms = self._pauses = 0
        return self._pause_ms != 0

    def retrying(self) -> bool:
        return self._pauses != 0 and not self._pause_ms

    def may_be_drift(self) -> bool:
        """What ignored the pause is so small that it may be the sensor's own offset."""
        return self.ignored and not self._is_pulse()

    def _judge(self, dt_ms: int, charges: bool) -> bool:
        """A smaller current than a pulse is left to the ledger, for it may be drift."""
        faults = self._faults
        if charges and faults.blocked & NO_CHARGE and self._is_pulse():
            if self._pulse_ms >= self._settings.regen_pulse_ms:
                return True
            self._pulse_ms += dt_ms
        else:
            self._pulse_ms = max(0, self._pulse_ms - (dt_ms >> _REFILL_SHIFT))
        past_limit = faults.looming & STRICT  # a retry does not wait for the fault's delay again
        return charges and bool(
            self.spent or (past_limit and (self._pauses or faults.blocked & STRICT))
        )

    def _is_pulse(self) -> bool:
        s = self._settings
        return self._readings.current_ma > min(8 * s.rest_current_ma, s.capacity_mah // 8)
