"""A two-range ratiometric Hall sensor, with the errors that the firmware has to live with."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.buses import AnalogInput
    from simulator.dice import Dice
    from simulator.world import World

_SUPPLY_V = 4.93
_DIVIDER = 0.6
_CLAMP = 0.05  # the outputs stay this share of the supply away from either rail
_FOLLOW_US = 100
_SETTLED_A = 0.01


class HallSensor:
    """`channels` has (ADC input, volts per ampere, volts at no current), at 5 V.

    It is instant, unless the fault `hall_slow` gives it a bandwidth. That needs `world`.
    """

    def __init__(
        self,
        dice: "Dice",
        supply: "AnalogInput",
        channels: "list[tuple[AnalogInput, float, float]]",
        world: "World | None" = None,
    ) -> None:
        self._world = world
        self._pace = 0.0  # the share of its lag that the output makes up in _FOLLOW_US
        self._true_a = self._shown_a = 0.0
        self._following = False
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
        elif name == "hall_slow":
            self._pace = 1 - math.exp(-2e-6 * math.pi * event["hz"] * _FOLLOW_US) if on else 0.0
        else:
            self.offset_a = event["amps"] if on else 0.0

    def sense(self, current_a: float) -> None:
        self._true_a = current_a
        if not (self._pace and self._world):
            self._show(current_a)
        elif not self._following:
            self._following = True
            self._world.call_at(self._world.now_us + _FOLLOW_US, self._follow)

    def _follow(self) -> "int | None":
        assert self._world
        lag_a = self._true_a - self._shown_a
        self._following = bool(self._pace) and abs(lag_a) > _SETTLED_A
        self._show(self._shown_a + lag_a * self._pace if self._following else self._true_a)
        return self._world.now_us + _FOLLOW_US if self._following else None

    def _show(self, current_a: float) -> None:
        self._shown_a = current_a
        for adc, gain, zero in self._channels:
            share = max(_CLAMP, min(zero + gain * (current_a + self.offset_a), 1 - _CLAMP))
            adc.set_volts(0 if self.open else share * _SUPPLY_V * _DIVIDER)
