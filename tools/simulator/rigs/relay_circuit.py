"""The power circuit of a pack with one relay to its load, and a charger across each cell."""

from simulator.vehicle import Vehicle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.pack import Pack

_CHARGER_A = 4.0
_LEAD_OHM = 0.01


class RelayCircuit(Vehicle):
    """A scenario's charger gives each cell its share of the volts, and its amps up to 4 A.

    The pack's current is the one that all cells share. What a cell gets on top of it counts as
    a negative bleed.
    """

    def __init__(self, pack: "Pack", spec: "dict[str, Any]") -> None:
        super().__init__(pack, spec)
        self.enabled = [False] * pack.cells
        self.sensed_a = 0.0  # the main lead, and a lead of every charger

    def solve(self) -> None:
        pack = self._pack
        self.contactors["main_neg"].welded = True  # B- is wired straight through
        super().solve()
        charge_a = self._charger_currents() if self.charger else [0.0] * pack.cells
        shared_a = min(charge_a)
        self.sensed_a = pack.current_a + sum(charge_a)
        pack.current_a += shared_a
        pack.set_bleeds([shared_a - amps for amps in charge_a])

    def _charger_sees_battery(self, connected: bool) -> bool:
        return True

    def _charger_currents(self) -> "list[float]":
        assert self.charger
        pack = self._pack
        volts = self.charger.volts / pack.cells
        most_a = min(self.charger.amps, _CHARGER_A)
        ohm = pack.ohm / pack.cells
        return [
            on * max(0.0, min((volts - cell_v - amps * ohm) / (ohm + _LEAD_OHM), most_a))
            for on, cell_v, amps in zip(self.enabled, pack.volts(0, pack.cells), pack.bleed_a)
        ]
