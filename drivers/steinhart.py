"""The four-term Steinhart-Hart curve of an NTC: 1 / T as a cubic in ln R."""

import math

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

POINTS_C = (0, 25, 50, 80)


def steinhart_curve(ohms: "Sequence[int]") -> "Callable[[float], float]":
    """Kelvin from ohms, through the resistances at POINTS_C.

    Lagrange's form needs no coefficients, which single precision would solve for badly.
    """
    logs = [math.log(ohm) for ohm in ohms]

    def kelvin(ohm: float) -> float:
        x, inverse = math.log(ohm), 0.0
        for i, celsius in enumerate(POINTS_C):
            term = 1 / (celsius + 273.15)
            for k, other in enumerate(logs):
                if k != i:
                    term *= (x - other) / (logs[i] - other)
            inverse += term
        return 1 / inverse

    return kelvin


def is_ntc(ohms: "Sequence[int]") -> bool:
    """The curve falls all the way from a shorted probe to an open one, and tells both apart."""
    if sorted(set(ohms), reverse=True) != list(ohms):
        return False
    kelvin = steinhart_curve(ohms)
    points = [kelvin(75 * 2**step) for step in range(15)]  # the ends of a Thermistor's table
    return sorted(points, reverse=True) == points and points[0] < 1000 and 0 < points[-1] < 240
