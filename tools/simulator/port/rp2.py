"""The RP2040 port's `machine`, and its USB console behind `sys` and `select`."""

import sys

from simulator.port import flash, machine
from simulator.port.machine import (  # noqa: F401
    ADC,
    PWRON_RESET,
    WDT,
    WDT_RESET,
    Pin,
    disable_irq,
    enable_irq,
    reset_cause,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TX_BUFFER = 256
_POLLIN = 1


def modules() -> "dict[str, Any]":
    """What to put into `sys.modules` for one life of the processor."""
    if machine.clock.world.rig.FLASH_STORE:
        flash.mount()
    return {"machine": sys.modules[__name__], "sys": _Sys(), "select": _Select}


def _check(what: str, is_right: bool) -> None:
    if not is_right:
        raise ValueError("bad %s pin" % what)


class I2C(machine.I2C):
    def __init__(
        self, number: int, *, scl: Pin, sda: Pin, freq: int = 400_000, timeout: int = 50_000
    ) -> None:
        super().__init__(number, freq, timeout)
        _check("SDA", sda.name % 4 == 2 * number and sda.name == self._bus.sda)
        _check("SCL", scl.name % 4 == 2 * number + 1 and scl.name == self._bus.scl)


class SPI(machine.SPI):
    def __init__(
        self, number: int, baudrate: int, *, sck: Pin, mosi: Pin, miso: Pin, **mode: int
    ) -> None:
        super().__init__(number, baudrate, **mode)
        for what, pin, place in (("MISO", miso, 0), ("SCK", sck, 2), ("MOSI", mosi, 3)):
            _check(what, pin.name % 4 == place and pin.name // 8 % 2 == number)


class UART(machine.UART):
    def __init__(
        self,
        number: int,
        baudrate: int,
        *,
        tx: Pin,
        rx: Pin,
        rxbuf: int = 256,
        parity: "Any" = None,
    ) -> None:
        super().__init__(number, baudrate, rxbuf)
        for what, pin, place in (("TX", tx, 0), ("RX", rx, 1)):
            _check(what, pin.name % 4 == place and (pin.name + 4) // 8 % 2 == number)

    def write(self, data: bytes) -> int:
        """Returns at once while the data fits the buffer, and blocks for the rest."""
        clock, line = machine.clock, self._line
        clock.sync()
        line.write(bytes(data))
        clock.spend(max(0, line.sending_until_us - _TX_BUFFER * line.byte_us() - clock.now_us))
        return len(data)


class Timer(machine.Timer):
    def __init__(self, number: int, *, hard: bool = False, **start: "Any") -> None:
        if start and not hard:
            raise NotImplementedError("soft timers")
        super().__init__(**start)

    def init(self, *, period: int, callback: "Any", hard: bool = False) -> None:
        if not hard:
            raise NotImplementedError("soft timers")
        self._start(1000 * period, callback)


class _Stdio:
    """A pulled cable looks like a suspended bus: the port stays open, and nothing leaves it."""

    def __init__(self) -> None:
        self.buffer = self
        self._world = machine.clock.world
        self.line = self._world.rig.lines["usb"]
        self._was_opened = False  # until then the buffer overwrites itself
        self._stranded = b""  # in the buffer since the cable was pulled, until the next write

    def readable(self) -> int:
        return len(self.line.received) if self._unplugged() else int(self.line.pump())

    def writable(self) -> bool:
        return self._unplugged() or len(self.line.sent) + len(self._stranded) < _TX_BUFFER

    def _unplugged(self) -> bool:
        if not self._world.usb_unplugged:
            self._was_opened = True
        return self._world.usb_unplugged

    def readinto(self, buffer: bytearray) -> int:
        while self.readable() < len(buffer):
            machine.clock.spend(1000)
        buffer[:] = self.line.read(len(buffer))
        return len(buffer)

    def write(self, data: bytes) -> int:
        unplugged, count = self._unplugged(), len(data)
        if self._stranded and not unplugged:
            data, self._stranded = self._stranded + data, b""
        elif self._was_opened and len(self.line.sent + self._stranded + data) > _TX_BUFFER:
            machine.clock.spend(500_000)  # the port's time-out
            return 0
        if unplugged:
            self._stranded = (self._stranded + data)[-_TX_BUFFER:]
        else:
            self.line.write(bytes(data))
        return count


class _Sys:
    def __init__(self) -> None:
        self.stdin = self.stdout = _Stdio()
        self.platform = "rp2"

    def __getattr__(self, name: str) -> "Any":
        return getattr(sys, name)


class _Select:
    class poll:
        def register(self, stream: _Stdio, events: int) -> None:
            self._is_ready = stream.readable if events == _POLLIN else stream.writable
            self._ready = ((stream, events),)

        def ipoll(self, timeout_ms: int) -> "tuple[Any, ...]":
            return self._ready if self._is_ready() else ()
