"""An I2C bus that can be freed from a chip which holds its data line low."""

import time

from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from seams import I2c


class I2cBus:
    """`open_i2c` makes the port's I2C object, which is the same one each time."""

    def __init__(self, open_i2c: "Callable[[], I2c]", scl: "int | str", sda: "int | str") -> None:
        self._open_i2c = open_i2c
        self._scl = scl
        self._sda = sda
        self.free()  # our reset may have come in the middle of a byte

    def free(self) -> None:
        """Clock out the byte that a chip is still sending, then make a STOP."""
        scl = Pin(self._scl, Pin.OPEN_DRAIN, value=1)
        sda = Pin(self._sda, Pin.OPEN_DRAIN, value=1)
        for _ in range(9):
            if sda.value():
                break
            _pulse(scl)
        _pulse(sda)
        self.i2c = self._open_i2c()


def _pulse(pin: Pin) -> None:
    pin.off()
    time.sleep_us(5)
    pin.on()
    time.sleep_us(5)
