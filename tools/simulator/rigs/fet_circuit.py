"""The power circuit of a pack with one port, for the load and the charger alike.

B+ ---------------------------------------- port+
B- -- shunt -- discharge FET -- charge FET -- port-
"""

from simulator.charger import NEVER
from simulator.vehicle import Vehicle

_LOOP_OHM = (
    0.02  # shunt, FETs, leads and the capacitor's own: with the cells, all that slows inrush
)
_SETTLED_V = 0.05
_STEPS_PER_TAU = 8


class FetCircuit(Vehicle):
    """main_pos is the discharge FET and charge_pos the charge FET. Each blocks one direction."""

    _fed = False  # the port has reached the pack's voltage, and has not been cut off since

    def attach_controller(self, attached: bool) -> None:
        self._fed = self._fed and attached == self._controller
        super().attach_controller(attached)

    def set_coil(self, name: str, on: bool) -> None:
        self.contactors[name].coil = self.contactors[name].moved = on

    def load_present(self) -> bool:
        """A microampere is enough for the monitor, so an idle controller counts."""
        return (
            self.shorted() or self.wanted_a() > 0 or self._has_capacitor() or self._standing_w > 0
        )

    def solve(self) -> None:
        pack, feeds = self._pack, self.contactors["main_pos"].closed()
        self.next_us = self.charger.follow(self._now_us, feeds) if self.charger else NEVER
        load_a = max(-self.regen_limit_a, min(self.wanted_a(), self.draw_limit_a))
        self._charger_joined = True
        self._solve_connected(load_a)
        if pack.current_a > 0:
            if not self.contactors["charge_pos"].closed():
                self._solve_open(load_a)
                self._fed = feeds
        elif not feeds:
            self._solve_open(load_a)
            self._fed = False
        elif not self._fed:
            self._solve_inrush()

    def _has_capacitor(self) -> bool:
        return bool(self._controller and self._spec["link_uf"])

    def _solve_open(self, load_a: float) -> None:
        super()._solve_open(load_a)
        if not self._has_capacitor():
            self._target_v, self._tau_s = (
                min(max(self._floor_v, self._target_v), self._ceiling_v),
                0,
            )

    def _solve_inrush(self) -> None:
        """The capacitor's current comes on top of what the port will draw in the end."""
        if self.shorted():
            self._link_v = self._target_v = 0.0
        elif self._has_capacitor() and self._target_v - self._link_v > _SETTLED_V:
            ohm = self._pack.ohm + _LOOP_OHM
            self._floor_v, self._ceiling_v, self._tau_s = 0.0, self._target_v, ohm * self._link_f
            step_us = 2 + round(self._tau_s * 1e6 / _STEPS_PER_TAU)
            self._pack.current_a -= (
                self._target_v - self.link_v(self._now_us + step_us // 2)
            ) / ohm
            self.next_us = min(self.next_us, self._now_us + step_us)
        else:
            self._fed = True
