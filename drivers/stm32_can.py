"""The STM32's own CAN controller, through `machine.CAN`, here only sending and acknowledging."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_TX_PENDING = const(5)  # in get_counters()


class Stm32Can:
    """`can_class` is `machine.CAN`."""

    def __init__(self, can_class: "Any", number: int, kbps: int) -> None:
        self._class = can_class
        self._number = number
        self._kbps = kbps
        self._can: Any = None
        self._mailbox: int | None = None
        self._counters = [0] * 8
        self.data = bytearray(8)

    def prepare(self) -> bool:
        """Drop a frame that nobody took. False while the controller cannot join the bus."""
        if self._is_on_bus():
            if self._mailbox is not None:
                self._can.cancel_send(self._mailbox)
            return True
        # restart() would wait for ever on a bus that is stuck dominant. This gives up in 10 ms.
        self.close()
        try:
            self._can = self._class(self._number, 1000 * self._kbps)
        except OSError:
            return False
        return True

    def send(self, can_id: int) -> None:
        """An id above 0x7FF is extended."""
        can = self._can
        try:
            self._mailbox = can.send(can_id, self.data, can.FLAG_EXT_ID if can_id > 0x7FF else 0)
        except OSError:  # it went bus-off this instant
            self._mailbox = None

    def busy(self) -> bool:
        return not self._is_on_bus() or self._can.get_counters(self._counters)[_TX_PENDING] > 0

    def close(self) -> None:
        if self._can:
            self._can.deinit()
        self._can = self._mailbox = None

    def _is_on_bus(self) -> bool:
        return bool(self._can and self._can.state() != self._can.STATE_BUS_OFF)
