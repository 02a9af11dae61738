"""Decides when a charge is complete."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge
    from bms.outputs import Outputs
    from bms.readings import Readings
    from bms.settings import Settings

_RECHARGE_MV = const(100)


class Charging:
    def __init__(
        self, settings: "Settings", readings: "Readings", gauge: "Gauge", outputs: "Outputs"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._gauge = gauge
        self._outputs = outputs
        self.full = False

    def step(self, dt_ms: int, charging: bool) -> None:
        r = self._readings
        if not r.cells_valid:
            return
        if charging and r.cell_mean_mv >= self._settings.full_mv:
            self.full = True
        elif r.cell_mean_mv < self._settings.full_mv - _RECHARGE_MV:
            self.full = False
