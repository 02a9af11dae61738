"""The STM32 port's `machine` and `pyb`, as on a pyboard v1.1. Its buses have fixed pins."""

import errno
import sys

from simulator.port import machine, one_wire
from simulator.port.machine import (  # noqa: F401
    PWRON_RESET,
    WDT,
    WDT_RESET,
    Pin,
    reset_cause,
)
from simulator.port.stm32_buses import CAN, mem16  # noqa: F401

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_USB_BUFFER = 1024
_APB_HZ = {1: 84_000_000, 2: 42_000_000}  # the clock of each SPI

_ADC_CCR = 0x40012304
_ADC_MOST_HZ = 36_000_000

_interrupts = True
mem32: dict[int, int] = {}


def modules() -> "dict[str, Any]":
    """What to put into `sys.modules` for one life of the processor."""
    enable_irq(True)
    return {"machine": sys.modules[__name__], "pyb": _Pyb, "onewire": one_wire, "ds18x20": one_wire}


def disable_irq() -> bool:
    global _interrupts
    state, _interrupts = _interrupts, False
    return state


def enable_irq(state: bool) -> None:
    global _interrupts
    _interrupts = state


class Signal:
    def __init__(self, pin: Pin, *, invert: bool = False) -> None:
        self.on, self.off = (pin.off, pin.on) if invert else (pin.on, pin.off)


class ADC(machine.ADC):
    """All inputs share one converter, so the loop must keep the interrupt out while it reads."""

    CORE_VREF = 17

    def __init__(self, source: "Pin | int") -> None:
        name = source.name if isinstance(source, Pin) else {ADC.CORE_VREF: "bandgap"}[source]
        super().__init__(name)
        mem32[_ADC_CCR] = 0
        if name in machine.clock.world.rig.LOOP_INPUTS:
            self._read, self.read_u16 = self.read_u16, self._read_alone

    def _read_alone(self) -> int:
        if _interrupts:
            raise RuntimeError("the interrupt could take the ADC in the middle of this reading")
        _check_adc_clock()
        return self._read()


def _check_adc_clock() -> None:
    divider = 2 + 2 * (mem32.get(_ADC_CCR, 1 << 16) >> 16 & 3)
    if _APB_HZ[1] > divider * _ADC_MOST_HZ:
        raise RuntimeError("the ADC's clock is faster than its data sheet allows")


class I2C(machine.I2C):
    NO_ANSWER = errno.ENODEV

    def __init__(self, number: int, *, freq: int = 400_000, timeout: int = 50_000) -> None:
        super().__init__(number, freq, timeout)


class SPI(machine.SPI):
    def __init__(self, number: int, baudrate: int, **mode: int) -> None:
        """The rate is the next lower one that a power of two divides from the bus clock."""
        actual = _APB_HZ[number] // 2
        while actual > baudrate:
            actual //= 2
        super().__init__(number, actual, **mode)


class UART(machine.UART):
    def __init__(
        self, number: int, baudrate: int, *, rxbuf: int = 64, parity: "Any" = None
    ) -> None:
        super().__init__(number, baudrate, rxbuf)

    def write(self, data: bytes) -> int:
        """Blocks until the last bit has left."""
        machine.clock.sync()
        self._line.write(bytes(data))
        self.flush()
        return len(data)


class _Pyb:
    class Timer(machine.Timer):
        """Its callback is always a hard interrupt."""

        def __init__(self, number: int, **start: "Any") -> None:
            if not 1 <= number <= 14:
                raise ValueError("Timer(%d) doesn't exist" % number)
            _check_adc_clock()  # the interrupt's own readings are too many to check each
            super().__init__(**start)

        def init(self, *, freq: int, callback: "Any") -> None:
            self._start(1_000_000 // freq, callback)

    class USB_VCP:
        """What is sent while the cable is out stays in its buffer, for the next host."""

        def __init__(self) -> None:
            self._world = machine.clock.world
            self._line = self._world.rig.lines["usb"]
            self._held = b""

        def any(self) -> bool:
            self._release()
            return bool(self._line.received if self._world.usb_unplugged else self._line.pump())

        def _release(self) -> None:
            if self._held and not self._world.usb_unplugged:
                self._line.write(self._held)
                self._held = b""

        def readinto(self, buffer: bytearray) -> "int | None":
            data = self._line.read(len(buffer))
            buffer[: len(data)] = data
            return len(data) or None

        def send(self, data: bytes, *, timeout: int = 5000) -> int:
            count = min(len(data), _USB_BUFFER - len(self._line.sent) - len(self._held))
            self._held += data[:count]
            self._release()
            if count < len(data):
                machine.clock.spend(1000 * timeout)
            return count
