"""A 16x2 HD44780 display behind the usual PCF8574 adapter on I2C.

The adapter has RS on P0, R/W on P1, E on P2, the backlight on P3 and D4 to D7 on P4 to P7.
A byte takes 90 us on the bus, so only the commands of the start need waits of their own.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from seams import I2c

COLUMNS = const(16)

_DATA = const(0x01)
_ENABLE = const(0x04)
_BACKLIGHT = const(0x08)
_SET_ADDRESS = const(0x80)
_SET_UP = b"\x28\x0c\x06\x02"  # two lines; on, with no cursor; left to right; undo any shift
_PIECE = const(8)  # characters in one transfer of 3.5 ms


def _pulses(flags: int, data: bytes) -> bytearray:
    """RS settles before E rises, and the display takes each half when E falls."""
    wire = bytearray((flags,))
    for byte in data:
        for half in (byte & 0xF0, byte << 4 & 0xF0):
            wire += bytes((half | flags | _ENABLE, half | flags))
    return wire


class Hd44780:
    """The generators yield the milliseconds to wait, and raise OSError if nothing answers."""

    def __init__(self, i2c: "I2c", address: int) -> None:
        self._i2c = i2c
        self._address = address

    def start(self) -> "Iterator[int]":
        """Three times 0x3 and then 0x2 reach the 4-bit mode from any state."""
        for half, wait_ms in ((0x30, 5), (0x30, 1), (0x30, 1), (0x20, 1)):
            self._send(_pulses(_BACKLIGHT, bytes((half,)))[:3])
            yield wait_ms
        self._send(_pulses(_BACKLIGHT, _SET_UP))
        yield 3  # undoing the shift takes 1.64 ms, and longer with a slow oscillator

    def show(self, row: int, text: str) -> "Iterator[int]":
        data = (text + " " * COLUMNS)[:COLUMNS].encode()
        for column in range(0, COLUMNS, _PIECE):
            yield 0
            place = _pulses(_BACKLIGHT, bytes((_SET_ADDRESS | 0x40 * row | column,)))
            self._send(place + _pulses(_BACKLIGHT | _DATA, data[column : column + _PIECE]))

    def switch_off(self) -> None:
        self._send(_pulses(0, b"\x08"))

    def _send(self, wire: bytearray) -> None:
        self._i2c.writeto(self._address, wire)
