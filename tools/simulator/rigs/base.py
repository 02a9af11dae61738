"""What every rig offers to a processor, keyed by the board's own pin and bus numbers."""

from simulator.buses import Line
from simulator.chips.hd44780 import Hd44780

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from simulator.buses import AnalogInput, I2cBus, SpiBus
    from simulator.world import World


def whole_setting(scenario: "dict[str, Any]", name: str) -> int:
    """0 if it is not set, or is something that the firmware will refuse."""
    text = scenario["settings"].get(name, "")
    return int(text) if text.isdigit() else 0


class BaseRig:
    PORT = "rp2"
    CELLS, CHEMISTRY = 30, "nmc"  # where a scenario does not say
    LINK_UF = 2200
    COILS: "tuple[str, ...]" = ()  # the contactors that the board has
    FAULTS: "tuple[str, ...]" = ()  # those that its hardware can have, beside the vehicle's
    LOOP_INPUTS: "tuple[Any, ...]" = ()  # the ADC inputs that are read outside the interrupt
    FLASH_STORE = False  # the memory is the folder /store: `store` in the storage folder

    def __init__(self, world: "World") -> None:
        self.world = world
        self.outputs: dict[Any, Callable[[int | None], None]] = {}  # None is a floating pin
        self.inputs: dict[Any, Callable[[], object]] = {}
        self.analog: dict[Any, AnalogInput] = {}
        self.i2c: dict[int, I2cBus] = {}
        self.spi: dict[int, SpiBus] = {}
        self.uart: dict[int, Line] = {}
        self.wires: dict[Any, Any] = {}  # 1-Wire buses
        self.lines = {"usb": Line(world, 0), "console": Line(world, 9600)}  # as --links names them
        self.can: Any = None  # the CanBus, where the board has one
        self.signals = {"fan": False, "heater": False, "slow_charge": False}
        self.shown = ""  # on the display
        self.display = Hd44780(lambda text: setattr(self, "shown", text))

    @staticmethod
    def parts(scenario: "dict[str, Any]") -> "tuple[int, int]":
        """How many monitors and probes the rig has for this scenario."""
        raise NotImplementedError

    def now_us(self) -> int:
        return self.world.now_us

    def coil(self, name: str) -> "Callable[[int | None], None]":
        """A coil driver, whose input has a pull-down."""
        return lambda level: self.world.set_coil(name, bool(level))

    def add_i2c(self, number: int, bus: "I2cBus") -> None:
        self.i2c[number] = bus
        self.inputs[bus.sda] = lambda: not bus.stuck()
        self.outputs[bus.sda] = lambda level: None
        self.outputs[bus.scl] = lambda level: bus.clock_pulse() if level == 0 else None

    def jam_i2c(self, on: bool, event: "dict[str, Any]") -> None:
        """The buses, in order, are those of the monitors."""
        for afe, number in enumerate(sorted(self.i2c), 1):
            if event.get("afe", afe) == afe:
                self.i2c[number].jam(on)

    def reset(self) -> None:
        """The processor lets go of its pins. The chips keep their state."""
        for on_level in self.outputs.values():
            on_level(None)
        for line in self.lines.values():
            line.received = b""

    def power_off(self) -> None:
        self.reset()
        self.display.power_off()

    def sense(self) -> None:
        """The current may have changed."""

    def charger_plugged_in(self) -> None:
        pass

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        raise NotImplementedError(name)

    def bleeding(self) -> "list[int]":
        """0 or 1 for each cell, from the chips' registers."""
        raise NotImplementedError

    def monitors_awake(self) -> int:
        raise NotImplementedError
