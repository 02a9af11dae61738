"""The record that takes the gauge through a power cut.

It is written once a minute, so a board that is short of heap may drop this module in between.
"""

import struct

from micropython import const

from bms.gauge.fixed import clamp
from bms.gauge.kalman import GAIN, SOC, SURE
from bms.gauge.profile import CHEMISTRIES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge

_LAYOUT = const("<BB18i")
_FORMAT = const(1)  # it fixes the layout, and the scale of every value
_NO_CHEMISTRY = const(0xFF)

_SOC_BITS = const(4)
_ALL_BP = const(10_000)
_BP = const(3_600_000 // _ALL_BP)


def record_of(gauge: "Gauge") -> bytes:
    f, count, marks = gauge.filter, gauge.count, gauge.landmarks
    return struct.pack(
        _LAYOUT,
        _FORMAT,
        CHEMISTRIES.index(gauge.chemistry) if gauge.known else _NO_CHEMISTRY,
        count.nominal_mah,
        # 3 to 10 hold for this chemistry,
        f.charge_believed(),
        f.variance_believed(),
        count.corrected,
        count.counted,
        gauge.below,
        gauge.above,
        f.hysteresis,
        gauge.charged_bp,
        # 11 to 15 for this capacity too,
        f.x[GAIN],
        f.gain_variance,
        marks.soc,
        marks.counted,
        marks.width,
        # and the rest for any pack.
        gauge.cycles,
        count.drawn,
        gauge.energy_in_wh,
        gauge.energy_out_wh,
    )


def take_record(gauge: "Gauge", record: bytes) -> None:
    """The gauge must be waiting to begin. It will put the charge on trial."""
    f, count, marks = gauge.filter, gauge.count, gauge.landmarks
    if len(record) != struct.calcsize(_LAYOUT) or record[0] != _FORMAT:
        return
    values = struct.unpack(_LAYOUT, record)
    gauge.cycles, count.drawn, gauge.energy_in_wh, gauge.energy_out_wh = values[16:]
    if values[1] != CHEMISTRIES.index(gauge.chemistry):
        return
    f.x[SOC] = values[3] << _SOC_BITS
    f.stored_variance = max(values[4], SURE)
    count.corrected, count.counted, gauge.below, gauge.above = values[5:9]
    f.hysteresis, gauge.charged_bp = values[9:11]
    if values[2] == count.nominal_mah:
        f.x[GAIN], f.gain_variance, marks.soc, marks.counted, marks.width = values[11:16]
    gauge.soc_bp = clamp(count.corrected // _BP, 0, _ALL_BP)
    gauge.counted_bp = count.counted // _BP
    gauge.known = True
