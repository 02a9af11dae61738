"""How far the emptiest and the fullest cell are from the mean one, which the filter follows."""

from micropython import const

from bms.gauge.fixed import clamp, mul
from bms.gauge.profile import HYSTERESIS, rested

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge.kalman import Filter
    from bms.readings import Readings

# A cell's voltage may differ from the mean by the sum of these without meaning anything:
_READING_SLACK_MV = const(3)
_HYSTERESIS_SLACK_PCT = const(24)  # of the profile's
_DROP_SLACK_TIMES = const(2)  # what the highest resistance adds to the mean drop,
_SHARE_SLACK_PERMILLE = const(73)  # with that resistance taken this much higher than measured

_EXCESS_MV_PER_POINT = const(40)  # what is left moves the distance by this in a round,
_MOST_MOVE_PERMILLE = const(5)  # up to this
_MOST_DISTANCE_PERMILLE = const(450)

_ONE = const(1 << 24)
_MILLI = const(_ONE // 1000)
_AVERAGE = const(1024)  # the share of resistance of a cell like the others
_EVEN_SHARE = const(_AVERAGE - _AVERAGE * _SHARE_SLACK_PERMILLE // 1000)
_SLACK_PER_SHARE = const(_DROP_SLACK_TIMES * _ONE // _AVERAGE)
_SLACK_PER_WORD = const(_ONE // 4000 * _HYSTERESIS_SLACK_PCT // 100)  # which is in 1/4 mV
_MOST_MOVE = const(_MOST_MOVE_PERMILLE * _MILLI)


def distance(before: int, side: int, f: "Filter", r: "Readings", share: int) -> int:
    """Of the cell below the mean (`side` -1) or above it (1). `share` is the highest one."""
    if r.open_wire or not r.cells_valid:
        return before
    words, mean = f.words, f.charge_believed()
    seen = ((r.cell_max_mv if side > 0 else r.cell_min_mv) - r.cell_mean_mv) * _MILLI
    excess = side * (seen - rested(words, mean + side * before) + rested(words, mean))
    slack = _READING_SLACK_MV * _MILLI + words[HYSTERESIS] * _SLACK_PER_WORD
    slack += mul(abs(f.drop), (share - _EVEN_SHARE) * _SLACK_PER_SHARE)
    excess -= clamp(excess, -slack, slack)
    move = clamp(excess // (_EXCESS_MV_PER_POINT * 100 // 1000), -_MOST_MOVE, _MOST_MOVE)
    room = clamp(_ONE - mean if side > 0 else mean, 0, _MOST_DISTANCE_PERMILLE * _MILLI)
    return clamp(before + move, 0, room)
