"""Up to 30 cells on a pyboard v1.1: two BQ76940, a Hall sensor and five contactors."""

import pyb
from machine import ADC, CAN, I2C, SPI, UART, Pin, mem16, mem32
from micropython import const

from boards import bq_stack
from boards.traction import Traction
from drivers.coils import Coils
from drivers.current_guard import RATE_HZ
from drivers.eeprom import Eeprom
from drivers.stm32_adc import limit_adc_clock
from drivers.stm32_ports import BlockingUart, UsbPort

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import CanPort, Defaults, Ranges, Rs485Port, Settings

    from drivers.monitor import Monitor

# Main-, precharge, Main+, Charge-, Charge+, drive-enable
_COILS = ("Y5", "Y6", "Y7", "Y8", "Y11", "Y12")
_USART2 = 0x40004400


class Board(Traction):
    GROUPS = ("bq769x0", "hall", "contactors", "insulation", "can", "rs485", "display")
    DEFAULTS: "Defaults" = {"probe_roles": "cccbkk"}
    RANGES: "Ranges" = {"cells": (3, 30)}
    MONITOR_SETTINGS = bq_stack.SETTINGS
    objection = staticmethod(bq_stack.objection)

    def __init__(self) -> None:
        self.switches = Coils(tuple(Pin(name, Pin.OUT, value=0) for name in _COILS))
        self.power_hold = Pin("X12", Pin.OUT, value=1)
        self._key = Pin("X11", Pin.IN, Pin.PULL_DOWN)

        self._join_spi(
            SPI(1, baudrate=1_000_000),  # X6 to X8
            adc_select=Pin("X5", Pin.OUT, value=1),
            expander_select=Pin("X2", Pin.OUT, value=1),
        )
        self._buses = (self._bus(1, scl="X9", sda="X10"), self._bus(2, scl="Y9", sda="Y10"))
        self._wake()
        self.i2c = self._buses[0].i2c
        self.memory = open_memory()  # so the FAT file system is never written

        fine, coarse, supply = (ADC(Pin(name)) for name in ("X19", "X20", "X21"))
        limit_adc_clock(mem32)
        self._timer = pyb.Timer(7, freq=RATE_HZ, callback=self._join_hall(fine, coarse, supply))

        self._rs485_direction = Pin("X1", Pin.OUT, value=0)
        self.usb = UsbPort(pyb.USB_VCP())
        self.wireless = BlockingUart(UART(6, 9600, rxbuf=256))  # Y1 and Y2

    def open_can(self, kbps: int, settings: "Settings") -> "CanPort":
        from drivers.stm32_can import Stm32Can

        return Stm32Can(CAN, 1, kbps)  # Y3 and Y4

    def open_rs485(self, baud: int, parity: "int | None") -> "Rs485Port":
        from drivers.stm32_rs485 import Stm32Rs485

        uart = UART(2, baud, parity=parity, rxbuf=256)  # X3 and X4
        return Stm32Rs485(uart, self._rs485_direction, pyb.Timer(12), baud, mem16, _USART2)

    def monitors(self, settings: "Settings") -> "list[Monitor]":
        return bq_stack.monitors(self._buses, settings)

    def _bus(self, number: int, scl: str, sda: str) -> bq_stack.Bus:
        return bq_stack.Bus(lambda: _i2c(number), scl, sda, self._wake)


def open_memory() -> Eeprom:
    """Apart from the board, so that a crash in making that can be stored too."""
    return Eeprom(_i2c(1))


def _i2c(number: int) -> I2C:
    return I2C(number, freq=100_000, timeout=25_000)
