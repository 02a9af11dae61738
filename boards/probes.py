"""Thermistors whose curve is a B value or a Steinhart-Hart fit, as the settings say."""

from micropython import const

from drivers.steinhart import POINTS_C, is_ntc, steinhart_curve
from drivers.thermistor import Thermistor, beta_curve

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_POINTS = tuple("probe_%dc_ohm" % celsius for celsius in POINTS_C)

SETTINGS = ("probe_curve", "probe_beta") + _POINTS


def objection(setting: "Callable[[str], Any]") -> "str | None":
    if setting("probe_curve") == "steinhart" and not is_ntc([setting(name) for name in _POINTS]):
        return "probe_0c_ohm to probe_80c_ohm do not lie on the curve of an NTC"
    return None


def thermistor(settings: "Any") -> Thermistor:
    if settings.probe_curve == "beta":
        return Thermistor(beta_curve(settings.probe_beta))
    return Thermistor(steinhart_curve([getattr(settings, name) for name in _POINTS]))
