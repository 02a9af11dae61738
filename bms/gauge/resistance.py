"""Each cell's resistance, from how its voltage follows a step of the current."""

from array import array

import micropython
from micropython import const

from bms.gauge.fixed import clamp, mul

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16

    from bms.readings import Readings

_SETTLE_MS = const(750)  # until every monitor has measured at the new current
_STALE_MS = const(4000)  # after this the cells have moved for other reasons too
_STEADY_MA = const(150)  # a current is steady within this,
_STEADY_ONE_IN = const(16)  # and this part of itself
_LEAST_STEP_MV = const(15)
_LEAST_STEP_MA = const(300)  # a step is more than this,
_LEAST_STEP_QUARTERS = const(3)  # and this much of the largest recent one,
_SWING_FADE_ONE_IN = const(16)  # which fades by this part with each measurement
_SHARE_MEMORY_STEPS = const(8)  # a cell's share is the mean over so many steps of the current,
_MEAN_MEMORY_STEPS = const(3)  # and the mean cell's resistance over so many
_WEAK_PCT = const(160)
_RECOVERED_PCT = const(140)
_LEAST_UOHM = const(100)
_MOST_UOHM = const(10_000_000)

_ONE = const(1 << 24)
_SHARE_BITS = const(10)
AVERAGE = const(1 << _SHARE_BITS)  # the share of a cell like the others
_MOST_SHARE = const(8 * AVERAGE - 1)
_WEAK = const(AVERAGE * _WEAK_PCT // 100)
_RECOVERED = const(AVERAGE * _RECOVERED_PCT // 100)
_UOHM_PER_OHM = const(1_000_000)


@micropython.viper
def _learn(cell_mv: ptr16, memory: ptr16, count: int, step_mv: int, weight: int) -> int:
    """Note the voltages and, with a `weight`, average in each cell's share of `step_mv`.

    Returns the highest share.
    """
    highest = 0
    for i in range(count):
        share = memory[i]
        if weight:
            seen = (cell_mv[i] - memory[count + i] << _SHARE_BITS) // step_mv
            seen = 0 if seen < 0 else _MOST_SHARE if seen > _MOST_SHARE else seen
            share += (seen - share) // weight
            memory[i] = share
        if share > highest:
            highest = share
        memory[count + i] = cell_mv[i]
    return highest


class Resistance:
    def __init__(self, cells: int) -> None:
        # Each cell's share of the mean resistance, and then its voltage before the step.
        self.shares = array("H", [AVERAGE] * (2 * cells))
        self.scratch = array("H", bytes(2 * cells))  # for the balancer, whose step cannot allocate
        self.ma_per_v = 0  # the lasting current per volt of the weakest cell
        self.mean_uohm = 0  # until the first step
        self.highest_share = AVERAGE
        self.weak = False
        self._model_uohm = self._steps = 0
        self._held_ma = self._held_ms = 0  # the present current, and how long it has been steady
        self._before_ma = self._before_mv = 0  # the last steady readings
        self._swing_ma = 0  # the largest recent change, from which the cells are still relaxing
        self._age_ms = _STALE_MS  # of those readings

    def forget_cells(self, cells: int) -> None:
        """Start afresh, with this many. A new object would keep the constructor resident."""
        self.shares = array("H", [AVERAGE] * (2 * cells))
        self.scratch = array("H", bytes(2 * cells))
        self.mean_uohm = self._steps = 0
        self.highest_share = AVERAGE
        self.weak = False
        self._age_ms = _STALE_MS

    def expect(self, model_uohm: int) -> None:
        """A lasting current meets the model's resistance, or twice the measured one if more."""
        self._model_uohm = model_uohm
        uohm = clamp(max(model_uohm, 2 * self.mean_uohm), _LEAST_UOHM, _MOST_UOHM)
        weakest = clamp(self.highest_share, AVERAGE, _MOST_SHARE) * (_ONE // AVERAGE)
        self.ma_per_v = 1000 * _UOHM_PER_OHM // mul(uohm, weakest)

    def step(self, dt_ms: int, r: "Readings", undisturbed: bool) -> None:
        held_ma = self._held_ma
        slack_ma = (held_ma if held_ma > 0 else -held_ma) // _STEADY_ONE_IN + _STEADY_MA
        if not undisturbed:
            self._age_ms, self._held_ms = _STALE_MS, 0
        elif -slack_ma < r.current_ma - held_ma < slack_ma:
            self._held_ms += dt_ms
        else:
            self._held_ma, self._held_ms = r.current_ma, 0
            self._swing_ma = max(self._swing_ma, abs(r.current_ma - self._before_ma))
        if self._held_ms >= _SETTLE_MS:
            self._measure(r)
        elif self._age_ms < _STALE_MS:
            self._age_ms += dt_ms

    def _measure(self, r: "Readings") -> None:
        step_mv = r.cell_mean_mv - self._before_mv
        weight = 0
        self._swing_ma -= self._swing_ma // _SWING_FADE_ONE_IN
        if not -_LEAST_STEP_MV < step_mv < _LEAST_STEP_MV and self._age_ms < _STALE_MS:
            step_ma = r.current_ma - self._before_ma
            least_ma = self._swing_ma * _LEAST_STEP_QUARTERS // 4 + _LEAST_STEP_MA
            if not -least_ma < step_ma < least_ma:
                uohm = step_mv * (_UOHM_PER_OHM // 10) // step_ma * 10  # in tens, for 31 bits
                if uohm > 0:
                    self._steps = weight = min(self._steps + 1, _SHARE_MEMORY_STEPS)
                    self.mean_uohm += (uohm - self.mean_uohm) // min(weight, _MEAN_MEMORY_STEPS)
        self.highest_share = _learn(r.cell_mv, self.shares, len(self.scratch), step_mv, weight)
        if weight:
            limit = _RECOVERED if self.weak else _WEAK
            self.weak = weight > 1 and self.highest_share > limit
            self.expect(self._model_uohm)
        self._before_mv, self._before_ma = r.cell_mean_mv, r.current_ma
        self._age_ms = self._held_ms = 0
