"""The power circuit: contactors, precharge resistor, link capacitor, motor and charger.

B+ --+-- Main+ ----------+-- link+ -- Charge+ -- inlet+
     +-- precharge -- R -+     | C, bleeder, motor, converter, solar charger, second pack
B- ----- Main- ------------- link- -- Charge- -- inlet-
"""

import math

from simulator.charger import NEVER, Charger

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.pack import Pack

CONTACTORS = ("main_pos", "main_neg", "precharge", "charge_pos", "charge_neg")

_OPERATE_US = 20_000
_RELEASE_US = 10_000
_TRANSIENT_STEP_US = 10_000
_NO_LIMIT = 1e9
_LINK_SHORT_OHM = 0.05
_COLLAPSE_S = 0.02  # the link, with a load on it and no pack behind it
_BARE_F = 1e-9  # the link without its controller
_CONVERTER_FROM = 0.4  # of the pack's voltage; below that it draws like a resistor


class Contactor:
    def __init__(self) -> None:
        self.coil = self.moved = self.welded = self.stuck_open = False
        self.moves_at_us = NEVER

    def closed(self) -> bool:
        return self.welded or (self.moved and not self.stuck_open)


class Vehicle:
    """Call `settle` before changing anything here, and `solve` afterwards."""

    def __init__(self, pack: "Pack", spec: "dict[str, Any]") -> None:
        self._pack = pack
        self._spec = spec
        self.contactors = {name: Contactor() for name in CONTACTORS}
        self.drive_enable = self.load_ignores_enable = self.link_short = False
        self.load_a = self.short_a = 0.0
        self.charger: Charger | None = None
        self.solar: dict[str, float] | None = None
        self.second_pack: dict[str, float] | None = None
        # What a load or a charger that listens to the BMS keeps to. A plain one has no limits.
        self.draw_limit_a = self.regen_limit_a = self.charger_limit_a = _NO_LIMIT
        self.charger_limit_v = _NO_LIMIT
        self.slow_charge = False  # the BMS's output, for a charger that has `slow_amps`
        self.charge_as = 0.0  # into the pack, since the world last took it
        self._now_us = 0
        self._link_v = self._target_v = self._tau_s = 0.0
        self._floor_v, self._ceiling_v = 0.0, _NO_LIMIT
        self._charger_joined = False
        self.next_us = NEVER  # when this wants to be solved again
        self._controller = False
        self.attach_controller(True)

    def attach_controller(self, attached: bool) -> None:
        """With it come the motor, the converter and the capacitor, which is empty."""
        if attached != self._controller:
            self._controller = attached
            self._link_f: float = max(attached * self._spec["link_uf"] * 1e-6, _BARE_F)
            self._standing_w: float = attached * self._spec["standing_w"]
            self._link_v = 0.0

    def plug(self, spec: "dict[str, Any] | None") -> None:
        """A charger that is plugged in already takes the new values, and does not start again."""
        if spec and self.charger:
            self.charger.spec = spec
        else:
            self.charger = Charger(spec) if spec else None

    def charger_present(self) -> bool:
        """What the contact in the charger's plug says."""
        return bool(self.charger and self.charger.spec.get("contact", True))

    def set_coil(self, name: str, on: bool) -> None:
        contactor = self.contactors[name]
        contactor.coil = on
        contactor.moves_at_us = self._now_us + (_OPERATE_US if on else _RELEASE_US)

    def link_v(self, now_us: int) -> float:
        if not self._tau_s:
            return self._target_v
        decay = math.exp((self._now_us - now_us) * 1e-6 / self._tau_s)
        volts = self._target_v + (self._link_v - self._target_v) * decay
        return max(self._floor_v, min(volts, self._ceiling_v))

    def inlet_v(self, now_us: int) -> float:
        if self._charger_joined:
            return self.link_v(now_us)
        return self.charger.volts if self.charger else 0.0

    def obey(self, discharge_a: float, charge_a: float, charge_v: float) -> None:
        self.draw_limit_a, self.charger_limit_v = discharge_a, charge_v
        self.regen_limit_a = self.charger_limit_a = charge_a

    def shorted(self) -> bool:
        return bool(self.short_a or self.link_short)

    def wanted_a(self) -> float:
        runs = self._controller and (self.drive_enable or self.load_ignores_enable)
        return self.load_a if runs else 0.0

    def settle(self, now_us: int) -> None:
        self.charge_as += self._pack.current_a * (now_us - self._now_us) * 1e-6
        self._link_v = self.link_v(now_us)
        self._now_us = now_us

    def solve(self) -> None:
        """Find the pack's current, and where the link is heading."""
        self.next_us = NEVER
        closed = {}
        for name, contactor in self.contactors.items():
            if contactor.moves_at_us <= self._now_us:
                contactor.moved, contactor.moves_at_us = contactor.coil, NEVER
            self.next_us = min(self.next_us, contactor.moves_at_us)
            closed[name] = contactor.closed()
        self._charger_joined = closed["charge_pos"] and closed["charge_neg"]
        connected = closed["main_neg"] and closed["main_pos"]
        if self.charger:
            due_us = self.charger.follow(self._now_us, self._charger_sees_battery(connected))
            self.next_us = min(self.next_us, due_us)
        load_a = max(-self.regen_limit_a, min(self.wanted_a(), self.draw_limit_a))
        if connected:
            self._solve_connected(load_a)
        elif closed["main_neg"] and closed["precharge"]:
            self._solve_precharging(load_a)
        else:
            self._solve_open(load_a)

    def _charger_sees_battery(self, connected: bool) -> bool:
        return connected and self._charger_joined

    def _solve_connected(self, load_a: float) -> None:
        pack, other, charger = self._pack, self.second_pack, self.charger
        emf_v = pack.emf_v
        ohm = own_ohm = pack.ohm + 1e-4
        if other:  # the two packs as one
            share = ohm / (ohm + other["ohms"])
            emf_v, ohm = emf_v + share * (other["volts"] - emf_v), share * other["ohms"]
        if self.link_short:
            load_a = emf_v / (ohm + _LINK_SHORT_OHM)
        elif self._standing_w:
            load_a += self._standing_w / max(emf_v, 1)
        current_a = -min(self.short_a or load_a, max(emf_v, 0) / ohm)
        if self.solar:
            wanted_a = (self.solar["volts"] - emf_v) / ohm - current_a
            current_a += max(0, min(wanted_a, self.solar["amps"]))
        if charger and self._charger_joined:
            wanted_a = (min(charger.volts, self.charger_limit_v) - emf_v) / ohm - current_a
            if self.slow_charge:
                wanted_a = min(wanted_a, charger.spec.get("slow_amps", _NO_LIMIT))
            current_a += max(0, min(wanted_a, charger.amps, self.charger_limit_a))
        pack.current_a = (emf_v + current_a * ohm - pack.emf_v) / own_ohm if other else current_a
        self._target_v, self._tau_s = pack.terminal_v(), 0.0

    def _solve_precharging(self, load_a: float) -> None:
        pack, ohm = self._pack, self._spec["precharge_ohm"]
        # A controller stops drawing when its supply is far too low, or far too high.
        self._drift(min(max(pack.emf_v - load_a * ohm, 0.2 * pack.emf_v), 1.3 * pack.emf_v), ohm)
        pack.current_a = (self.link_v(self._now_us + _TRANSIENT_STEP_US // 2) - pack.emf_v) / ohm
        self.next_us = min(self.next_us, self._now_us + _TRANSIENT_STEP_US)

    def _solve_open(self, load_a: float) -> None:
        self._pack.current_a = 0.0
        # A charger that is still starting cannot pull a fuller link down.
        lifts = self.charger and self.charger.volts >= max(self._link_v - 0.1, 0.001)
        if self.charger and lifts and self._charger_joined:
            self._drift(self.charger.volts, _COLLAPSE_S / self._link_f)
        elif load_a:
            self._drift(1.3 * self._pack.emf_v if load_a < 0 else 0, _COLLAPSE_S / self._link_f)
        else:
            self._drift(0, 1e15)
            # A converter's draw changes with the voltage, and a second pack moves it at once.
            moves = abs(self.link_v(self._now_us + 5 * _TRANSIENT_STEP_US) - self._link_v) > 0.1
            if moves and (self._standing_w or self.second_pack):
                self.next_us = min(self.next_us, self._now_us + 5 * _TRANSIENT_STEP_US)

    def _drift(self, volts: float, ohm: float) -> None:
        """The link is fed from `volts` through `ohm`, and has all that is wired to it."""
        self._floor_v, self._ceiling_v = 0.0, _NO_LIMIT
        if self.shorted():
            self._target_v = self._tau_s = 0.0
            return
        amps, siemens = volts / ohm, 1 / ohm + 1 / self._spec["link_bleeder_ohm"]
        if self._standing_w:
            supply_v = max(self._link_v, _CONVERTER_FROM * self._pack.emf_v, 1)
            siemens += self._standing_w / (supply_v * supply_v)
        if self.second_pack:
            amps += self.second_pack["volts"] / self.second_pack["ohms"]
            siemens += 1 / self.second_pack["ohms"]
        if self.solar and amps / siemens < self.solar["volts"]:
            top_v, more_a = self.solar["volts"], self.solar["amps"]
            if self._link_v <= top_v:
                amps, self._ceiling_v = amps + more_a, top_v
            elif (amps + more_a) / siemens >= top_v:
                self._floor_v = top_v
        self._target_v, self._tau_s = amps / siemens, self._link_f / siemens
