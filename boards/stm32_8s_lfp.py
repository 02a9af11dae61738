"""Up to 8 cells on a pyboard v1.1's own ADC, with a traction relay and a charger for each cell."""

import time

import machine
import pyb
from ds18x20 import DS18X20  # type: ignore[import-not-found]
from machine import ADC, I2C, UART, Pin, Signal
from micropython import const
from onewire import OneWire

from boards.i2c_bus import I2cBus
from drivers.adc_cells import AdcCells, SharedAdc
from drivers.coils import Coils
from drivers.current_guard import RATE_HZ, CurrentGuard
from drivers.ds18b20 import Probes
from drivers.eeprom import Eeprom
from drivers.hall_sensor import HallSensor
from drivers.no_pin import NoPin
from drivers.stm32_adc import limit_adc_clock
from drivers.stm32_ports import BlockingUart, UsbPort

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from seams import Defaults, Lookup, Names, Outputs, Ranges, Readings, Settings

    from drivers.monitor import Monitor

_CELLS = ("X1", "X2", "X3", "X4", "X5", "X6", "X7", "X8")
_CHARGER_DISABLES = ("Y3", "Y4", "Y5", "Y6", "Y7", "Y8", "Y9", "Y10")
_LINK_DIVIDER = const(11)  # 100 k above 10 k


class Board:
    GROUPS = ("adc_cells", "hall_single", "relay", "display")
    DEFAULTS: "Defaults" = {
        "charge_oc_a": 21,
        "discharge_oc_a": 41,
        "short_circuit_a": 44,  # where the sensor's range ends
        "hall_offset_limit_a": 2,
        "probe_failure": "warn",
        "balance_mode": "off",
        "display": "16x2",
    }
    RANGES: "Ranges" = {"cells": (3, 8), "balance_mode": ("off",), "ride_while_charging": ("off",)}
    SEQUENCE = "bms.relay"
    MONITOR_SETTINGS: "Names" = ("cells",)

    def __init__(self) -> None:
        relay, drive_enable = Pin("Y11", Pin.OUT, value=0), Pin("Y12", Pin.OUT, value=0)
        chargers = tuple(Signal(Pin(n, Pin.OUT, value=1), invert=True) for n in _CHARGER_DISABLES)
        none = NoPin()
        self.switches = Coils((none, none, relay, none, none, drive_enable) + chargers)
        self.power_hold = Pin("LED_BLUE", Pin.OUT, value=1)  # X17 would choose the boot mode
        self._short, self._key, self._mains = (
            Pin(name, Pin.IN, Pin.PULL_DOWN) for name in ("X12", "X18", "X22")
        )

        # Making an input sets up the converter, so all are made before the guard starts.
        self._inputs = [SharedAdc(ADC(Pin(name)), machine) for name in _CELLS]
        self._bandgap = SharedAdc(ADC(ADC.CORE_VREF), machine)
        self._link = SharedAdc(ADC(Pin("X20")), machine)
        self._sensors = DS18X20(OneWire(Pin("X11")))
        self._cells: AdcCells | None = None
        self._running = 0  # a bit for each charger

        hall, supply = ADC(Pin("X19")).read_u16, ADC(Pin("X21")).read_u16
        limit_adc_clock(machine.mem32)
        guard = CurrentGuard(hall, hall, supply, self.switches.drop)
        self.current = HallSensor(guard)
        self._timer = pyb.Timer(7, freq=RATE_HZ, callback=guard.sample)  # type: ignore[arg-type]

        self.i2c = _i2c()
        self.memory = open_memory()  # a power cut in a flash write would take the firmware too
        self.usb = UsbPort(pyb.USB_VCP())
        self.wireless = BlockingUart(UART(6, 9600, rxbuf=256))  # Y1 and Y2
        self.services = (self,)

    @staticmethod
    def objection(setting: "Lookup") -> None:
        """Whatever is within its ranges will do."""

    def monitors(self, settings: "Settings") -> "list[Monitor]":
        self._probes = Probes(self._sensors, settings.cells, time)
        self._cells = AdcCells(self._inputs[: settings.cells], self._bandgap, self._probes)
        self.configure(settings)
        return [self._cells]

    def configure(self, s: "Settings") -> None:
        for channel in (self.current.fine, self.current.coarse):
            channel.configure(s.hall_gain_uv, s.hall_zero_mv)
        self.current.configure(
            s.hall_charging == "rises", s.short_circuit_ma, s.hall_offset_limit_ma
        )
        self.zero_when_open = s.hall_zeroing == "open"
        if self._cells:
            for cell in range(self._cells.cells):
                name = "cell%d_" % (cell + 1)
                gain_ppm, offset_mv = getattr(s, name + "gain_ppm"), getattr(s, name + "offset_mv")
                self._cells.calibrate(cell, gain_ppm, offset_mv)

    def read(self, readings: "Readings") -> None:
        readings.key = bool(self._key.value())
        readings.charger = bool(self._mains.value())
        readings.short_present = bool(self._short.value())
        readings.link_mv = self._link.read_uv() * _LINK_DIVIDER // 1000
        readings.inputs_valid = True
        if self._running:  # a lead of every charger passes through the sensor
            readings.current_ma //= len(readings.cell_mv)

    def write(self, outputs: "Outputs") -> None:
        self._running = outputs.switches >> 6

    def poll(self, dt_ms: int) -> int:
        return self._probes.poll(dt_ms)

    def status(self) -> "Iterator[str]":
        running = self._running
        yield "chargers=" + "|".join(str(cell + 1) for cell in range(8) if running >> cell & 1)
        if self._probes.unnumbered:
            yield "unnumbered_probes=%d" % self._probes.unnumbered

    def stop(self) -> None:
        self._timer.deinit()


def open_memory() -> Eeprom:
    """Apart from the board, so that a crash in making that can be stored too."""
    bus = I2cBus(_i2c, "X9", "X10")
    return Eeprom(bus.i2c, bus.free)


def _i2c() -> I2C:
    return I2C(1, freq=100_000, timeout=25_000)
