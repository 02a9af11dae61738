"""Measures the insulation of both pack terminals from the chassis.

A resistor Rm joins B+, then B-, to a reference on the chassis. With x and y across Rm, the
terminals at a and b above the chassis, and the pack at U1 and U2, the currents balance:

    (a - U1) / Rn + a / Rp + x / Rm = 0
    (b + U2) / Rp + b / Rn + y / Rm = 0
"""

from micropython import const

from bms.gauge.fixed import clamp

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Faults
    from bms.outputs import Outputs
    from bms.readings import Readings
    from bms.settings import Settings

HIGHEST_OHM = const(20_000_000)  # anything better is reported as this

_RM_100_OHM = const(6000)
_REFERENCE_MV = const(1650)
_SETTLE_MS = const(2000)  # the chassis capacitance charges through Rm
_ONE = const(16384)


def _share(mv: int, pack_mv: int) -> int:
    """mv / pack_mv in units of 1/_ONE, in two stages that stay within 31 bits."""
    mv = clamp(mv, -pack_mv - _REFERENCE_MV, pack_mv + _REFERENCE_MV) << 7
    return ((mv // pack_mv) << 7) + (((mv % pack_mv) << 7) + (pack_mv >> 1)) // pack_mv


def _ohm(divisor: int, conductance: int) -> int:
    if divisor <= 0:  # a dead short, within the noise: it is on the side that conducts
        return 0 if conductance > _ONE // 4 else HIGHEST_OHM
    if conductance <= 0:
        return HIGHEST_OHM
    return min(_RM_100_OHM * divisor // conductance, HIGHEST_OHM // 100) * 100


class Insulation:
    def __init__(
        self, settings: "Settings", readings: "Readings", faults: "Faults", outputs: "Outputs"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self._outputs = outputs
        self._x_mv = self._y_mv = 0
        self.pos_ohm = self.neg_ohm = self.ohm = 0
        self.stop()
        self._positive_was_last = False

    def stop(self) -> None:
        self.known = False
        self._u1_mv = self._u2_mv = self._elapsed_ms = 0
        self._outputs.bridge_pos = self._outputs.bridge_neg = False

    def step(self, dt_ms: int) -> None:
        r, settings, outputs = self._readings, self._settings, self._outputs
        if settings.insulation_check == "off":
            self.stop()
            self._faults.insulation.when(False)
            return
        if not (r.cells_valid and r.inputs_valid and r.pack_mv > 3 * _REFERENCE_MV):
            self.stop()
            return
        self._elapsed_ms += dt_ms
        if not (outputs.bridge_pos or outputs.bridge_neg):
            # One step with both relays off lies between the sides, so they never overlap.
            outputs.bridge_neg = self._u1_mv != 0 and self._positive_was_last
            outputs.bridge_pos = not outputs.bridge_neg
            self._elapsed_ms = 0
        elif self._elapsed_ms >= _SETTLE_MS:
            self._take_sample()
        elif not self._faults.insulation.level:
            return  # nothing new, and no delay to time
        if self.known:
            pack_v = r.pack_mv // 1000
            limit_ohm = settings.insulation_limit_ohm * pack_v
            margin_ohm = settings.insulation_warning_ohm * pack_v - limit_ohm
            self._faults.insulation.watch(limit_ohm - self.ohm, margin_ohm, limit_ohm >> 2)

    def _take_sample(self) -> None:
        r, outputs = self._readings, self._outputs
        self._positive_was_last = outputs.bridge_pos
        if outputs.bridge_pos:
            self._x_mv, self._u1_mv = r.bridge_mv, r.pack_mv
        else:
            self._y_mv, self._u2_mv = r.bridge_mv, r.pack_mv
        outputs.bridge_pos = outputs.bridge_neg = False
        if self._u1_mv and self._u2_mv:
            self.solve(self._x_mv, self._u1_mv, self._y_mv, self._u2_mv)

    def solve(self, x_mv: int, u1_mv: int, y_mv: int, u2_mv: int) -> None:
        """Divided by its pack voltage, each equation gives one side once their sum is known."""
        x, a = _share(x_mv, u1_mv), _share(x_mv + _REFERENCE_MV, u1_mv)
        y, b = _share(y_mv, u2_mv), _share(y_mv + _REFERENCE_MV, u2_mv)
        divisor = _ONE - a + b  # Rm / Rp + Rm / Rn = (x - y) / divisor
        spread = (x - y) >> 1
        self.neg_ohm = _ohm(divisor, (a * spread + x * (divisor >> 1)) >> 13)
        self.pos_ohm = _ohm(divisor, -(b * spread + y * (divisor >> 1)) >> 13)
        self.ohm = min(self.pos_ohm, self.neg_ohm)
        self.known = True
