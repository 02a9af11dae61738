"""Microchip MCP3208: eight 12-bit ADC inputs on SPI (mode 0, up to 1 MHz at 3.3 V)."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Spi, Switch

_START_SINGLE_ENDED = const(0x06)
_NULL_BIT = const(0x10)  # the chip sends a 0 ahead of the result


class Mcp3208:
    def __init__(self, spi: "Spi", select: "Switch") -> None:
        self._spi = spi
        self._select = select
        self._request = bytearray(3)
        self._reply = bytearray(3)

    def read(self, channel: int) -> int:
        """The code, or -1 if the data line is stuck high."""
        request, reply, select = self._request, self._reply, self._select
        request[0] = _START_SINGLE_ENDED | channel >> 2
        request[1] = (channel & 3) << 6
        select.off()
        self._spi.write_readinto(request, reply)
        select.on()
        return -1 if reply[1] & _NULL_BIT else (reply[1] & 0x0F) << 8 | reply[2]
