"""Up to 30 cells on a Raspberry Pi Pico: two BQ76940, a Hall sensor and five contactors."""

import select
import sys

from machine import ADC, I2C, SPI, UART, Pin, Timer
from micropython import const

from boards import bq_stack
from boards.traction import Traction
from drivers.coils import Coils
from drivers.current_guard import RATE_HZ
from drivers.eeprom import Eeprom
from drivers.serial_ports import BufferedUart, StdioPort

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import CanPort, Defaults, Ranges, Rs485Port, Settings

    from drivers.monitor import Monitor

_I2C_PINS = ((5, 4), (7, 6))  # SCL and SDA of each bus


class Board(Traction):
    GROUPS = ("bq769x0", "hall", "contactors", "insulation", "can", "mcp2515", "rs485", "display")
    DEFAULTS: "Defaults" = {"probe_roles": "cccbkk"}
    RANGES: "Ranges" = {"cells": (3, 30)}
    MONITOR_SETTINGS = bq_stack.SETTINGS
    objection = staticmethod(bq_stack.objection)

    def __init__(self) -> None:
        # Main-, precharge, Main+, Charge-, Charge+, drive-enable
        self.switches = Coils(tuple(Pin(n, Pin.OUT, value=0) for n in range(10, 16)))
        self.power_hold = Pin(22, Pin.OUT, value=1)
        self._key = Pin(3, Pin.IN, Pin.PULL_DOWN)

        self._can_select = Pin(17, Pin.OUT, value=1)
        self._join_spi(
            SPI(0, baudrate=1_000_000, sck=Pin(18), mosi=Pin(19), miso=Pin(16)),
            adc_select=Pin(20, Pin.OUT, value=1),
            expander_select=Pin(21, Pin.OUT, value=1),
        )
        self._buses = (self._bus(0), self._bus(1))
        self._wake()
        self.i2c = self._buses[0].i2c
        self.memory = open_memory()

        sample = self._join_hall(fine=ADC(26), coarse=ADC(27), supply=ADC(28))
        self._timer = Timer(-1, freq=RATE_HZ, callback=sample, hard=True)

        self._rs485_direction = Pin(2, Pin.OUT, value=0)
        self.usb = StdioPort(sys.stdin.buffer, sys.stdout.buffer, select.poll(), select.poll())
        self.wireless = BufferedUart(UART(0, 9600, tx=Pin(0), rx=Pin(1)))

    def open_can(self, kbps: int, settings: "Settings") -> "CanPort":
        from drivers.mcp2515 import Mcp2515

        return Mcp2515(self._spi, self._can_select, kbps, int(settings.can_crystal_mhz))

    def open_rs485(self, baud: int, parity: "int | None") -> "Rs485Port":
        from drivers.rs485 import Rs485

        uart = UART(1, baud, parity=parity, tx=Pin(8), rx=Pin(9))
        return Rs485(uart, self._rs485_direction, Timer(-1))

    def monitors(self, settings: "Settings") -> "list[Monitor]":
        return bq_stack.monitors(self._buses, settings)

    def _bus(self, number: int) -> bq_stack.Bus:
        scl, sda = _I2C_PINS[number]
        return bq_stack.Bus(lambda: _i2c(number), scl, sda, self._wake)


def open_memory() -> Eeprom:
    """Apart from the board, so that a crash in making that can be stored too."""
    return Eeprom(_i2c(0))


def _i2c(number: int) -> I2C:
    scl, sda = _I2C_PINS[number]
    return I2C(number, scl=Pin(scl), sda=Pin(sda), freq=100_000, timeout=25_000)
