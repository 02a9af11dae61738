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

_RANGE_SLACK_PCT = const(1)  # a charge further than this outside the range
_PULL_ONE_IN = const(16)  # goes this part of the way back in a round
_WIDEST_PCT = const(9)  # from this width on, a range is no landmark
_WIDENING_ROUNDS = const(600)  # the count drifts, so a landmark grows a point wider in this time
_DISTANT_PCT = const(55)  # between two landmarks that measure the capacity,
_LEAST_COUNTED_ONE_IN = const(3)  # of which at least this part must have been counted
_FAR_OFF_PCT = const(5)  # a smaller error of the capacity is left to the filter,
_MOST_ERROR_PCT = const(25)  # and a larger one is taken for this
_BELIEVED_PCT = const(75)  # of the error
_ERROR_DOUBT_ONE_IN = const(2)  # the part of it that becomes doubt of the capacity

_ONE = const(1 << 24)
_POINT = const(_ONE // 100)
_SOC_BITS = const(4)
_GAIN_BITS = const(4)
NO_LANDMARK = const(_WIDEST_PCT * _POINT)
_RANGE_SLACK = const(_RANGE_SLACK_PCT * _POINT)
_DISTANT = const(_DISTANT_PCT * _POINT)
_MOST_ERROR = const(_MOST_ERROR_PCT * _ONE // 100)
_BELIEVED = const(_BELIEVED_PCT * _ONE // 100)
# A quotient gets its 24 fraction bits from a larger dividend, a smaller divisor, and a shift.
_UP_BITS = const(4)
_DOWN_BITS = const(8)


class Landmarks:
    def __init__(self) -> None:
        self.soc = self.counted = 0  # the last landmark, and the charge counted since
        self.width = NO_LANDMARK

    def observe(self, f: "Filter", low: int, high: int) -> None:
        """The voltage puts the charge between `low` and `high`."""
        x = f.x
        if not f.on_trial:
            soc = x[SOC] >> _SOC_BITS
            excess = clamp(soc, low - _RANGE_SLACK, high + _RANGE_SLACK) - soc
            pull = mul(excess, (_ONE << _SOC_BITS) // _PULL_ONE_IN)
            x[SOC] += pull
            f.doubt_more(SOC, pull)
        if self.width < NO_LANDMARK:
            self.width += _POINT // _WIDENING_ROUNDS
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
        if abs(self.counted) > _DISTANT // _LEAST_COUNTED_ONE_IN:
            ratio = (moved << _UP_BITS) // (self.counted >> _DOWN_BITS)
            error = (ratio << 24 - _UP_BITS - _DOWN_BITS) - _ONE - (f.x[GAIN] >> _GAIN_BITS)
            if abs(error) > _FAR_OFF_PCT * _POINT:
                error = clamp(error, -_MOST_ERROR, _MOST_ERROR) << _GAIN_BITS
                f.x[GAIN] += mul(error, _BELIEVED)
                f.doubt_more(GAIN, error // _ERROR_DOUBT_ONE_IN)
