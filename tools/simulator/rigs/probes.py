"""The temperature probes: where they lie, and what a scenario does to them."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.world import World

FAULTS = ("thermistor_open", "thermistor_short", "probe_temp")

_AMBIENT_C = 25.0
# A probe that a B value describes badly, for the settings that ask for a fitted curve.
_TABLE = ((0, 27_280), (25, 10_000), (50, 4160), (80, 1668))


def _beta_ohm(temp_c: float) -> float:
    return 10_000 * math.exp(3435 * (1 / (temp_c + 273.15) - 1 / 298.15))


def _table_ohm(temp_c: float) -> float:
    """Between two rows, the B value of those two."""
    row = sum(temp_c > celsius for celsius, _ in _TABLE[1:-1])
    (cold_c, cold_ohm), (warm_c, warm_ohm) = _TABLE[row : row + 2]
    cold, warm, here = (1 / (celsius + 273.15) for celsius in (cold_c, warm_c, temp_c))
    return cold_ohm * math.pow(warm_ohm / cold_ohm, (here - cold) / (warm - cold))


class Probes:
    """The first `on_cells` lie on the cells, each on its own share of them."""

    def __init__(self, world: "World", on_cells: int) -> None:
        self._world = world
        self._on_cells = on_cells
        fitted = world.scenario["settings"].get("probe_curve") == "steinhart"
        self._ohm_at = _table_ohm if fitted else _beta_ohm
        self.faults: dict[int, tuple[str, float]] = {}  # by probe, from 0: name and degC

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        if on:
            self.faults[event["sensor"] - 1] = name, event.get("degc", _AMBIENT_C)
        elif "sensor" in event:
            self.faults.pop(event["sensor"] - 1, None)
        else:
            self.faults.clear()

    def fault(self, probe: int) -> str:
        return self.faults[probe][0] if probe in self.faults else ""

    def temp_c(self, probe: int) -> float:
        if probe in self.faults:
            return self.faults[probe][1]
        if probe >= self._on_cells:
            return _AMBIENT_C
        temp_c = self._world.pack.temp_c
        share = len(temp_c) / self._on_cells
        near = temp_c[round(probe * share) : round((probe + 1) * share)]
        return max(near, key=lambda c: abs(c - _AMBIENT_C))

    def ohm(self, probe: int) -> float:
        broken = {"thermistor_open": 1e9, "thermistor_short": 0.1}.get(self.fault(probe))
        return broken or self._ohm_at(self.temp_c(probe))
