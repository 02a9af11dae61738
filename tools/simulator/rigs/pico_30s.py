"""The hardware around the pico_30s board."""

from simulator.buses import AnalogInput, I2cBus, Line, SpiBus
from simulator.chips import insulation
from simulator.chips.eeprom import Eeprom
from simulator.chips.hall import HallSensor
from simulator.chips.mcp23s08 import Mcp23s08
from simulator.chips.mcp3208 import Mcp3208
from simulator.rigs import bq_stack
from simulator.rigs.base import BaseRig
from simulator.vehicle import CONTACTORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.world import World

_HIGH_VOLTAGE_GAIN = 956.5 / 600957 * 8.2
_ADC_REFERENCE_V = 3.27  # the Pico's, behind its filter resistor
_ADC_NOISE_CODES = 2.8  # 8.7 effective bits


class Rig(BaseRig):
    COILS = CONTACTORS
    FAULTS = bq_stack.FAULTS + ("i2c_stuck", "hall_open", "hall_offset", "insulation", "spi_dead")

    parts = staticmethod(bq_stack.parts)

    def __init__(self, world: "World") -> None:
        super().__init__(world)
        vehicle, dice = world.vehicle, world.dice
        self.stack = bq_stack.BqStack(world, bleed_ohm=33, cell_probes=3)
        self.bridge = insulation.InsulationBridge()
        self.eeprom = Eeprom(self.now_us, dice.fork(), world.storage + "/eeprom.bin")
        self.add_i2c(0, I2cBus(5, 4, [self.stack.chips[0], self.eeprom]))
        self.add_i2c(1, I2cBus(7, 6, self.stack.chips[1:]))

        self.uart[0] = self.lines["console"]
        self.uart[1] = self.lines["rs485"] = Line(world, 9600)
        self.outputs[2] = lambda level: None
        self.inputs[3] = lambda: world.key
        order = ("main_neg", "precharge", "main_pos", "charge_neg", "charge_pos")
        for pin, name in enumerate(order, 10):
            self.outputs[pin] = self.coil(name)
        self.outputs[15] = lambda level: world.set_drive_enable(bool(level))
        self.outputs[22] = lambda level: world.hold_power(bool(level))

        self.spi[0] = spi = SpiBus()
        self.expander = Mcp23s08(
            lambda: bool(vehicle.charger) | vehicle.shorted() << 1, self._on_expander
        )
        slow_inputs = [
            lambda: vehicle.link_v(world.now_us) * _HIGH_VOLTAGE_GAIN,
            lambda: vehicle.inlet_v(world.now_us) * _HIGH_VOLTAGE_GAIN,
            lambda: self.bridge.output_v(world.pack.terminal_v()),
            lambda: insulation.REFERENCE_V,
        ]
        self.outputs[17] = lambda level: None
        self.outputs[20] = spi.select_line(Mcp3208(3.3, slow_inputs))
        self.outputs[21] = spi.select_line(self.expander)

        for pin in (26, 27, 28):
            self.analog[pin] = AnalogInput(dice, _ADC_REFERENCE_V, _ADC_NOISE_CODES)
        channels = [(self.analog[26], 0.0667, 2.5), (self.analog[27], 0.008, 3.3)]
        self.hall = HallSensor(dice, self.analog[28], channels)

    def sense(self) -> None:
        self.hall.sense(self.world.pack.current_a)

    def power_off(self) -> None:
        super().power_off()
        self.expander.power_off()
        self.eeprom.power_off()

    def charger_plugged_in(self) -> None:
        self.stack.boot()

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        if name == "i2c_stuck":
            for number, bus in self.i2c.items():
                if event.get("afe", number + 1) == number + 1:
                    bus.jam(on)
        elif name == "hall_open":
            self.hall.open = on
        elif name == "hall_offset":
            self.hall.offset_a = event["amps"] if on else 0.0
        elif name == "insulation":
            for side in self.bridge.ohm:
                if event.get("side", side) == side:
                    self.bridge.ohm[side] = max(event["ohms"], 1) if on else insulation.HEALTHY_OHM
        elif name == "spi_dead":
            self.spi[0].dead = on
        else:
            self.stack.set_fault(name, on, event)

    def bleeding(self) -> "list[int]":
        return self.stack.bleeding()

    def monitors_awake(self) -> int:
        return sum(chip.awake for chip in self.stack.chips)

    def _on_expander(self, pins: int) -> None:
        self.stack.wake_line(bool(pins & 0x04))
        self.bridge.relay_pos, self.bridge.relay_neg = bool(pins & 0x08), bool(pins & 0x10)
        for bit, name in enumerate(("fan", "heater", "slow_charge"), 5):
            self.signals[name] = bool(pins >> bit & 1)
