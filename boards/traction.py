"""What the boards with five contactors share: the Hall sensor and the slow signals on SPI.

The slow voltages have an ADC of their own, so the processor's belongs to the guard's interrupt.
"""

import time

from micropython import const

from drivers.current_guard import CurrentGuard
from drivers.hall_sensor import HallSensor
from drivers.mcp23s08 import Mcp23s08
from drivers.mcp3208 import Mcp3208

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from seams import Adc, Line, Outputs, Readings, Settings, Spi, Switch, Timer

    from drivers.coils import Coils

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


class Traction:
    SEQUENCE = "bms.contactors"
    _scale = 1  # of the three high-voltage inputs' range

    if TYPE_CHECKING:  # the board file makes these
        switches: Coils
        _key: Line
        _timer: Timer

    def _join_spi(self, spi: "Spi", adc_select: "Switch", expander_select: "Switch") -> None:
        self._spi = spi
        self._adc = Mcp3208(spi, adc_select)
        self._expander = Mcp23s08(spi, expander_select, _CHARGER | _SHORT_PRESENT)

    def _join_hall(self, fine: "Adc", coarse: "Adc", supply: "Adc") -> "Callable[[object], None]":
        """Takes three ADC inputs, and returns the callback for the hard timer."""
        guard = CurrentGuard(coarse.read_u16, fine.read_u16, supply.read_u16, self.switches.drop)
        self.current = HallSensor(guard)
        return guard.sample  # type: ignore[return-value]  # viper returns an object

    def configure(self, s: "Settings") -> None:
        self.current.fine.configure(s.hall_fine_gain_uv, s.hall_fine_zero_mv)
        self.current.coarse.configure(s.hall_coarse_gain_uv, s.hall_coarse_zero_mv)
        self.current.configure(
            s.hall_charging == "rises", s.short_circuit_ma, s.hall_offset_limit_ma
        )
        self.zero_when_open = s.hall_zeroing == "open"

    def read(self, readings: "Readings") -> None:
        adc, scale = self._adc, self._scale
        readings.key = self._key.value() != 0
        pins = self._expander.read()
        if pins >= 0:
            readings.charger = pins & _CHARGER != 0
            readings.short_present = pins & _SHORT_PRESENT != 0
        reference = adc.read(_BRIDGE_REFERENCE)  # at mid-scale, it also proves that the ADC works
        readings.inputs_valid = valid = pins >= 0 and 1850 < reference < 2250
        if valid:
            readings.link_mv = adc.read(_LINK) * _HIGH_VOLTAGE_UV // 1000 * scale
            if readings.charger:
                readings.inlet_mv = adc.read(_INLET) * _HIGH_VOLTAGE_UV // 1000 * scale
            readings.bridge_mv = (reference - adc.read(_BRIDGE)) * _BRIDGE_UV // 1000 * scale

    def write(self, outputs: "Outputs") -> None:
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

    def _wake(self) -> None:
        outputs = self._expander.outputs
        self._expander.write(outputs | _WAKE)
        time.sleep_us(2500)  # a BQ769x0's TS1 must be high for 2 ms
        self._expander.write(outputs)
