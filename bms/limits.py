"""The current limits and the charge voltage that the vehicle is asked to keep to."""

from micropython import const

from bms.faults import NO_CHARGE, NO_DISCHARGE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge
    from bms.readings import Readings
    from bms.settings import Settings

_GENTLE_BELOW_MV = const(3000)


class Limits:
    def __init__(self, settings: "Settings", readings: "Readings", gauge: "Gauge") -> None:
        self._settings = settings
        self._readings = readings
        self._gauge = gauge
        self.known = False
        self.charge_ma = self.discharge_ma = self.charge_mv = 0

    def step(self, dt_ms: int, blocked: int) -> None:
        """`blocked` has NO_CHARGE and NO_DISCHARGE for the directions that must read zero."""
        r, s = self._readings, self._settings
        self.known = r.complete()
        if not self.known:
            blocked = NO_CHARGE | NO_DISCHARGE
        self.charge_mv = s.cells * s.full_mv
        self.charge_ma = 0 if blocked & NO_CHARGE else s.charge_oc_ma
        self.discharge_ma = 0 if blocked & NO_DISCHARGE else s.discharge_oc_ma
        if r.cell_min_mv < _GENTLE_BELOW_MV:
            self.charge_ma = min(self.charge_ma, s.capacity_mah // 20)
