"""Finds what the filter is slow to believe: a charge or a capacity that is far off.

The voltage alone confines the charge to a range. Where that range is narrow it is a landmark,
and the charge counted between two distant landmarks measures the capacity.
"""

from micropython import const

from bms.gauge.fixed import clamp, mul
from bms.gauge.kalman import GAIN, SOC

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge.kalman import Filter

_ONE = const(1 << 24)
_POINT = const(_ONE // 100)
NO_LANDMARK = const(9 * _POINT)  # the width from which a range is of no use
_WIDENING = const(_POINT // 600)  # per round: the count drifts
_DISTANT = const(55 * _POINT)
_FAR_OFF = const(5 * _POINT)


class Landmarks:
    def __init__(self) -> None:
        self.soc = self.counted = 0  # the last landmark, and the charge counted since
        self.width = NO_LANDMARK

    def observe(self, f: "Filter", low: int, high: int) -> None:
        """The voltage puts the charge between `low` and `high`."""
        x = f.x
        if not f.on_trial:
            soc = x[SOC] >> 4
            excess = clamp(soc, low - _POINT, high + _POINT) - soc
            x[SOC] += excess  # a sixteenth of the way, given the state's scale
            f.doubt_more(SOC, excess)
        if self.width < NO_LANDMARK:
            self.width += _WIDENING
            self.counted = clamp(self.counted + f.charge, -2 * _ONE, 2 * _ONE)
        if high - low >= NO_LANDMARK:
            return
        soc = low + high >> 1
        moved = soc - self.soc
        if self.width < NO_LANDMARK and abs(moved) > _DISTANT:
            self._measure(f, moved)
        elif high - low > self.width:
            return
        self.soc, self.counted, self.width = soc, 0, high - low

    def _measure(self, f: "Filter", moved: int) -> None:
        if abs(self.counted) > _DISTANT // 3:
            error = ((moved << 4) // (self.counted >> 8) << 12) - _ONE - (f.x[GAIN] >> 4)
            if abs(error) > _FAR_OFF:
                error = clamp(error, -_ONE >> 2, _ONE >> 2) << 4
                f.x[GAIN] += mul(error, 3 * _ONE // 4)
                f.doubt_more(GAIN, error >> 1)
