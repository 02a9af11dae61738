"""Finds broken sense wires on BQ769x0 monitors, which have no test of their own.

An open input's filter capacitor goes on showing a plausible voltage. A pulse of the cell's bleed
switch empties it, whereas a cell behind sound wires reads the same as before, under any load.
A pulse costs charge, so only a cell that sinks by itself gets one at once; the rest take turns.

Sets of cells are masks. Thirty cells just fit a small integer.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr16, ptr32

    from bms.outputs import Outputs
    from bms.readings import Readings
    from bms.settings import Settings
    from drivers.monitor import Monitor

# The chip balances, and then measures, on its own cycle of up to 259 ms.
_PULSE_MS = const(300)
_VERDICT_MS = const(700)
_ROUND_MS = const(30_000)  # of charging, when a hidden cell comes to harm soonest
_IDLE_SHIFT = const(4)  # other time counts for 1/16
_EVERY_OTHER = const(0x15555555)
_ALL = const(0x3FFFFFFF)
_WHOLE_CYCLE_MS = const(200)  # a shorter step may bring no new reading

_EMPTIED_MV = const(1000)
_ALIVE_MV = const(2000)
# In one cycle. An open input's leakage takes 12 mV from a typical filter, and up to 170 mV.
_STILL_MV = const(3)
_SINKING_MV = const(6)
_JUMP_MV = const(200)

# What `_survey` finds.
_SINKING = const(0)
_JUMPED = const(1)
_EMPTIED = const(2)
_BLEEDING = const(3)
_ABOVE_FLOOR = const(4)


@micropython.viper
def _survey(
    count: int, cell_mv: ptr16, found: ptr32, before: ptr16, bleed: ptr8, floor_mv: int
) -> int:
    """A load moves neighbours alike, so a cell sinks only if the one beside it does not."""
    for kind in range(_ABOVE_FLOOR + 1):
        found[kind] = 0
    beside = before[count - 2] - cell_mv[count - 2]
    while count:
        count -= 1
        cell = 1 << count
        mv = cell_mv[count]
        fell = before[count] - mv
        before[count] = mv
        if fell >= _SINKING_MV and fell < _JUMP_MV and beside < _STILL_MV and mv > _ALIVE_MV:
            found[_SINKING] |= cell
        if fell < -_JUMP_MV:
            found[_JUMPED] |= cell
        if mv < _EMPTIED_MV:
            found[_EMPTIED] |= cell
        if bleed[count]:
            found[_BLEEDING] |= cell
        if mv >= floor_mv:
            found[_ABOVE_FLOOR] |= cell
        beside = fell
    return found[_SINKING] | found[_EMPTIED]


class SenseWires:
    def __init__(
        self,
        monitors: "list[Monitor]",
        settings: "Settings",
        readings: "Readings",
        outputs: "Outputs",
    ) -> None:
        self._monitors = monitors
        self._settings = settings
        self._readings = readings
        self._outputs = outputs
        self._before = array("H", readings.cell_mv)
        self._cells = len(readings.cell_mv)
        self._found = array("i", bytes(20))
        self._turn = _EVERY_OTHER
        self._round_ms = self._test_ms = 0
        self._broken = 0  # emptied by a pulse, and not shown sound by another since
        self._sank = self._due = self._tested = self._provable = self._spared = self._watched = 0

    def step(self, dt_ms: int, fresh: bool) -> int:
        """The cells beside a broken wire. `fresh`: every monitor answers and converts."""
        r, outputs = self._readings, self._outputs
        charging = r.charger or r.current_ma > self._settings.rest_current_ma
        self._round_ms += dt_ms if charging or (self._broken and r.key) else dt_ms >> _IDLE_SHIFT
        if (
            _survey(
                self._cells, r.cell_mv, self._found, self._before, outputs.bleed, outputs.floor_mv
            )
            or self._watched
            or self._round_ms >= _ROUND_MS
        ):
            self._attend(dt_ms, fresh)
        return self._broken

    def _attend(self, dt_ms: int, fresh: bool) -> None:
        found = self._found
        self._broken |= found[_EMPTIED] & (self._tested | found[_BLEEDING])
        if self._tested:
            self._go_on(dt_ms, fresh)
        elif fresh:
            self._begin()
        else:
            self._round_ms = 0
        self._sank = found[_SINKING] | (self._sank if dt_ms < _WHOLE_CYCLE_MS else 0)
        self._watched = self._sank | self._due | self._tested | self._broken

    def _begin(self) -> None:
        found, broken, r = self._found, self._broken, self._readings
        allowed = found[_ABOVE_FLOOR]
        # An emptied input's neighbours move with it. One that jumps back may have been mended.
        disturbed = broken | broken >> 1 | (broken & _ALL >> 1) << 1
        due = found[_SINKING] & self._sank & ~disturbed & (allowed | ~self._spared)
        due |= self._due | found[_JUMPED] & broken
        if self._round_ms >= _ROUND_MS:
            # Behind an open end wire a cell's reading stands still, perhaps below the floor.
            if (
                r.cell_mean_mv >= self._outputs.floor_mv
                and r.cell_min_mv > self._settings.cell_uv_mv
            ):
                allowed |= 1 | 1 << self._cells - 1
            if self._settings.balance_mode == "off":
                allowed = 0
            due |= broken or allowed & self._turn
            self._turn ^= _ALL
            self._round_ms = self._spared = 0
        self._tested = self._provable = tested = due & ~(due >> 1)  # never two neighbours
        self._due = due ^ tested
        if tested:  # the balancer's cells may be neighbours too, so they go off a step earlier
            self._test_ms = -1 if found[_BLEEDING] else 0
            self._switch(0 if found[_BLEEDING] else tested)

    def _go_on(self, dt_ms: int, fresh: bool) -> None:
        self._test_ms = ms = 0 if self._test_ms < 0 else min(self._test_ms + dt_ms, _VERDICT_MS)
        if not fresh:  # the pulse may never have arrived
            self._provable = 0
        if ms < _VERDICT_MS or not fresh:
            self._switch(self._tested if ms < _PULSE_MS else 0)
            return
        # Below its floor a cell gets one needless pulse a round, however noisy its readings are.
        self._spared |= self._tested & ~(self._broken | self._found[_ABOVE_FLOOR])
        self._broken &= self._found[_EMPTIED] | ~self._provable
        self._tested = 0
        self._switch(-1)

    def _switch(self, cells: int) -> None:
        for monitor in self._monitors:
            monitor.test_bleed = cells
            cells >>= monitor.cells
