"""A 24C128 EEPROM on I2C: 16 KB in pages of 64 bytes."""

import errno

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from seams import I2c

_ADDRESS = const(0x50)


class Eeprom:
    """The interface of every memory. Both methods raise OSError if it does not answer.

    That includes the 5 ms after each write, so the caller simply tries again.
    """

    page = 64

    def __init__(self, i2c: "I2c", free_bus: "Callable[[], None] | None" = None) -> None:
        """`free_bus` is for a bus that no monitor looks after."""
        self._i2c = i2c
        self._free_bus = free_bus

    def read(self, address: int, size: int) -> bytearray:
        data = bytearray(size)
        self.write(address, b"")
        self._i2c.readfrom_into(_ADDRESS, data)
        return data

    def write(self, address: int, data: bytes) -> None:
        """`data` must lie within one page."""
        message = address.to_bytes(2, "big") + data
        try:
            if self._i2c.writeto(_ADDRESS, message) != len(message):
                raise OSError(errno.EIO)
        except OSError:  # a data line that is held low can look like any failure
            if self._free_bus:
                self._free_bus()
            raise
