"""3 to 15 cells on a Raspberry Pi Pico: one BQ769x0 with a shunt and two FETs."""

import select
import sys
import time

from machine import I2C, UART, Pin
from micropython import const

from boards import bq_protector, bq_stack
from drivers.bq769x0_protector import Fets, Protector, Shunt
from drivers.flash_memory import FlashMemory
from drivers.no_pin import NoPin
from drivers.serial_ports import BufferedUart, StdioPort

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from seams import Defaults, Outputs, Ranges, Readings, Settings

    from drivers.monitor import Monitor

_DISCHARGE_FET = const(1 << 2)  # in the mask of the switches
_CHARGE_FET = const(1 << 4)
_BURST = const(4)  # pulses to a retry: a converter drains what one alone brings, by the next step

_LITHIUM_ION = {"cell_uv_mv": "2900", "balance_floor_mv": "3800"}


class Board:
    GROUPS = ("bq769x0", "thermistor", "shunt", "display")
    DEFAULTS: "Defaults" = {
        "charge_oc_a": 11,
        "discharge_oc_a": 11,
        "short_circuit_a": 31,
        "rest_current_a": 0.05,
        "ov_release_mv": 200,
        "uv_release_mv": 400,
        "bleed_ohm": 160,
    }
    PRESETS = {"nmc": _LITHIUM_ION, "nca": _LITHIUM_ION}
    RANGES: "Ranges" = {"cells": (3, 15)}
    SEQUENCE = "bms.fets"
    MONITOR_SETTINGS = bq_protector.SETTINGS
    objection = staticmethod(bq_protector.objection)
    WATCHDOG_MS = 1900  # one flash write can erase four blocks, of 0.4 s each
    zero_when_open = True

    def __init__(self) -> None:
        discharge, charge, drive_enable = (Pin(n, Pin.OUT, value=0) for n in (10, 11, 15))
        none = NoPin()
        pins = (none, none, discharge, none, charge, drive_enable)
        self.switches = Fets(pins, _DISCHARGE_FET, _CHARGE_FET)
        self.power_hold = Pin(22, Pin.OUT, value=1)
        self._charger, self._key = (Pin(n, Pin.IN, Pin.PULL_DOWN) for n in (2, 3))
        self._fan, self._heater, self._slow = (Pin(n, Pin.OUT, value=0) for n in (12, 13, 14))

        self._boot = Pin(8, Pin.OUT, value=0)
        self._bus = bq_stack.Bus(lambda: _i2c(0, scl=5, sda=4), 5, 4, self._wake)
        self._wake()
        self._chip: Protector | None = None
        self._surged = False
        self.current = Shunt()
        self.memory = open_memory()  # an erase stalls us, but not the chip's own trips

        self.i2c = _i2c(1, scl=7, sda=6)
        self.usb = StdioPort(sys.stdin.buffer, sys.stdout.buffer, select.poll(), select.poll())
        self.wireless = BufferedUart(UART(0, 9600, tx=Pin(0), rx=Pin(1)))

    def monitors(self, settings: "Settings") -> "list[Monitor]":
        chip = bq_protector.monitor(self._bus, settings)
        self._chip = self.switches.chip = self.current.chip = chip
        self.configure(settings)
        return [chip]

    def configure(self, settings: "Settings") -> None:
        self.current.uohm = settings.shunt_uohm
        if self._chip:
            bq_protector.set_trips(self._chip, settings)

    def read(self, readings: "Readings") -> None:
        readings.key = bool(self._key.value())
        readings.charger = bool(self._charger.value())
        readings.short_present = self.current.chip.load_present
        readings.overload_tripped = self.current.chip.overloaded
        # Inrush trips the chip as a short does, so the sequence judges which it was.
        readings.surge_tripped = self._surged = readings.guard_tripped
        readings.guard_tripped = False
        self.current.rearm()
        readings.inputs_valid = True

    def write(self, outputs: "Outputs") -> None:
        if self._surged and outputs.switches & _DISCHARGE_FET:
            for _ in range(_BURST - 1):  # the monitor's own write, which follows, is the last
                self.current.chip.pulse()
        self._fan.value(outputs.fan)
        self._heater.value(outputs.heater)
        self._slow.value(outputs.slow_charge)

    def status(self) -> "Iterator[str]":
        return bq_protector.status(self.current.chip, self.current.uohm)

    def stop(self) -> None:
        for pin in (self._fan, self._heater, self._slow):
            pin.off()

    def _wake(self) -> None:
        self._boot.on()
        time.sleep_us(2500)  # TS1 must be high for 2 ms
        self._boot.off()


def open_memory() -> FlashMemory:
    return FlashMemory("/store")


def _i2c(number: int, scl: int, sda: int) -> I2C:
    return I2C(number, scl=Pin(scl), sda=Pin(sda), freq=100_000, timeout=25_000)
