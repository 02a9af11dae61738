"""The power circuit of a pack with one port, for the load and the charger alike.

B+ ---------------------------------------- port+
B- -- shunt -- discharge FET -- charge FET -- port-
"""

from simulator.vehicle import Vehicle


class FetCircuit(Vehicle):
    """main_pos is the discharge FET and charge_pos the charge FET. Each blocks one direction."""

    def set_coil(self, name: str, on: bool) -> None:
        self.contactors[name].coil = self.contactors[name].moved = on

    def wanted_a(self) -> float:
        return self.load_a if self.drive_enable or self.load_ignores_enable else 0.0

    def solve(self) -> None:
        load_a = max(-self.regen_limit_a, min(self.wanted_a(), self.draw_limit_a))
        self._charger_joined = True
        self._solve_connected(load_a)
        current_a = self._pack.current_a
        if not self.contactors["charge_pos" if current_a > 0 else "main_pos"].closed():
            self._pack.current_a = self._target_v = 0.0
            if current_a > 0:
                self._target_v = self.charger["volts"] if self.charger else 1.3 * self._pack.emf_v
