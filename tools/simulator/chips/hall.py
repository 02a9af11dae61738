"""A two-range ratiometric Hall sensor, with the errors that the firmware has to live with."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.buses import AnalogInput
    from simulator.dice import Dice

_SUPPLY_V = 4.93
_DIVIDER = 0.6
_CLAMP = 0.05  # the outputs stay this share of the supply away from either rail


class HallSensor:
    """`channels` has (ADC input, volts per ampere, volts at no current), at 5 V."""

    def __init__(
        self,
        dice: "Dice",
        supply: "AnalogInput",
        channels: "list[tuple[AnalogInput, float, float]]",
    ) -> None:
        self.open = False
        self.offset_a = 0.0
        self._supply = supply
        self._channels = [
            (adc, gain / 5, (zero_v + 0.005 * dice.gauss()) / 5) for adc, gain, zero_v in channels
        ]
        supply.set_volts(_SUPPLY_V * _DIVIDER)

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        if name == "hall_open":
            self.open = on
        else:
            self.offset_a = event["amps"] if on else 0.0

    def sense(self, current_a: float) -> None:
        for adc, gain, zero in self._channels:
            share = max(_CLAMP, min(zero + gain * (current_a + self.offset_a), 1 - _CLAMP))
            adc.set_volts(0 if self.open else share * _SUPPLY_V * _DIVIDER)
