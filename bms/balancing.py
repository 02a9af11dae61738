"""Chooses the cells that bleed."""

from array import array

import micropython
from micropython import const

from bms.gauge.fixed import clamp, mul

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
_RANK_MS = const(750)  # the pause's last step but one; every monitor has measured anew by then
_ABOVE_EMPTY_MV = const(50)  # the floor is at least this far over cell_uv_mv

# At its steepest, LiFePO4 rises by about 250 mV over its last point of charge. So a lead in
# voltage shows at least that much lead in charge, which the plateau hides again within minutes.
_LFP_MV_PER_POINT = const(250)
_ROUNDS_PER_HOUR = const(3_600_000 // _BLEED_MS)


@micropython.viper
def correct(cell_mv: ptr16, shares: ptr16, level: ptr16, count: int, drop: int) -> int:
    """Take out of each voltage what its cell's resistance adds over the others'.

    `drop` is across the mean resistance. It and the levels are in 1/4 mV. Returns the lowest.
    """
    lowest = 0xFFFF
    for i in range(count):
        value = ((cell_mv[i] << 2) - ((shares[i] - 1024) * drop >> 10)) & 0xFFFF
        level[i] = value
        if value < lowest:
            lowest = value
    return lowest


@micropython.viper
def sift(cell_mv: ptr16, level: ptr16, count: int, floor_mv: int, top_mv: int, step: int) -> int:
    """Zero the levels of cells outside the window, or not `step` above either neighbour."""
    below = 0xFFFF
    for i in range(count):
        own = level[i]
        if i + 1 < count and level[i + 1] < below:
            below = level[i + 1]
        if cell_mv[i] < floor_mv or cell_mv[i] > top_mv or own - below <= step:
            level[i] = 0
        below = own
    return 0


def _remember(level: "array[int]", owed: "array[int]", above: int, rounds: int) -> None:
    """Note how many rounds of bleeding each cell's lead is worth, at `rounds` for a point."""
    for i in range(len(owed)):
        lead_mv = level[i] - above >> 2
        if lead_mv > 0:
            owed[i] = clamp(lead_mv * rounds // _LFP_MV_PER_POINT, owed[i], 0xFFFF)


@micropython.viper
def choose(level: ptr16, bleed: ptr8, count: int, above: int) -> int:
    """Pick the cells whose level is `above`, highest first, never two neighbours. How many?

    A cell is only ever displaced by a higher neighbour, whose own fate is settled from the
    far side. So one pass in each direction does what sorting would.
    """
    taken = 0
    for i in range(count):
        displaced = 0
        if taken and level[i - 1] >= level[i]:
            displaced = 1
        taken = 1 if level[i] > above and not displaced else 0
        bleed[i] = taken
    chosen = 0
    taken = 0
    i = count
    while i:
        i -= 1
        if taken and level[i + 1] > level[i]:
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
        self._above = -1  # the level that a cell must pass, between ranking and choosing
        self.bleeding = 0  # how many cells
        self.bleed_ma = 0  # the mean over all cells
        self.configure()

    def configure(self) -> None:
        s = self._settings
        self._outputs.floor_mv = max(s.balance_floor_mv, s.cell_uv_mv + _ABOVE_EMPTY_MV)
        self._owed = array("H", bytes(2 * s.cells if s.chemistry == "lfp" else 0))

    def step(self, dt_ms: int, charging: bool, trusted: bool) -> None:
        """`trusted` is false while a fault puts the cell readings in doubt."""
        self._timer_ms += dt_ms
        if not trusted:
            self.stop()
        elif not ((charging or self._settings.balance_at_rest == "on") and self._allowed(charging)):
            self.stop()
            self._timer_ms = -_PAUSE_MS  # lets the charger's first step show the resistances
        elif self.bleeding:
            if self._timer_ms >= _BLEED_MS:
                self.stop()
        elif self._above >= 0:
            self._choose()
        elif self._timer_ms >= _RANK_MS:
            self._above = self.note_leads()

    def note_leads(self) -> int:
        """Rank the cells. Returns the level that a cell must pass to be ahead."""
        r, s, resistance = self._readings, self._settings, self._gauge.resistance
        count, level = len(resistance.scratch), resistance.scratch
        drop = clamp(mul(r.current_ma * 67, resistance.mean_uohm), -2000, 2000)
        lowest = correct(r.cell_mv, resistance.shares, level, count, drop)
        threshold = s.balance_threshold_mv << 2
        from_mv = max(self._outputs.floor_mv, s.balance_from_mv)
        if s.balance_mode == "neighbour":
            sift(r.cell_mv, level, count, from_mv, s.neighbour_top_mv, threshold)
        else:
            sift(r.cell_mv, level, count, from_mv, 0xFFFF, -0x10000)
        above = threshold + (lowest if s.balance_mode == "lowest" else 4 * r.pack_mv // count)
        if self._owed and r.cell_max_mv >= from_mv:
            rounds = s.capacity_mah * _ROUNDS_PER_HOUR // (100 * self._each_ma())  # for one point
            _remember(level, self._owed, above, min(rounds, 0xFFFF))
        return 0 if s.balance_mode == "neighbour" else above

    def _choose(self) -> None:
        """This has a step to itself, for it makes the monitors' switches move."""
        level, outputs = self._gauge.resistance.scratch, self._outputs
        count, owed, cell_mv = len(level), self._owed, self._readings.cell_mv
        for i in range(len(owed)):
            if owed[i] and cell_mv[i] >= outputs.floor_mv:
                owed[i] -= 1
                level[i] = max(level[i], self._above + 1)
        self.bleeding = choose(level, outputs.bleed, count, self._above)
        self._above = -1
        self.bleed_ma = (self.bleeding * self._each_ma() + count - 1) // count
        self._timer_ms = 0

    def _each_ma(self) -> int:
        s = self._settings
        return self._readings.cell_mean_mv * s.bleed_duty_pct // (100 * s.bleed_ohm) or 1

    def stop(self) -> None:
        if self.bleeding:
            bleed = self._outputs.bleed
            choose(self._readings.cell_mv, bleed, len(bleed), 0x10000)
        self.bleeding = self.bleed_ma = self._timer_ms = 0
        self._above = -1

    def _allowed(self, charging: bool) -> bool:
        r, s = self._readings, self._settings
        return bool(
            (charging or abs(r.current_ma) <= s.rest_current_ma)
            and s.balance_mode != "off"
            and r.temp_max_dc <= s.balance_ot_dc
            and r.board_dc <= s.balance_ot_dc
        )
