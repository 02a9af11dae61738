"""What the pack holds, and how long that takes at the current of the last minute or two."""

from micropython import const

from bms.gauge.fixed import clamp, mul
from bms.gauge.kalman import GAIN

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge

_IDLE_MC = const(10)  # less is a rest, and gives no forecast
_LEAST_HEALTH_PCT = const(40)
_MOST_HEALTH_PCT = const(160)

_ONE = const(1 << 24)
_C = const(1 << 10)
_IDLE = const(_IDLE_MC * _C // 1000)
_ALL_BP = const(10_000)
_GAIN_BITS = const(4)
_RATIO_BITS = const(14)  # the fraction bits of nominal capacity / real capacity
_RATIO = const(1 << _RATIO_BITS)
_LEAST_RATIO = const(_RATIO * 100 // _MOST_HEALTH_PCT)
_MOST_RATIO = const(_RATIO * 100 // _LEAST_HEALTH_PCT)
_FRACTION_PER_BP = const((_ONE + _ALL_BP // 2) // _ALL_BP)
_SECONDS_PER_BP = const((3600 * _C + _ALL_BP // 2) // _ALL_BP)  # at a rate of 1 / _C


def look_ahead(gauge: "Gauge") -> None:
    ratio = _RATIO + (gauge.filter.x[GAIN] >> 24 + _GAIN_BITS - _RATIO_BITS)
    gauge.health_bp = health_bp = _ALL_BP * _RATIO // clamp(ratio, _LEAST_RATIO, _MOST_RATIO)
    gauge.capacity_mah = mul(gauge.count.nominal_mah, health_bp * _FRACTION_PER_BP)

    rate = gauge.count.usual // (_ONE // _C)
    gauge.to_full_s = gauge.to_empty_s = -1
    if rate > _IDLE:
        gauge.to_full_s = (_ALL_BP - gauge.soc_bp) * health_bp // _ALL_BP * _SECONDS_PER_BP // rate
    elif rate < -_IDLE:
        gauge.to_empty_s = gauge.soc_bp * health_bp // _ALL_BP * _SECONDS_PER_BP // -rate
