"""The hardware around the pico_5s board."""

from simulator.buses import I2cBus
from simulator.chips.bq769x0_protector import CHG_ON, DSG_ON, Protector
from simulator.rigs import bq_stack
from simulator.rigs.base import BaseRig, whole_setting
from simulator.rigs.fet_circuit import FetCircuit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from simulator.world import World

_FETS = {"main_pos": DSG_ON, "charge_pos": CHG_ON}


class Rig(BaseRig):
    CELLS = 5
    LINK_UF = 0  # a plain load, until a scenario gives it a controller
    COILS = ("main_pos", "charge_pos")
    FAULTS = bq_stack.FAULTS
    FLASH_STORE = True

    @staticmethod
    def parts(scenario: "dict[str, Any]") -> "tuple[int, int]":
        if not 3 <= scenario["pack"]["cells"] <= 15:
            raise ValueError("its monitor takes 3 to 15 cells, not %d" % scenario["pack"]["cells"])
        return bq_stack.parts(scenario)

    def __init__(self, world: "World") -> None:
        super().__init__(world)
        world.vehicle = vehicle = FetCircuit(world.pack, world.scenario["vehicle"])
        self._shunt_ohm = (whole_setting(world.scenario, "shunt_uohm") or 5000) * 1e-6
        self.stack = bq_stack.BqStack(world, bleed_ohm=160, cell_probes=3, model=Protector)
        chips: list[Any] = self.stack.chips
        self._chip = chips[0]
        self._chip.on_fets = self._drive_gates
        self._chip.load_present = vehicle.load_present
        self._released: set[str] = set()
        self._trip_us: int | None = None

        self.add_i2c(0, I2cBus(5, 4, [self._chip]))
        self.add_i2c(1, I2cBus(7, 6, [self.display]))
        self.uart[0] = self.lines["console"]
        self.inputs[2] = vehicle.charger_present
        self.inputs[3] = lambda: world.key
        self.outputs[8] = lambda level: self.stack.wake_line(bool(level))
        self.outputs[10], self.outputs[11] = self._clamp("main_pos"), self._clamp("charge_pos")
        for pin, name in enumerate(("fan", "heater", "slow_charge"), 12):
            self.outputs[pin] = self._signal(name)
        self.outputs[15] = lambda level: world.set_drive_enable(bool(level))
        self.outputs[22] = lambda level: world.hold_power(bool(level))

    def sense(self) -> None:
        due_us = self._chip.sense(self.world.pack.current_a * self._shunt_ohm)
        if due_us and due_us != self._trip_us:
            self._trip_us = due_us
            self.world.call_at(due_us, self.sense)

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        if name == "i2c_stuck":
            self.i2c[0].jam(on)
        else:
            self.stack.set_fault(name, on, event)

    def bleeding(self) -> "list[int]":
        return self.stack.bleeding()

    def monitors_awake(self) -> int:
        return self.stack.awake()

    def _signal(self, name: str) -> "Callable[[int | None], None]":
        return lambda level: self.signals.update({name: bool(level)})

    def _clamp(self, name: str) -> "Callable[[int | None], None]":
        """A gate is held off unless its pin is high."""

        def on_level(level: "int | None") -> None:
            (self._released.add if level else self._released.discard)(name)
            self._drive_gates()

        return on_level

    def _drive_gates(self) -> None:
        for name in self.COILS:
            self.world.set_coil(
                name, name in self._released and bool(self._chip.fets & _FETS[name])
            )
