"""4 to 192 cells on a Raspberry Pi Pico: an LTC6804 chain, a Hall sensor and five contactors."""

import select
import sys

from machine import ADC, I2C, SPI, UART, Pin, Timer
from micropython import const

from boards import ltc_stack
from boards.i2c_bus import I2cBus
from boards.traction import Traction
from drivers.coils import Coils
from drivers.current_guard import RATE_HZ
from drivers.eeprom import Eeprom
from drivers.serial_ports import BufferedUart, StdioPort

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from seams import CanPort, Defaults, Ranges, Readings, Rs485Port, Settings

    from drivers.monitor import Monitor

_LINKS = ("can", "mcp2515", "rs485", "display")
_SCL, _SDA = 5, 4


class Board(Traction):
    GROUPS = ("ltc6804", "thermistor", "hall", "contactors", "insulation") + _LINKS
    DEFAULTS: "Defaults" = {"balance_mode": "neighbour", "bleed_duty_pct": 97}
    RANGES: "Ranges" = {"cells": (4, 192)}
    MONITOR_SETTINGS = ltc_stack.SETTINGS
    objection = staticmethod(ltc_stack.objection)

    def __init__(self) -> None:
        # Main-, precharge, Main+, Charge-, Charge+, drive-enable
        self.switches = Coils(tuple(Pin(n, Pin.OUT, value=0) for n in range(10, 16)))
        self.power_hold = Pin(22, Pin.OUT, value=1)
        self._key = Pin(3, Pin.IN, Pin.PULL_DOWN)

        self._chain_select = Pin(6, Pin.OUT, value=1)
        self._can_select = Pin(17, Pin.OUT, value=1)
        self._join_spi(  # the chain needs mode 3, which the other three chips take as well
            SPI(0, 1_000_000, polarity=1, phase=1, sck=Pin(18), mosi=Pin(19), miso=Pin(16)),
            adc_select=Pin(20, Pin.OUT, value=1),
            expander_select=Pin(21, Pin.OUT, value=1),
        )
        self.i2c = _i2c()
        self.memory = open_memory()

        sample = self._join_hall(fine=ADC(26), coarse=ADC(27), supply=ADC(28))
        self._timer = Timer(-1, freq=RATE_HZ, callback=sample, hard=True)

        self._rs485_direction = Pin(2, Pin.OUT, value=0)
        self.usb = StdioPort(sys.stdin.buffer, sys.stdout.buffer, select.poll(), select.poll())
        self.wireless = BufferedUart(UART(0, 9600, tx=Pin(0), rx=Pin(1)))
        self.services = (self,)

    def open_can(self, kbps: int, settings: "Settings") -> "CanPort":
        from drivers.mcp2515 import Mcp2515

        return Mcp2515(self._spi, self._can_select, kbps, int(settings.can_crystal_mhz))

    def open_rs485(self, baud: int, parity: "int | None") -> "Rs485Port":
        from drivers.rs485 import Rs485

        uart = UART(1, baud, parity=parity, tx=Pin(8), rx=Pin(9))
        return Rs485(uart, self._rs485_direction, Timer(-1))

    def monitors(self, settings: "Settings") -> "list[Monitor]":
        self._ltc = ltc_stack.monitor(self._spi, self._chain_select, settings)
        return [self._ltc]

    def configure(self, s: "Settings") -> None:
        Traction.configure(self, s)
        self._scale = ltc_stack.divider_scale(s.cells, s.divider_scale)

    def read(self, readings: "Readings") -> None:
        Traction.read(self, readings)
        if self._ltc.checks.open_wire >= 0:
            readings.open_wire = True

    def poll(self, dt_ms: int) -> int:
        return self._ltc.poll(dt_ms)

    def status(self) -> "Iterator[str]":
        return ltc_stack.status(self._ltc)


def open_memory() -> Eeprom:
    """Apart from the board, so that a crash in making that can be stored too."""
    bus = I2cBus(_i2c, _SCL, _SDA)
    return Eeprom(bus.i2c, bus.free)


def _i2c() -> I2C:
    return I2C(0, scl=Pin(_SCL), sda=Pin(_SDA), freq=100_000, timeout=25_000)
