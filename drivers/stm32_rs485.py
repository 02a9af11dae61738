"""A half-duplex port on an STM32F4's UART, whose own `write` blocks until all is sent.

A timer's hard interrupt feeds the data register instead, so that a reply has no gaps and the
event loop goes on.
"""

from micropython import const

from drivers.rs485 import Rs485

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from seams import Line, Uart

_TXE = const(0x80)  # in the status register: there is room for a byte
_TC = const(0x40)  # the last bit has left


class Stm32Rs485(Rs485):
    """`timer` is a `pyb.Timer`. `memory` is `machine.mem16`, and `base` the UART's address."""

    def __init__(
        self, uart: "Uart", direction: "Line", timer: "Any", baud: int, memory: "Any", base: int
    ) -> None:
        super().__init__(uart, direction, timer)
        self._hz = baud // 8  # a little faster than the bytes leave
        self._memory = memory
        self._status_register = base  # too large for a small integer, so made here
        self._data_register = base + 4

    def _start(self, data: bytes) -> None:
        self._data = data
        self._sent = 0
        self._timer.init(freq=self._hz, callback=self._tick)

    def _tick(self, timer: object) -> None:
        status = self._memory[self._status_register]
        if self._sent == len(self._data):
            if status & _TC:
                self._direction.off()
        elif status & _TXE:
            self._memory[self._data_register] = self._data[self._sent]
            self._sent += 1
