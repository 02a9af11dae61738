"""Proves the current sensor's sign: cells that were still must follow a step of the current."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Faults
    from bms.readings import Readings

_LOOK_MS = const(500)  # the greatest age of a cell reading
_STEP_MS = const(1000)
_STALE_MS = const(3000)
_STILL_MV = const(1)  # cells that move more between two looks are still recovering from a load
_MOVED_MV = const(6)
_MOST_MV_PER_C = const(2000)  # not even a frozen cell moves more, so that has another cause


class Polarity:
    """Both extreme cells have to agree, so that one bad cell or wire proves nothing."""

    def __init__(self, readings: "Readings", faults: "Faults", capacity_mah: int) -> None:
        self._readings = readings
        self._faults = faults
        self._capacity_mah = capacity_mah
        self.proven = self._suspect = False
        self._way = self._before_ma = self._low_mv = self._mean_mv = self._high_mv = 0
        self._held_ms = _LOOK_MS
        self._age_ms = _STALE_MS  # of those voltages, if the cells were still

    def step(self, dt_ms: int) -> None:
        r = self._readings
        step_ma = r.current_ma - self._before_ma
        least_ma = 4 * r.trickle_ma + abs(self._before_ma)  # more than zeroing the sensor moves it
        way = (step_ma > least_ma) - (step_ma < -least_ma)
        if way != self._way:
            self._way, self._held_ms, self._suspect = way, 0, False
        elif self._held_ms < _STEP_MS:
            self._held_ms += dt_ms
        if self._age_ms < _STALE_MS:
            self._age_ms += dt_ms
        if self._held_ms < (_STEP_MS if way else _LOOK_MS) or not r.cells_valid or r.open_wire:
            return
        if way and self._age_ms < _STALE_MS:
            low_mv = way * (r.cell_min_mv - self._low_mv)
            high_mv = way * (r.cell_max_mv - self._high_mv)
            self.proven = min(low_mv, high_mv) >= _MOVED_MV
            most_mv = way * step_ma * (_MOST_MV_PER_C // 10) // (self._capacity_mah // 10)
            expected = r.current_ma > 0 and r.charger
            against = -most_mv < max(low_mv, high_mv) <= -_MOVED_MV and not expected
            # It takes two steps, for the cells show a turn of the current before its mean does.
            if against and self._suspect:
                self._faults.current_reversed.trip()
            self._suspect = against
            if not against:
                self._age_ms = _STALE_MS
        else:
            still = not way and abs(r.cell_mean_mv - self._mean_mv) <= _STILL_MV
            self._held_ms, self._age_ms = 0, 0 if still else _STALE_MS
            self._low_mv, self._high_mv = r.cell_min_mv, r.cell_max_mv
            self._mean_mv, self._before_ma = r.cell_mean_mv, r.current_ma
