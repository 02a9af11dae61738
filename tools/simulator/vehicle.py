"""The power circuit: contactors, precharge resistor, link capacitor, motor and charger.

B+ --+-- Main+ ----------+-- link+ -- Charge+ -- inlet+
     +-- precharge -- R -+     | C, motor
B- ----- Main- ------------- link- -- Charge- -- inlet-
"""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.pack import Pack

CONTACTORS = ("main_pos", "main_neg", "precharge", "charge_pos", "charge_neg")

_OPERATE_US = 20_000
_RELEASE_US = 10_000
_TRANSIENT_STEP_US = 10_000
_NEVER = 1 << 60
_NO_LIMIT = 1e9
_LINK_SHORT_OHM = 0.05
_COLLAPSE_S = 0.02  # the link, with a load on it and no pack behind it


class Contactor:
    def __init__(self) -> None:
        self.coil = self.moved = self.welded = self.stuck_open = False
        self.moves_at_us = _NEVER

    def closed(self) -> bool:
        return self.welded or (self.moved and not self.stuck_open)


class Vehicle:
    """Call `settle` before changing anything here, and `solve` afterwards."""

    def __init__(self, pack: "Pack", spec: "dict[str, Any]") -> None:
        self._pack = pack
        self._precharge_ohm: float = spec["precharge_ohm"]
        self._link_f: float = spec["link_uf"] * 1e-6
        self._bleeder_ohm: float = spec["link_bleeder_ohm"]
        self.contactors = {name: Contactor() for name in CONTACTORS}
        self.drive_enable = self.load_ignores_enable = self.link_short = False
        self.load_a = self.short_a = 0.0
        self.charger: dict[str, Any] | None = None
        # What a load or a charger that listens to the BMS keeps to. A plain one has no limits.
        self.draw_limit_a = self.regen_limit_a = self.charger_limit_a = _NO_LIMIT
        self.charger_limit_v = _NO_LIMIT
        self.slow_charge = False  # the BMS's output, for a charger that has `slow_amps`
        self.charge_as = 0.0  # into the pack, since the world last took it
        self._now_us = 0
        self._link_v = self._target_v = self._tau_s = 0.0
        self._charger_joined = False
        self.next_us = _NEVER  # when this wants to be solved again

    def set_coil(self, name: str, on: bool) -> None:
        contactor = self.contactors[name]
        contactor.coil = on
        contactor.moves_at_us = self._now_us + (_OPERATE_US if on else _RELEASE_US)

    def link_v(self, now_us: int) -> float:
        if not self._tau_s:
            return self._target_v
        decay = math.exp((self._now_us - now_us) * 1e-6 / self._tau_s)
        return self._target_v + (self._link_v - self._target_v) * decay

    def inlet_v(self, now_us: int) -> float:
        if self._charger_joined:
            return self.link_v(now_us)
        return self.charger["volts"] if self.charger else 0.0

    def obey(self, discharge_a: float, charge_a: float, charge_v: float) -> None:
        self.draw_limit_a, self.charger_limit_v = discharge_a, charge_v
        self.regen_limit_a = self.charger_limit_a = charge_a

    def shorted(self) -> bool:
        return bool(self.short_a or self.link_short)

    def settle(self, now_us: int) -> None:
        self.charge_as += self._pack.current_a * (now_us - self._now_us) * 1e-6
        self._link_v = self.link_v(now_us)
        self._now_us = now_us

    def solve(self) -> None:
        """Find the pack's current, and where the link is heading."""
        self.next_us = _NEVER
        closed = {}
        for name, contactor in self.contactors.items():
            if contactor.moves_at_us <= self._now_us:
                contactor.moved, contactor.moves_at_us = contactor.coil, _NEVER
            self.next_us = min(self.next_us, contactor.moves_at_us)
            closed[name] = contactor.closed()
        self._charger_joined = closed["charge_pos"] and closed["charge_neg"]
        load_a = self.load_a if self.drive_enable or self.load_ignores_enable else 0.0
        load_a = max(-self.regen_limit_a, min(load_a, self.draw_limit_a))
        if closed["main_neg"] and closed["main_pos"]:
            self._solve_connected(load_a)
        elif closed["main_neg"] and closed["precharge"]:
            self._solve_precharging(load_a)
        else:
            self._solve_open(load_a)

    def _solve_connected(self, load_a: float) -> None:
        pack = self._pack
        ohm = pack.ohm + 1e-4
        if self.link_short:
            load_a = pack.emf_v / (ohm + _LINK_SHORT_OHM)
        current_a = -min(self.short_a or load_a, max(pack.emf_v, 0) / ohm)
        if self.charger and self._charger_joined:
            volts = min(self.charger["volts"], self.charger_limit_v)
            wanted_a = (volts - pack.emf_v) / ohm - current_a
            if self.slow_charge:
                wanted_a = min(wanted_a, self.charger.get("slow_amps", _NO_LIMIT))
            current_a += max(0, min(wanted_a, self.charger["amps"], self.charger_limit_a))
        pack.current_a = current_a
        self._target_v, self._tau_s = pack.terminal_v(), 0.0

    def _solve_precharging(self, load_a: float) -> None:
        pack, ohm = self._pack, self._precharge_ohm
        # A controller stops drawing when its supply is far too low, or far too high.
        self._target_v = min(max(pack.emf_v - load_a * ohm, 0.2 * pack.emf_v), 1.3 * pack.emf_v)
        self._tau_s = ohm * self._link_f
        if self.shorted():
            self._link_v = self._target_v = 0.0
        pack.current_a = (self.link_v(self._now_us) - pack.emf_v) / ohm
        self.next_us = min(self.next_us, self._now_us + _TRANSIENT_STEP_US)

    def _solve_open(self, load_a: float) -> None:
        self._pack.current_a = 0.0
        self._target_v, self._tau_s = 0.0, _COLLAPSE_S
        if self.shorted():
            self._tau_s = 0.0
        elif self.charger and self._charger_joined:
            self._target_v = self.charger["volts"]
        elif load_a < 0:
            self._target_v = 1.3 * self._pack.emf_v
        elif not load_a:
            self._tau_s = self._bleeder_ohm * self._link_f
