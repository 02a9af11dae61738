"""Chooses the cells that bleed."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16

    from bms.gauge import Gauge
    from bms.outputs import Outputs
    from bms.readings import Readings
    from bms.settings import Settings

# Each choice is followed by a pause. The next is then made on undisturbed voltages, and no
# cell of the old choice can still be on when its neighbour in the new one starts.
_BLEED_MS = const(19_000)
_PAUSE_MS = const(1000)


@micropython.viper
def choose(cell_mv: ptr16, bleed: ptr8, count: int, above_mv: int) -> int:
    """Pick the cells above `above_mv`, highest first, never two neighbours; return how many.

    A cell is only ever displaced by a higher neighbour, whose own fate is settled from the
    far side. So one pass in each direction does what sorting would.
    """
    taken = 0
    for i in range(count):
        displaced = 0
        if taken and cell_mv[i - 1] >= cell_mv[i]:
            displaced = 1
        taken = 1 if cell_mv[i] > above_mv and not displaced else 0
        bleed[i] = taken
    chosen = 0
    taken = 0
    i = count
    while i:
        i -= 1
        if taken and cell_mv[i + 1] > cell_mv[i]:
            bleed[i] = 0
        taken = bleed[i]
        chosen += taken
    return chosen


class Balancer:
    def __init__(
        self, settings: "Settings", readings: "Readings", gauge: "Gauge", outputs: "Outputs"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._gauge = gauge
        self._outputs = outputs
        self._timer_ms = 0
        self.bleeding = 0  # how many cells
        self.bleed_ma = 0  # the mean over all cells

    def step(self, dt_ms: int, charging: bool, trusted: bool) -> None:
        """`trusted` is false while a fault puts the cell readings in doubt."""
        r, s = self._readings, self._settings
        self._timer_ms += dt_ms
        if not (trusted and self._allowed(charging)):
            self.stop()
        elif self.bleeding:
            if self._timer_ms >= _BLEED_MS:
                self.stop()
        elif self._timer_ms >= _PAUSE_MS:
            above_mv = max(r.cell_mean_mv + s.balance_threshold_mv, s.balance_floor_mv)
            self.bleeding = choose(r.cell_mv, self._outputs.bleed, s.cells, above_mv)
            self.bleed_ma = self.bleeding * r.cell_mean_mv // (s.bleed_ohm * s.cells)
            self._timer_ms = 0

    def stop(self) -> None:
        if self.bleeding:
            bleed = self._outputs.bleed
            choose(self._readings.cell_mv, bleed, len(bleed), 0x10000)
        self.bleeding = self.bleed_ma = self._timer_ms = 0

    def _allowed(self, charging: bool) -> bool:
        r, s = self._readings, self._settings
        resting = s.balance_at_rest == "on" and abs(r.current_ma) <= s.rest_current_ma
        return bool(
            (charging or resting)
            and s.balance_mode != "off"
            and max(r.temp_max_dc, r.board_dc) <= s.balance_ot_dc
        )
