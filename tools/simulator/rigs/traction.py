"""What the boards with five contactors have around them, whatever their pins and monitors."""

from simulator import can_bus
from simulator.buses import AnalogInput, SpiBus
from simulator.chips import insulation
from simulator.chips.eeprom import Eeprom
from simulator.chips.hall import HallSensor
from simulator.chips.mcp23s08 import Mcp23s08
from simulator.chips.mcp2515 import Mcp2515
from simulator.chips.mcp3208 import Mcp3208
from simulator.rigs.base import BaseRig
from simulator.rs485_line import Rs485Line
from simulator.vehicle import CONTACTORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.world import World

FAULTS = ("hall_open", "hall_offset", "hall_slow", "insulation", "spi_dead") + can_bus.FAULTS

# (reference in volts, noise in codes)
RP2040_ADC = (3.27, 2.8)  # behind the Pico's filter resistor; 8.7 effective bits
STM32_ADC = (3.29, 1.2)

_HIGH_VOLTAGE_GAIN = 956.5 / 600957 * 8.2
_SWITCHES = ("main_neg", "precharge", "main_pos", "charge_neg", "charge_pos")


class TractionRig(BaseRig):
    """`stack` is the cell monitors. `scale` multiplies the high-voltage inputs' range."""

    COILS = CONTACTORS

    def __init__(self, world: "World", stack: "Any", scale: int = 1) -> None:
        super().__init__(world)
        self.stack = stack
        self._scale = scale
        self.bridge = insulation.InsulationBridge()
        self.eeprom = Eeprom(self.now_us, world.dice.fork(), world.storage + "/eeprom.bin")

    def wire_switches(self, coils: "Any", drive_enable: "Any", hold: "Any", key: "Any") -> None:
        world = self.world
        for pin, name in zip(coils, _SWITCHES):
            self.outputs[pin] = self.coil(name)
        self.outputs[drive_enable] = lambda level: world.set_drive_enable(bool(level))
        self.outputs[hold] = lambda level: world.hold_power(bool(level))
        self.inputs[key] = lambda: world.key

    def wire_spi(self, number: int, adc_select: "Any", expander_select: "Any") -> SpiBus:
        world, vehicle, scale = self.world, self.world.vehicle, self._scale
        self.spi[number] = spi = SpiBus()
        self.expander = Mcp23s08(
            lambda: vehicle.charger_present() | vehicle.shorted() << 1, self._on_expander
        )
        middle_v = insulation.REFERENCE_V
        slow_inputs = [
            lambda: vehicle.link_v(world.now_us) * _HIGH_VOLTAGE_GAIN / scale,
            lambda: vehicle.inlet_v(world.now_us) * _HIGH_VOLTAGE_GAIN / scale,
            lambda: middle_v + (self.bridge.output_v(world.pack.terminal_v()) - middle_v) / scale,
            lambda: middle_v,
        ]
        self.outputs[adc_select] = spi.select_line(Mcp3208(3.3, slow_inputs))
        self.outputs[expander_select] = spi.select_line(self.expander)
        return spi

    def wire_hall(
        self, adc: "tuple[float, float]", fine: "Any", coarse: "Any", supply: "Any"
    ) -> None:
        analog, dice = self.analog, self.world.dice
        for pin in (fine, coarse, supply):
            analog[pin] = AnalogInput(dice, *adc)
        channels = [(analog[fine], 0.0667, 2.5), (analog[coarse], 0.008, 3.3)]
        self.hall = HallSensor(dice, analog[supply], channels, self.world)

    def wire_rs485(self, number: int, direction: "Any") -> None:
        self.uart[number] = self.lines["rs485"] = line = Rs485Line(self.world)
        self.outputs[direction] = line.on_direction

    def wire_can(self, spi: "SpiBus | None" = None, select: "Any" = None) -> None:
        """An MCP2515 on `spi`, or without one the processor's own controller."""
        self.can = can_bus.CanBus(self.world)
        self.lines["can"] = self.can.adapter
        self.mcp2515 = None
        if spi:
            crystal_mhz = (
                16 if self.world.scenario["settings"].get("can_crystal_mhz") == "16" else 8
            )
            self.mcp2515 = Mcp2515(self.can.sender, crystal_mhz)
            self.outputs[select] = spi.select_line(self.mcp2515)

    def reset(self) -> None:
        super().reset()
        if not self.mcp2515:
            self.can.sender.reset()

    def sense(self) -> None:
        self.hall.sense(self.world.pack.current_a)

    def power_off(self) -> None:
        super().power_off()
        self.expander.power_off()
        self.eeprom.power_off()
        if self.mcp2515:
            self.mcp2515.power_off()

    def charger_plugged_in(self) -> None:
        self.stack.boot()

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        if name == "i2c_stuck":
            self.jam_i2c(on, event)
        elif name.startswith("hall_"):
            self.hall.set_fault(name, on, event)
        elif name == "insulation":
            for side in self.bridge.ohm:
                if event.get("side", side) == side:
                    self.bridge.ohm[side] = max(event["ohms"], 1) if on else insulation.HEALTHY_OHM
        elif name in can_bus.FAULTS:
            self.can.set_fault(name, on)
        elif name == "spi_dead":
            for spi in self.spi.values():
                spi.dead = on
        else:
            self.stack.set_fault(name, on, event)

    def bleeding(self) -> "list[int]":
        return self.stack.bleeding()

    def monitors_awake(self) -> int:
        return int(self.stack.awake())

    def _on_expander(self, pins: int) -> None:
        self.stack.wake_line(bool(pins & 0x04))
        self.bridge.relay_pos, self.bridge.relay_neg = bool(pins & 0x08), bool(pins & 0x10)
        for bit, name in enumerate(("fan", "heater", "slow_charge"), 5):
            self.signals[name] = bool(pins >> bit & 1)
