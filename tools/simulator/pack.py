"""The cells: each has a capacity, a resistance, one relaxation and a temperature."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Rested volts at 0, 5, 10, 20, ... 90, 95 and 100 % of charge.
_SOC = (0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1)
_OCV = {
    "nmc": (2.9, 3.25, 3.38, 3.5, 3.59, 3.66, 3.75, 3.85, 3.93, 4.03, 4.08, 4.11, 4.19),
    "nca": (2.8, 3.25, 3.34, 3.47, 3.55, 3.61, 3.67, 3.78, 3.87, 3.95, 4.06, 4.1, 4.18),
    "lfp": (2.5, 3.05, 3.19, 3.24, 3.27, 3.29, 3.3, 3.31, 3.32, 3.33, 3.34, 3.35, 3.55),
}
_POINTS = 200
_RELAXATION_S = 30
_RELAXATION_SHARE = 0.5  # of the cell's resistance, on top of it


def _curve(chemistry: str) -> "list[float]":
    volts, curve, k = _OCV[chemistry], [], 0
    for point in range(_POINTS + 1):
        soc = point / _POINTS
        while soc > _SOC[k + 1]:
            k += 1
        curve.append(
            volts[k] + (volts[k + 1] - volts[k]) * (soc - _SOC[k]) / (_SOC[k + 1] - _SOC[k])
        )
    return curve


class Pack:
    """`spec` is a scenario's [pack], with a list per cell for each of its numbers."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        self.cells: int = spec["cells"]
        self.soc: list[float] = list(spec["soc"])
        self.current_a = 0.0
        self.bleed_a = [0.0] * self.cells  # the monitors' models set these
        self._curve = _curve(spec["cell"])
        self._capacity_as = [3600 * ah for ah in spec["capacity_ah"]]
        self._warm_ohm = [mohm / 1000 for mohm in spec["resistance_mohm"]]
        self._relaxation_v = [0.0] * self.cells
        self._forced_v: dict[int, float] = {}
        self._emf_v = [0.0] * self.cells
        self.set_temperatures(spec["temp_c"])

    def set_temperatures(self, temp_c: "list[float]") -> None:
        self.temp_c = list(temp_c)
        self.force(0, self._forced_v.get(0))

    def force(self, cell: int, volts: "float | None") -> None:
        """Pin a cell's terminal voltage, or let go of it."""
        self._forced_v.pop(cell, None)
        if volts is not None:
            self._forced_v[cell] = volts
        self._ohm = [
            0.0 if i in self._forced_v else ohm * math.exp(0.03 * max(25 - self.temp_c[i], -15))
            for i, ohm in enumerate(self._warm_ohm)
        ]
        self.ohm = sum(self._ohm)
        self.advance(0, 0)

    def advance(self, dt_s: float, charge_as: float) -> None:
        """Let `charge_as` flow in over `dt_s`."""
        curve, soc, emf_v, relaxation_v = self._curve, self.soc, self._emf_v, self._relaxation_v
        capacity_as, bleed_a, ohm = self._capacity_as, self.bleed_a, self._ohm
        keep = math.exp(-dt_s / _RELAXATION_S)
        drive_a = (1 - keep) * _RELAXATION_SHARE * charge_as / dt_s if dt_s else 0.0
        for i in range(self.cells):
            soc[i] = level = soc[i] + (charge_as - bleed_a[i] * dt_s) / capacity_as[i]
            relaxation_v[i] = relaxed = relaxation_v[i] * keep + drive_a * ohm[i]
            place = level * _POINTS
            point = int(place) if 0 < place < _POINTS else 0 if place <= 0 else _POINTS - 1
            low = curve[point]
            emf_v[i] = low + (curve[point + 1] - low) * (place - point) + relaxed
        for i, volts in self._forced_v.items():
            emf_v[i] = volts
        self.emf_v = sum(emf_v)

    def volts(self, first: int, last: int) -> "list[float]":
        """At the terminals of the cells from `first` up to but not including `last`."""
        current_a, ohm, emf_v = self.current_a, self._ohm, self._emf_v
        return [emf_v[i] + current_a * ohm[i] for i in range(first, last)]

    def terminal_v(self) -> float:
        return self.emf_v + self.current_a * self.ohm
