"""Everything outside the microcontroller, on one clock in microseconds."""

from simulator.dice import Dice
from simulator.emitters import micropython
from simulator.pack import Pack
from simulator.vehicle import Vehicle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

NEVER = 1 << 60

_TICK_US = 250_000
_HOLD_US = 3_000_000  # the power-hold circuit's capacitor, which outlasts a reset


class World:
    """`scenario` is checked and complete, as `cellward.scenario` makes it.

    A processor, simulated or emulated, calls `advance` before it touches `rig`, and at the
    latest at `next_us`. It runs only while `powered`, and calls `rig.reset()` when it resets.
    """

    def __init__(self, scenario: "dict[str, Any]", storage: str) -> None:
        self.scenario = scenario
        self.storage = storage  # the folder that is the board's non-volatile memory
        self.dice = Dice(scenario["seed"])
        self.now_us = self.next_us = 0
        self.key = self.hung = self.usb_power = False
        self.usb_unplugged = False  # with the host's port still open
        self.powered = self._supply = True
        self.on_coil_change: Callable[[], None] = lambda: None
        self.on_typed: Callable[[str, str], None] = lambda line, text: None
        self._held_until_us = _HOLD_US  # the supply's return gives a start pulse
        self._alarms: list[list[Any]] = []  # [due, action]
        self._pack_us = 0

        self.pack = Pack(scenario["pack"])
        self.vehicle = Vehicle(self.pack, scenario["vehicle"])
        rigs = __import__("simulator.rigs." + scenario["board"], None, None, ("Rig",))
        self.rig = rigs.Rig(self)
        self._events = list(reversed(scenario["at"]))
        self.call_at(0, self._tick)
        self.call_at(0, self._run_events)

    def call_at(self, due_us: int, action: "Callable[[], int | None]") -> None:
        """Run `action` at that time. If it returns a time, run it again then."""
        self._alarms.append([due_us, action])
        self.next_us = min(self.next_us, due_us)

    @micropython.native
    def advance(self, to_us: int) -> None:
        while self.next_us <= to_us:
            self.now_us = now_us = max(self.now_us, self.next_us)
            if self.vehicle.next_us <= now_us:
                self.change_circuit()
            self.next_us = NEVER
            spent = False
            for alarm in self._alarms:
                if alarm[0] <= now_us:
                    alarm[0] = alarm[1]() or NEVER
                    spent = spent or alarm[0] == NEVER
                if alarm[0] < self.next_us:
                    self.next_us = alarm[0]
            if spent:
                self._alarms = [alarm for alarm in self._alarms if alarm[0] != NEVER]
            self.next_us = min(self.next_us, self.vehicle.next_us)
        self.now_us = to_us

    def change_circuit(self, change: "Callable[..., None] | None" = None, *args: "Any") -> None:
        """Bring the circuit up to now, make the change, and let the sensors see the result."""
        self.vehicle.settle(self.now_us)
        if change:
            change(*args)
        self.vehicle.solve()
        self.rig.sense()
        self.next_us = min(self.next_us, self.vehicle.next_us)

    def set_coil(self, name: str, on: bool) -> None:
        if on != self.vehicle.contactors[name].coil:
            self.change_circuit(self.vehicle.set_coil, name, on)
            self.on_coil_change()

    def set_drive_enable(self, on: bool) -> None:
        if on != self.vehicle.drive_enable:
            self.change_circuit(setattr, self.vehicle, "drive_enable", on)

    def hold_power(self, on: bool) -> None:
        if on:
            self._held_until_us = NEVER
        elif self._held_until_us == NEVER:
            self._held_until_us = self.now_us + _HOLD_US

    def apply(self, event: "dict[str, Any]") -> None:
        """Make a scenario's event happen now."""
        self.change_circuit(self._apply, event)
        self._check_power()

    def _apply(self, event: "dict[str, Any]") -> None:
        pack, vehicle = self.pack, self.vehicle
        self._advance_pack()
        self.key = event.get("key", self.key)
        vehicle.load_a = event.get("load_a", vehicle.load_a)
        if "charger" in event:
            was_present = vehicle.charger_present()
            vehicle.plug(event["charger"] or None)
            if vehicle.charger_present() and not was_present:
                self.rig.charger_plugged_in()
            if self.rig.can:
                self.rig.can.charger.plug((event["charger"] or {}).get("protocol") == "elcon")
        for source in ("solar", "second_pack"):
            if source in event:
                setattr(vehicle, source, event[source] or None)
        if "controller" in event:
            vehicle.attach_controller(event["controller"])
        if "temp_c" in event:
            pack.set_temperatures(event["temp_c"])
        if "force_cell" in event:
            mv = event["force_cell"]["mv"]
            pack.force(event["force_cell"]["cell"] - 1, None if mv is False else mv / 1000)
        if "power" in event:
            if event["power"] and not self._supply:
                self._held_until_us = self.now_us + _HOLD_US
            self._supply = event["power"]
        for key, line in (("console", "usb"), ("wireless", "console")):
            if key in event:
                self.on_typed(line, event[key])
                self.rig.lines[line].send(event[key].encode() + b"\r\n")
        for key in ("repair", "fault"):
            if key in event:
                self._set_fault(event[key], key == "fault", event)

    def _set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        vehicle = self.vehicle
        if name == "short_circuit":
            vehicle.short_a = abs(event["amps"]) if on else 0.0
        elif name in ("link_short", "load_ignores_enable"):
            setattr(vehicle, name, on)
        elif name in ("weld", "stuck_open"):
            for which, contactor in vehicle.contactors.items():
                if event.get("contactor", which) == which:
                    setattr(contactor, "welded" if name == "weld" else name, on)
        elif name == "loop_hang":
            self.hung = on
        elif name == "usb_unplugged":
            self.usb_unplugged = on
        else:
            self.rig.set_fault(name, on, event)

    def _run_events(self) -> "int | None":
        while self._events:
            due_us: int = round(self._events[-1]["t"] * 1e6)
            if due_us > self.now_us:
                return due_us
            self.apply(self._events.pop())
        return None

    def _tick(self) -> int:
        self.vehicle.slow_charge = self.rig.signals["slow_charge"]
        self.change_circuit(self._advance_pack)
        self._check_power()
        return self.now_us + _TICK_US

    def _advance_pack(self) -> None:
        self.pack.advance((self.now_us - self._pack_us) * 1e-6, self.vehicle.charge_as)
        self._pack_us, self.vehicle.charge_as = self.now_us, 0.0

    def _check_power(self) -> None:
        usb = self.usb_power and not self.usb_unplugged
        awake = self.key or usb or self.vehicle.charger_present()
        powered = self._supply and bool(awake or self.now_us < self._held_until_us)
        if self.powered and not powered:
            self.rig.power_off()
            self._held_until_us = 0
        self.powered = powered
