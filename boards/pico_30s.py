"""Up to 30 cells on a Raspberry Pi Pico: two BQ76940, a Hall sensor and five contactors."""

import select
import sys
import time

from machine import ADC, I2C, SPI, UART, Pin, Timer
from micropython import const

from boards import bq_stack
from drivers.coils import Coils
from drivers.current_guard import RATE_HZ, CurrentGuard
from drivers.eeprom import Eeprom
from drivers.hall_sensor import HallSensor
from drivers.mcp23s08 import Mcp23s08
from drivers.mcp3208 import Mcp3208
from drivers.serial_ports import BufferedUart, StdioPort

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.monitor import Monitor

# The port expander's pins.
_CHARGER = const(0x01)
_SHORT_PRESENT = const(0x02)
_WAKE = const(0x04)
_BRIDGE_POS = const(0x08)
_BRIDGE_NEG = const(0x10)
_FAN = const(0x20)
_HEATER = const(0x40)
_SLOW_CHARGE = const(0x80)

# The slow ADC's channels, on a 3.3 V reference.
_LINK = const(0)
_INLET = const(1)
_BRIDGE = const(2)
_BRIDGE_REFERENCE = const(3)
_HIGH_VOLTAGE_UV = const(61_731)  # per code: a 956.5 ohm tap on 600957 ohm, then a gain of 8.2
_BRIDGE_UV = const(71_088)  # per code: Rm / Rs = 600 k / 6.8 k


class Board:
    GROUPS = ("bq769x0", "hall", "contactors", "insulation")
    DEFAULTS = {"probe_roles": "cccbkk"}
    RANGES = {"cells": (3, 30)}
    SEQUENCE = "bms.contactors"
    MONITOR_SETTINGS = ("cells", "monitor_chip", "monitor_address", "monitor_crc", "probe_beta")
    objection = staticmethod(bq_stack.objection)

    def __init__(self) -> None:
        # Main-, precharge, Main+, Charge-, Charge+, drive-enable
        self.switches = Coils(tuple(Pin(n, Pin.OUT, value=0) for n in range(10, 16)))
        self.power_hold = Pin(22, Pin.OUT, value=1)
        self._key = Pin(3, Pin.IN, Pin.PULL_DOWN)

        self._can_select = Pin(17, Pin.OUT, value=1)
        adc_select, expander_select = Pin(20, Pin.OUT, value=1), Pin(21, Pin.OUT, value=1)
        self._spi = SPI(0, baudrate=1_000_000, sck=Pin(18), mosi=Pin(19), miso=Pin(16))
        self._adc = Mcp3208(self._spi, adc_select)
        self._expander = Mcp23s08(self._spi, expander_select, _CHARGER | _SHORT_PRESENT)

        self._buses = (self._bus(0, scl=5, sda=4), self._bus(1, scl=7, sda=6))
        self._wake()
        self.memory = Eeprom(self._buses[0].i2c)

        fine, coarse, supply = ADC(26), ADC(27), ADC(28)
        guard = CurrentGuard(coarse.read_u16, fine.read_u16, supply.read_u16, self.switches.drop)
        self._timer = Timer(-1, freq=RATE_HZ, callback=guard.sample, hard=True)  # type: ignore[arg-type]
        self.current = HallSensor(guard)

        self._rs485_direction = Pin(2, Pin.OUT, value=0)  # its UART is 1, on GP8 and GP9
        self.usb = StdioPort(sys.stdin.buffer, sys.stdout.buffer, select.poll(), select.poll())
        self.wireless = BufferedUart(UART(0, 9600, tx=Pin(0), rx=Pin(1)))

    def monitors(self, settings: "Any") -> "list[Monitor]":
        return bq_stack.monitors(self._buses, settings)

    def configure(self, s: "Any") -> None:
        self.current.fine.configure(s.hall_fine_gain_uv, s.hall_fine_zero_mv)
        self.current.coarse.configure(s.hall_coarse_gain_uv, s.hall_coarse_zero_mv)
        self.current.configure(
            s.hall_charging == "rises", s.short_circuit_ma, s.hall_offset_limit_ma
        )
        self.zero_when_open = s.hall_zeroing == "open"

    def read(self, readings: "Any") -> None:
        adc = self._adc
        readings.key = bool(self._key.value())
        pins = self._expander.read()
        if pins >= 0:
            readings.charger = bool(pins & _CHARGER)
            readings.short_present = bool(pins & _SHORT_PRESENT)
        reference = adc.read(_BRIDGE_REFERENCE)  # at mid-scale, it also proves that the ADC works
        readings.inputs_valid = pins >= 0 and 1850 < reference < 2250
        if readings.inputs_valid:
            readings.link_mv = adc.read(_LINK) * _HIGH_VOLTAGE_UV // 1000
            readings.inlet_mv = adc.read(_INLET) * _HIGH_VOLTAGE_UV // 1000
            readings.bridge_mv = (reference - adc.read(_BRIDGE)) * _BRIDGE_UV // 1000

    def write(self, outputs: "Any") -> None:
        self._expander.write(
            outputs.bridge_pos * _BRIDGE_POS
            | outputs.bridge_neg * _BRIDGE_NEG
            | outputs.fan * _FAN
            | outputs.heater * _HEATER
            | outputs.slow_charge * _SLOW_CHARGE
        )

    def stop(self) -> None:
        """The program is ending; the switches are already off."""
        self._timer.deinit()
        self._expander.write(0)

    def _bus(self, number: int, scl: int, sda: int) -> bq_stack.Bus:
        def open_i2c() -> I2C:
            return I2C(number, scl=Pin(scl), sda=Pin(sda), freq=100_000, timeout=10_000)

        return bq_stack.Bus(open_i2c, scl, sda, self._wake)

    def _wake(self) -> None:
        outputs = self._expander.outputs
        self._expander.write(outputs | _WAKE)
        time.sleep_us(2500)  # TS1 must be high for 2 ms
        self._expander.write(outputs)
