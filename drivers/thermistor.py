"""An NTC below a 10 kohm pull-up. Floats are used once, to build a table."""

import math
from array import array

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_STEPS = const(128)
_PULL_UP_OHM = const(10_000)
_SHORTED_DC = const(2500)
_OPEN_DC = const(-900)


def beta_curve(beta: int) -> "Callable[[float], float]":
    """Kelvin from ohms, for a probe of 10 kohm at 25 degC."""
    return lambda ohm: 1 / (1 / 298.15 + math.log(ohm / 10_000) / beta)


class Thermistor:
    def __init__(self, kelvin: "Callable[[float], float]") -> None:
        self._table = table = array("h", bytes(2 * _STEPS + 2))
        table[0], table[_STEPS] = _SHORTED_DC, _OPEN_DC
        for step in range(1, _STEPS):
            dc = round(10 * kelvin(_PULL_UP_OHM * step / (_STEPS - step)) - 2731.5)
            table[step] = min(dc, _SHORTED_DC)

    def temp_dc(self, code: int, full_scale: int) -> int:
        """In 0.1 degC. An open or shorted probe gives a value that no working one can."""
        step = code * _STEPS // full_scale
        if step >= _STEPS:
            return _OPEN_DC
        low = self._table[step]
        rise = (self._table[step + 1] - low) * (code * _STEPS % full_scale)
        return low + (rise + (full_scale >> 1)) // full_scale
