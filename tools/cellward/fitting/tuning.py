"""The gauge's tuning constants, read from the firmware's own modules."""

import importlib
from collections.abc import Mapping
from types import SimpleNamespace

from cellward import tree
from cellward.errors import UserError

_MODULES = ("kalman", "capacity", "count", "setup")
# What one of each unit is in volts, seconds, C-rates and parts of 1. The first that fits counts.
_UNITS = {
    **{"_MV_PER_POINT": 0.1, "_UV_PER_POINT": 1e-4, "_BP_PER_S": 1e-4},
    **{"_MV": 1e-3, "_MS": 1e-3, "_MC": 1e-3, "_PPM": 1e-6, "_PERMILLE": 1e-3, "_PCT": 0.01},
    **{"_HALVES": 1 / 2, "_EIGHTHS": 1 / 8, "_TENTHS": 0.1, "_TIMES": 1},
}
_COUNTS = ("_ROUNDS", "_DEVIATIONS")
_DIVISOR = "_ONE_IN"


def constants() -> dict[str, int]:
    """As the firmware has them, without the leading underscore: NOISE_MV is 11."""
    tree.expose()
    modules = (importlib.import_module(f"bms.gauge.{name}") for name in _MODULES)
    return {
        name[1:]: value
        for module in modules
        for name, value in vars(module).items()
        if name.startswith("_") and name.endswith((*_UNITS, *_COUNTS, _DIVISOR))
    }


def tuning(changes: Mapping[str, float] | None = None) -> SimpleNamespace:
    """The same with `changes`, and without their units: `noise` is 0.011."""
    values: dict[str, float] = {**constants(), **(changes or {})}
    if unknown := values.keys() - constants().keys():
        raise UserError(f"the gauge has no {min(unknown)}; it has {', '.join(constants())}")
    return SimpleNamespace(**dict(_plain(name, value) for name, value in values.items()))


def _plain(name: str, value: float) -> tuple[str, float]:
    if name.endswith(_COUNTS):
        return name.lower(), value
    if name.endswith(_DIVISOR):
        return name.removesuffix(_DIVISOR).lower(), 1 / value
    unit = next(unit for unit in _UNITS if name.endswith(unit))
    return name.removesuffix(unit).lower(), value * _UNITS[unit]
