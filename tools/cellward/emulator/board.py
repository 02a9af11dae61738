"""An emulated Pico in the simulator's world, wired to the models of its board."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rp2040py.gpio_pin import GPIOPinState

from cellward.emulator import filesystem
from cellward.emulator.chip import Chip
from cellward.emulator.memory import Memory
from cellward.errors import UserError
from cellward.flashing.build import Build
from simulator.buses import I2cBus, Line
from simulator.world import World

_LEVELS = {GPIOPinState.LOW: 0, GPIOPinState.HIGH: 1}
_FIRST_ADC_PIN = 26
_READ_AHEAD = 128
_POLL_US = 1000


class Board:
    """`build` is on its flash to begin with."""

    def __init__(self, image: Path, world: World, build: Build) -> None:
        rig = world.rig
        if rig.PORT != "rp2":
            raise UserError(f"the emulator is a Pico, so it cannot run {world.scenario['board']}")
        self.world = world
        self.chip = chip = Chip(image, world.scenario["ticks_start_ms"])
        self.memory = Memory(chip, build.symbols)
        self._store = Path(world.storage, "store")
        stored = {f"store/{path.name}": path.read_bytes() for path in self._store.glob("*")}
        filesystem.write_files(chip, build.files | stored)
        self._flash_writes = 0
        self._trapped = False
        self._stop_us = 0

        chip.on_reset = self._on_reset
        chip.sio.read_pins = self._read_pins
        chip.adc.convert = self._convert
        for pin, on_level in rig.outputs.items():
            chip.mcu.gpio[pin].add_listener(functools.partial(self._on_output, on_level))
        for number, bus in rig.i2c.items():
            chip.i2c[number].wire = _I2cWire(bus, self._touch)
        for number, bus in rig.spi.items():
            chip.spi[number].exchange = functools.partial(self._touch, bus.exchange)
            chip.spi[number].on_mode = functools.partial(setattr, bus, "mode")
        for number, line in rig.uart.items():
            chip.uart[number].on_data = functools.partial(self._touch, line.write)
            chip.uart[number].on_baud_rate_change = functools.partial(setattr, line, "baud")
        chip.usb.on_data = functools.partial(self._touch, rig.lines["usb"].write)

    @property
    def now_us(self) -> int:
        return self.chip.now_us

    def firmware(self) -> Any:
        """A view of the firmware's top object, or None until it has booted."""
        return self.memory.module_value("firmware.app", "running")

    def run_until(self, end_us: int) -> None:
        chip, world = self.chip, self.world
        while True:
            world.advance(chip.now_us)
            chip.power(world.powered)
            chip.usb.plug(not world.usb_unplugged)
            if world.hung and not self._trapped:
                self._trapped = True
                chip.hang()
            if chip.now_us >= end_us:
                return
            self._stop_us = min(end_us, world.next_us, chip.now_us + self._deliver())
            chip.run_until(self._stop_us)

    def save_store(self) -> None:
        """Bring the storage folder up to date with /store, where a board has no EEPROM."""
        if self.world.rig.FLASH_STORE and self._flash_writes != self.chip.flash_chip.writes:
            self._flash_writes = self.chip.flash_chip.writes
            self._store.mkdir(exist_ok=True)
            for name, data in filesystem.read_files(self.chip, "/store").items():
                Path(self.world.storage, name).write_bytes(data)

    def run_for(self, duration_us: int) -> None:
        self.run_until(self.now_us + duration_us)

    def wait_for(self, condition: Callable[[], object], limit_us: int, step_us: int) -> bool:
        """Run until the condition holds. False if it does not within that time."""
        end_us = self.now_us + limit_us
        while not condition():
            if self.now_us >= end_us:
                return False
            self.run_for(step_us)
        return True

    def _deliver(self) -> int:
        """Hand over the bytes that have arrived, and say how long the next can wait."""
        chip, rig = self.chip, self.world.rig
        usb: Line = rig.lines["usb"]
        if usb.waiting and chip.usb.connected and not chip.usb.unsent:
            chip.usb.write(usb.read(len(usb.waiting)))
        wait_us = _POLL_US if usb.waiting else 1 << 40
        for number, line in rig.uart.items():
            if line.waiting:
                for byte in line.read(line.rx_size):
                    if chip.uart[number].enabled:
                        chip.uart[number].feed_byte(byte)
                wait_us = min(wait_us, line.byte_us())
        return wait_us

    def _touch(self, action: Callable[..., Any], *arguments: Any) -> Any:
        """Call into the rig at the chip's time. That may give the world something to do sooner."""
        self.world.advance(self.chip.now_us)
        result = action(*arguments)
        if self.world.next_us < self._stop_us:
            self.chip.pause()
        return result

    def _on_output(self, on_level: Callable[[int | None], None], state: Any, _: Any) -> None:
        self._touch(on_level, _LEVELS.get(state))

    def _read_pins(self) -> int:
        sio = self.chip.sio
        self.world.advance(self.chip.now_us)
        outside = sum(1 << pin for pin, level in self.world.rig.inputs.items() if level())
        return int(sio.gpio_value & sio.gpio_output_enable | outside & ~sio.gpio_output_enable)

    def _convert(self, channel: int) -> int:
        source = self.world.rig.analog.get(_FIRST_ADC_PIN + channel)
        return source.read_u16() >> 4 if source else 0

    def _on_reset(self) -> None:
        self.world.advance(self.chip.now_us)
        self.world.hung = self._trapped = False
        self.world.rig.reset()
        self.chip.pause()


class _I2cWire:
    """The chip models take whole transfers, but the controller moves one byte at a time.

    So a read fetches ahead, and a write reaches the model with its last byte. If the model
    refuses an earlier one, the count of acknowledged bytes is short, though not by as much.
    """

    def __init__(self, bus: I2cBus, touch: Callable[..., Any]) -> None:
        self._bus, self._touch = bus, touch
        self._chip: Any = None
        self._data = bytearray()
        self._writing = False

    def held_low(self) -> bool:
        return self._bus.stuck()

    def start(self, address: int, repeated: bool) -> bool:
        if repeated and self._writing:
            self._finish_write()
        self._writing = False
        self._data.clear()
        self._chip = self._touch(self._bus.find, address)
        return self._chip is not None

    def write(self, byte: int, last: bool) -> bool:
        self._data.append(byte)
        self._writing = True
        return not last or self._finish_write()

    def read(self) -> int:
        if not self._data:
            self._data += self._touch(self._chip.read, _READ_AHEAD).ljust(_READ_AHEAD, b"\xff")
        return self._data.pop(0)

    def _finish_write(self) -> bool:
        self._writing = False
        return bool(self._touch(self._chip.write, bytes(self._data)) == len(self._data))
