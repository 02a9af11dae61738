"""The STM32's serial ports, with the interface of those in `serial_ports`."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_UART_BURST = const(2)  # 2 ms at 9600 baud


class _Port:
    def __init__(self, stream: "Any") -> None:
        self._stream = stream
        self._byte = bytearray(1)

    def read(self) -> int:
        return self._byte[0] if self._stream.any() and self._stream.readinto(self._byte) else -1


class BlockingUart(_Port):
    """This port's `UART.write` returns only when the last bit has left, so it gets little."""

    def write(self, data: bytes) -> int:
        return self._stream.write(data[:_UART_BURST]) or 0


class UsbPort(_Port):
    """A `pyb.USB_VCP`. Its own `write` would drop the oldest bytes when the host is slow."""

    def write(self, data: bytes) -> int:
        return int(self._stream.send(data, timeout=0))
