"""A Pico that runs when told to: its image, its clock, its resets and its supply."""

import operator
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.peripherals.vreg_and_chip_reset import HAD_POR
from rp2040py.rp2040 import RP2040

from cellward.emulator import buses, peripherals
from cellward.emulator.usb import UsbHost
from cellward.errors import UserError

_CYCLE_NS = 8  # 125 MHz
_FLASH_BASE = 0x10000000
_FLASH_BYTES = 2 * 1024 * 1024
_UF2_BLOCK = struct.Struct("<8I476sI")
_UF2_MAGIC = (0x0A324655, 0x9E5D5157)
_ENDLESS_LOOP = bytes.fromhex("30bf fde7")  # wfi, and a branch back to it
_UF2_RP2040 = 0xE48BFF56


def read_image(path: Path) -> bytearray:
    """The flash contents that a UF2 file for the Pico describes."""
    data = path.read_bytes()
    if not data or len(data) % _UF2_BLOCK.size:
        raise UserError(f"{path} is not a whole UF2 file")
    flash = bytearray(b"\xff" * _FLASH_BYTES)
    for *magic, _, address, size, _, _, family, payload, _ in _UF2_BLOCK.iter_unpack(data):
        offset = address - _FLASH_BASE
        if tuple(magic) != _UF2_MAGIC:
            raise UserError(f"{path} is not a UF2 file")
        if family != _UF2_RP2040 or not 0 <= offset <= _FLASH_BYTES - size:
            raise UserError(f"{path} is not for the RP2040: use MicroPython's RPI_PICO image")
        flash[offset : offset + size] = payload[:size].ljust(size, b"\xff")
    if b"MicroPython" not in flash:
        raise UserError(f"{path} is not a MicroPython image")
    return flash


class _Silent:
    """rp2040py logs each SEV instruction and each register that it does not model."""

    debug = info = warning = error = operator.is_


class _Batch:
    """What `execute_batch` needs of a simulator. It reads `stopped` at every instruction."""

    __slots__ = ("clock", "rp2040", "stopped")

    def __init__(self, mcu: Any) -> None:
        self.rp2040, self.clock, self.stopped = mcu, mcu.clock, False


class Chip:
    """Time passes only inside `run_until`, so a run repeats exactly. It starts powered."""

    def __init__(self, image: Path, ticks_start_ms: int = 0) -> None:
        mcu: Any = RP2040()  # untyped, for much of it is replaced
        self.mcu = mcu
        self.clock = mcu.clock
        mcu.logger = _Silent()
        mcu.load_bootrom(BOOTROM_B1)
        mcu.flash[:_FLASH_BYTES] = read_image(image)
        # The compiled core looks these up at every access, in case they were overridden.
        # Finding them already bound makes the whole emulator almost twice as fast.
        for name in (f"{verb}_uint{bits}" for verb in ("read", "write") for bits in (8, 16, 32)):
            setattr(mcu, name, getattr(mcu, name))
        mcu.core.bl_taken = operator.is_  # called at every BL: a built-in is the cheapest no-op
        mcu.watchdog.on_watchdog_trigger = self._watchdog_expired

        self.sio = mcu.sio = peripherals.Sio(mcu)
        self.adc = self._replace(mcu.adc, peripherals.Adc(self))
        self.flash_chip = peripherals.FlashTiming(self)
        self.i2c = [self._replace(old, buses.I2c(self)) for old in mcu.i2c]
        self.spi = [buses.Spi(self, controller) for controller in mcu.spi]
        self.uart = [self._replace(old, buses.Uart(self, old)) for old in mcu.uart]
        mcu.timer = self._replace(mcu.timer, peripherals.Timer(mcu, "TIMER"))
        mcu.adc, mcu.i2c, mcu.uart = self.adc, self.i2c, self.uart
        self.usb = UsbHost(mcu.usb_ctrl)

        self.powered = False
        self.watchdog_resets = 0
        #: Time that bytes have spent on the I2C and SPI wires.
        self.bus_ns = 0.0
        #: Called when a reset or a power cut has released the pins.
        self.on_reset: Callable[[], None] = lambda: None
        self._ticks_start_ms = ticks_start_ms % (1 << 30)
        self._earlier_busy_ns = 0.0
        self._reset_due = self._paused = False
        self._batch: Any = _Batch(mcu)
        self._deadline = self.clock.create_alarm(self.pause)
        self.power(True)

    @property
    def now_us(self) -> int:
        return int(self.clock.nanos // 1000)

    @property
    def busy_ns(self) -> float:
        """Time that the processor has not slept, waits for a bus included."""
        return self._earlier_busy_ns + self.mcu.core.cycles * _CYCLE_NS

    @property
    def peripheral_hz(self) -> float:
        """MicroPython clocks UART and SPI from the USB PLL; rp2040py assumes the system clock."""
        return 48e6 if self.mcu.clocks.peri_ctrl >> 5 & 7 == 2 else 125e6

    def run_until(self, end_us: float) -> None:
        """Run up to that time, or until a callback calls `pause`."""
        mcu, batch = self.mcu, self._batch
        self._paused = False
        self._deadline.schedule(max(0.0, end_us * 1000 - self.clock.nanos))
        while not self._paused:
            if not self.powered:
                self.clock.tick(self.clock.nanos_to_next_alarm)
                continue
            # No board uses PIO, and stepping it would cost two look-ups an instruction.
            pio, mcu.pio = mcu.pio, ()
            batch.stopped = False
            try:
                execute_batch(batch, 1)
            finally:
                mcu.pio = pio
            if self._reset_due:
                self.watchdog_resets += 1
                self._reset(from_watchdog=True)
        self._deadline.cancel()

    def pause(self) -> None:
        self._paused = self._batch.stopped = True

    def spin(self, nanos: float) -> None:
        """Let time pass in one go while the processor would only poll a register."""
        self._earlier_busy_ns += nanos
        self.clock.tick(nanos)

    def power(self, on: bool) -> None:
        """Switch the supply, between runs. The flash keeps its contents."""
        if on != self.powered:
            self.powered = on
            self._reset(from_watchdog=False)
            self.mcu.watchdog.reset()
            self.mcu.vreg_and_chip_reset.record_reset_cause(HAD_POR)

    def hang(self) -> None:
        """Trap the main program in an endless loop, between runs. Interrupts go on."""
        core = self.mcu.core
        while self.powered and (core.ipsr or core.pm):
            self.run_until(self.now_us + 5)
        self.mcu.flash[_FLASH_BYTES : _FLASH_BYTES + len(_ENDLESS_LOOP)] = _ENDLESS_LOOP
        core.pc = _FLASH_BASE + _FLASH_BYTES

    def _watchdog_expired(self) -> None:
        # This may be the middle of an instruction, so the reset waits for its end.
        self._reset_due = self._batch.stopped = True

    def _reset(self, from_watchdog: bool) -> None:
        self._reset_due = False
        self._earlier_busy_ns = self.busy_ns
        self.mcu.enter_reset(from_watchdog=from_watchdog)
        self.mcu.watchdog.write_uint32(0, 0)  # any reset disarms it, which rp2040py leaves out
        self.mcu.timer.start_at(self._ticks_start_ms)
        self.mcu.sram[:] = bytes(len(self.mcu.sram))  # no stale objects for `memory` to find
        self.mcu.leave_reset()
        self.on_reset()

    def _replace(self, old: Any, new: Any) -> Any:
        table = self.mcu.peripherals
        table[next(base for base in table if table[base] is old)] = new
        return new
