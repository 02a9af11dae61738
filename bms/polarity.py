"""Proves the current sensor's sign: cells that leave their rest must move with the current."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Faults
    from bms.readings import Readings

_STEADY_MS = const(1000)  # twice the greatest age of a cell reading
_STALE_MS = const(8000)
_STILL_MV = const(2)
_MOVED_MV = const(6)


class Polarity:
    """Both extreme cells have to agree, so that one bad cell or wire proves nothing."""

    def __init__(self, readings: "Readings", faults: "Faults") -> None:
        self._readings = readings
        self._faults = faults
        self.proven = False
        self._flow = self._flow_ms = self._low_mv = self._high_mv = 0
        self._age_ms = _STALE_MS  # of those two voltages, if the cells were still

    def step(self, dt_ms: int) -> None:
        r = self._readings
        flow = (r.current_ma > 2 * r.trickle_ma) - (r.current_ma < -2 * r.trickle_ma)
        self._flow_ms = self._flow_ms + dt_ms if flow == self._flow else 0
        self._flow = flow
        if self._age_ms < _STALE_MS:
            self._age_ms += dt_ms
        if self._flow_ms >= _STEADY_MS:
            self._flow_ms = 0
            if r.trusted():
                self._compare(r.cell_min_mv - self._low_mv, r.cell_max_mv - self._high_mv)

    def _compare(self, low_mv: int, high_mv: int) -> None:
        flow = self._flow
        if not flow:
            self._low_mv += low_mv
            self._high_mv += high_mv
            self._age_ms = 0 if max(abs(low_mv), abs(high_mv)) <= _STILL_MV else _STALE_MS
        elif self._age_ms < _STALE_MS:
            self._age_ms = _STALE_MS
            self.proven = min(flow * low_mv, flow * high_mv) >= _MOVED_MV
            if max(flow * low_mv, flow * high_mv) <= -_MOVED_MV:
                self._faults.current_reversed.trip()
