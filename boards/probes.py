"""Thermistors whose curve is a B value or a Steinhart-Hart fit, as the settings say."""

from micropython import const

from drivers.steinhart import is_ntc, steinhart_curve
from drivers.thermistor import Thermistor, beta_curve

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Lookup, Names, Settings

_POINTS: "Names" = ("probe_0c_ohm", "probe_25c_ohm", "probe_50c_ohm", "probe_80c_ohm")

SETTINGS: "Names" = ("probe_curve", "probe_beta") + _POINTS


def objection(setting: "Lookup") -> "str | None":
    if setting("probe_curve") == "steinhart" and not is_ntc([setting(name) for name in _POINTS]):
        return "probe_0c_ohm to probe_80c_ohm do not lie on the curve of an NTC"
    return None


def thermistor(settings: "Settings") -> Thermistor:
    if settings.probe_curve == "beta":
        return Thermistor(beta_curve(settings.probe_beta))
    return Thermistor(steinhart_curve([getattr(settings, name) for name in _POINTS]))
