"""The cells. They behave as the chemistry's built-in profile says, in floating point.

A scenario's `resistance_mohm` is what a cell shows at once, at 25 degC and half charge. Its
slower parts are the profile's, and shrink with it if it is smaller than the profile's.
"""

from simulator.emitters import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SPANS = 50  # of the rested voltage's table
_LAGS_S = (20, 160, 1600)
_KINETIC_LIMIT_V = 0.3
_REFRESH_SOC = 0.002  # the terms are worked out again when the charge has moved this far
_OVERCHARGE_V = {"lfp": 0.4}  # per span beyond full, where it is steeper than the last span


class Pack:
    """`spec` is a scenario's [pack], with a list per cell for each of its numbers."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        self.cells: int = spec["cells"]
        self.soc: list[float] = list(spec["soc"])
        self.current_a = 0.0
        self.bleed_a = [0.0] * self.cells  # the monitors' models set these
        self._busbar_ohm = [mohm / 1000 for mohm in spec.get("busbar_mohm", [0] * self.cells)]
        self._leaks = [(i, ma / 1000) for i, ma in enumerate(spec.get("leak_ma", ())) if ma]
        self._words = words = __import__("bms.gauge." + spec["cell"], None, None, ("WORDS",)).WORDS
        self._curve = curve = [word / 4000 for word in words[4 : 5 + _SPANS]]
        curve.append(curve[-1] + _OVERCHARGE_V.get(spec["cell"], curve[-1] - curve[-2]))
        self._rises = [curve[n + 1] - curve[n] for n in range(_SPANS + 1)]
        self._capacity_as = [3600 * ah for ah in spec["capacity_ah"]]
        self._mean_ah = sum(spec["capacity_ah"]) / self.cells
        usual_ohm = self._terms(0.5, 25)[0] / self._mean_ah
        self._scale = [mohm / 1000 / usual_ohm for mohm in spec["resistance_mohm"]]
        self._slow_scale = min(1, sum(self._scale) / self.cells)
        self._lagged_c = [0.0, 0.0, 0.0]
        self._branch = 0.5  # of the hysteresis: 0 after a discharge, 1 after a charge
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
        self._refresh()
        self.advance(0, 0)

    @micropython.native
    def advance(self, dt_s: float, charge_as: float) -> None:
        """Let `charge_as` flow in over `dt_s`."""
        lagged_c, ohm = self._lagged_c, self._ohm
        if dt_s:
            moved = charge_as / 3600 / self._mean_ah
            for k in range(3):
                lagged_c[k] += (3600 * moved - lagged_c[k] * dt_s) / (_LAGS_S[k] + dt_s / 2)
            self._branch = max(0, min(self._branch + 10 * moved, 1))
            for i, amps in self._leaks:
                self.soc[i] -= amps * dt_s / self._capacity_as[i]
        if abs(self.soc[0] - self._refreshed_soc) > _REFRESH_SOC:
            self._refresh()
        fast, slow, diffusion, shift_v = self._slower
        extra_v = fast * lagged_c[0] + slow * lagged_c[1] + shift_v
        extra_v += self._branch * self._words[3] / 4000
        lead = diffusion * lagged_c[2]
        # This loop is hot, and the unix port finds locals much faster than any other name.
        soc, emf_v, bleed_a, capacity_as = self.soc, self._emf_v, self.bleed_a, self._capacity_as
        curve, rises, spans, whole = self._curve, self._rises, _SPANS, int
        for i in range(self.cells):
            amps = bleed_a[i]
            kept_as = charge_as - amps * dt_s if amps else charge_as
            soc[i] = level = soc[i] + kept_as / capacity_as[i]
            place = (level + lead) * spans
            point = whole(place)
            if not 0 <= point <= spans:
                point = 0 if point < 0 else spans
            volts = curve[point] + rises[point] * (place - point) + extra_v
            emf_v[i] = volts - amps * ohm[i] if amps else volts
        for i, volts in self._forced_v.items():
            emf_v[i] = volts
        self.emf_v = sum(emf_v)

    @micropython.native
    def volts(self, first: int, last: int) -> "list[float]":
        """Between the sense wires of the cells from `first` up to but not including `last`."""
        current_a, ohm, emf_v = self.current_a, self._span_ohm, self._emf_v
        return [emf_v[i] + current_a * ohm[i] for i in range(first, last)]

    @micropython.native
    def cell_volts(self) -> "list[float]":
        """At the cells' own terminals, without the busbars."""
        current_a, ohm, emf_v = self.current_a, self._ohm, self._emf_v
        return [emf_v[i] + current_a * ohm[i] for i in range(self.cells)]

    def set_bleeds(self, bleed_a: "list[float]") -> None:
        """With effect on the voltages at once, and not from the next `advance`."""
        if bleed_a != self.bleed_a:
            for i, amps in enumerate(bleed_a):
                self._emf_v[i] += (self.bleed_a[i] - amps) * self._ohm[i]
            self.bleed_a[:] = bleed_a
            self.emf_v = sum(self._emf_v)

    def terminal_v(self) -> float:
        return self.emf_v + self.current_a * self.ohm

    def _refresh(self) -> None:
        self._refreshed_soc = self.soc[0]
        soc = sum(self.soc) / self.cells
        at_once = {temp_c: self._terms(soc, temp_c)[0] for temp_c in set(self.temp_c)}
        self._ohm = [
            0.0 if i in self._forced_v else scale * at_once[self.temp_c[i]] / self._mean_ah
            for i, scale in enumerate(self._scale)
        ]
        self._span_ohm = [cell + busbar for cell, busbar in zip(self._ohm, self._busbar_ohm)]
        self.ohm = sum(self._span_ohm)
        terms = self._terms(soc, sum(self.temp_c) / self.cells)
        self._slower = [term * self._slow_scale for term in terms[1:4]] + terms[4:]

    def _terms(self, soc: float, temp_c: float) -> "list[float]":
        """Per C: the drop at once, the fast and the slow drop, and diffusion; then the shift."""
        temp_c = max(-30, min(temp_c, 50))
        cold = (25 - temp_c) / 20 * 278.15 / (temp_c + 273.15)
        place = 10 * max(0, min(soc, 0.9999))
        words, point = self._words, int(place)

        def at(start: int) -> float:
            low: int = words[start + point]
            return low + float(words[start + point + 1] - low) * (place - point)

        terms = [
            min(2, 2 ** ((at(start) + (at(start + 11) + words[start + 22] * cold) * cold) / 1024))
            for start in range(66, len(words), 23)
        ]
        # The vehicle's circuit is linear, so charge transfer is taken as it is at 1 C.
        at_once = terms[0] + terms[1] / (1 + terms[1] / _KINETIC_LIMIT_V)
        return [at_once] + terms[2:] + [at(55) * max(cold, 0) / 4000]
