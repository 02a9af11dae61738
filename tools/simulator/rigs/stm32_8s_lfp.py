"""The hardware around the stm32_8s_lfp board."""

from simulator.buses import AnalogInput, I2cBus
from simulator.chips.ds18b20 import Ds18b20, Wire
from simulator.chips.eeprom import Eeprom
from simulator.chips.hall import HallSensor
from simulator.rigs import probes
from simulator.rigs.base import BaseRig
from simulator.rigs.relay_circuit import RelayCircuit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from simulator.world import World

_CELL_PINS = ("X1", "X2", "X3", "X4", "X5", "X6", "X7", "X8")
_AMPLIFIER_GAIN = 0.75
_GAIN_ERROR = 0.0002  # what is left after calibration
_BANDGAP_V = 1.21
_SAGGED = 0.9  # the reference, in afe_xready
_FLOATING_V = 0.9


class Rig(BaseRig):
    PORT = "stm32"
    CELLS, CHEMISTRY = 8, "lfp"
    COILS = ("main_pos",)
    FAULTS = probes.FAULTS + ("afe_xready", "open_wire", "hall_open", "hall_offset", "hall_slow")
    LOOP_INPUTS = _CELL_PINS + ("X20", "bandgap")

    @staticmethod
    def parts(scenario: "dict[str, Any]") -> "tuple[int, int]":
        cells = scenario["pack"]["cells"]
        if not 3 <= cells <= 8:
            raise ValueError("it has inputs for 3 to 8 cells, not %d" % cells)
        return 1, cells

    def __init__(self, world: "World") -> None:
        super().__init__(world)
        dice, cells = world.dice, world.pack.cells
        world.vehicle = self._circuit = RelayCircuit(world.pack, world.scenario["vehicle"])
        self.eeprom = Eeprom(self.now_us, dice.fork(), world.storage + "/eeprom.bin")
        self.add_i2c(1, I2cBus("X9", "X10", [self.eeprom, self.display]))
        self.uart[6] = self.lines["console"]

        for pin in self.LOOP_INPUTS + ("X19", "X21"):
            self.analog[pin] = AnalogInput(dice, 3.3, 1.2)
        self._gains = [_AMPLIFIER_GAIN * (1 + _GAIN_ERROR * dice.gauss()) for _ in range(cells)]
        self._open_wires: set[int] = set()
        self._reference = 1.0
        self.hall = HallSensor(
            dice, self.analog["X21"], [(self.analog["X19"], 0.05, 2.5)], self.world
        )

        self._probes = probes.Probes(world, cells)
        self.wires["X11"] = Wire(self.now_us, [self._probe(cell) for cell in range(cells)])

        for cell in range(8):
            self.outputs["Y%d" % (cell + 3)] = self._disable(cell)
        self.outputs["Y11"] = self.coil("main_pos")
        self.outputs["Y12"] = lambda level: world.set_drive_enable(bool(level))
        self.outputs["LED_BLUE"] = lambda level: world.hold_power(bool(level))
        self.inputs["X12"] = self._circuit.shorted
        self.inputs["X18"] = lambda: world.key
        self.inputs["X22"] = self._circuit.charger_present

    def sense(self) -> None:
        world, analog = self.world, self.analog
        self.hall.sense(self._circuit.sensed_a)
        volts = world.pack.volts(0, world.pack.cells)
        for cell in self._open_wires:  # the wire above the cell, or below the topmost one
            low = min(cell, len(volts) - 2)
            volts[low] += _FLOATING_V
            volts[low + 1] -= _FLOATING_V
        for pin, cell_v, gain in zip(_CELL_PINS, volts, self._gains):
            analog[pin].set_volts(cell_v * gain / self._reference)
        analog["X20"].set_volts(self._circuit.link_v(world.now_us) / 11 / self._reference)
        analog["bandgap"].set_volts(_BANDGAP_V / self._reference)

    def power_off(self) -> None:
        super().power_off()
        self.eeprom.power_off()
        for probe in self.wires["X11"].probes:
            probe.power_off()

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        if name == "afe_xready":
            self._reference = _SAGGED if on else 1.0
        elif name == "open_wire":
            cells = {max(event["cell"] - 1, 0)} if "cell" in event else self._open_wires
            self._open_wires = self._open_wires | cells if on else self._open_wires - cells
        elif name in probes.FAULTS:
            self._probes.set_fault(name, on, event)
            self._follow_probe_faults()
        else:
            self.hall.set_fault(name, on, event)

    def bleeding(self) -> "list[int]":
        return [0] * self.world.pack.cells

    def monitors_awake(self) -> int:
        return 0

    def _follow_probe_faults(self) -> None:
        """Either fault silences one probe. A short of the wire itself would silence them all."""
        for cell, probe in enumerate(self.wires["X11"].probes):
            probe.connected = self._probes.fault(cell) in ("", "probe_temp")
            if not probe.connected:
                probe.power_off()

    def _probe(self, cell: int) -> Ds18b20:
        """It has been given its cell's number already."""
        eeprom = bytes((0xC7, cell + 1, 0x7F))
        return Ds18b20(self.world.dice.below(1 << 30), lambda: self._probes.temp_c(cell), eeprom)

    def _disable(self, cell: int) -> "Callable[[int | None], None]":
        """The input has a pull-up, so a charger runs only while its pin is driven low."""
        enabled = self._circuit.enabled

        def on_level(level: "int | None") -> None:
            if cell < len(enabled) and enabled[cell] != (level == 0):
                self.world.change_circuit(_put, enabled, cell, level == 0)

        return on_level


def _put(values: "list[bool]", index: int, value: bool) -> None:
    values[index] = value
