"""Totals for the life of the board: cycles, and watt-hours each way."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge

_FULL = const(3_600_000)
_ENERGY_BITS = const(8)
# The count's sums are in mV x ms x C, less _ENERGY_BITS. This many make a watt-hour in a pack
# whose cells add up to _LOT mAh; in 1 mAh they would not fit 31 bits.
_LOT = const(16)
_PER_WH = const((_FULL * 1000 * 1000 >> _ENERGY_BITS) // _LOT)


def add_up(gauge: "Gauge", cells: int) -> None:
    """Move what has become whole from the count's sums to the gauge's totals."""
    count = gauge.count
    if count.drawn >= _FULL:
        count.drawn -= _FULL
        gauge.cycles += 1
    per_wh = _PER_WH // ((count.nominal_mah * cells + _LOT // 2) // _LOT)
    gauge.energy_in_wh += count.energy_in // per_wh
    gauge.energy_out_wh += count.energy_out // per_wh
    count.energy_in %= per_wh
    count.energy_out %= per_wh
