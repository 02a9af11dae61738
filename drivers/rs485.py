"""A half-duplex port on a UART that buffers what it sends, as the RP2040's does.

A long reply outlasts a control step. So a hard timer, not the event loop, turns the
transceiver round, within a millisecond of the last bit.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from seams import Line, Uart


class Rs485:
    """`direction` is the pin on DE. `timer` is a `machine.Timer` that nothing else uses."""

    def __init__(self, uart: "Uart", direction: "Line", timer: "Any") -> None:
        self._uart = uart
        self._direction = direction
        self._timer = timer
        self._timing = False

    def read(self) -> "bytes | None":
        if self._timing:
            if self._direction.value():
                return None
            self.close()
        count = self._uart.any()
        return self._uart.read(count) if count else None

    def send(self, data: bytes) -> None:
        """At most 256 bytes."""
        self._direction.on()
        self._timing = True
        self._start(data)

    def close(self) -> None:
        self._timer.deinit()
        self._direction.off()
        self._timing = False

    def _start(self, data: bytes) -> None:
        self._uart.write(data)
        self._timer.init(period=1, callback=self._tick, hard=True)

    def _tick(self, timer: object) -> None:
        if self._uart.txdone():
            self._direction.off()
