"""The rest of a BQ769x0, from TI's data sheet: FET drivers, shunt comparators, load detection."""

from simulator.chips.bq769x0 import (
    OV,
    OVRD_ALERT,
    SYS_CTRL1,
    SYS_CTRL2,
    SYS_STAT,
    UV,
    XREADY,
    Bq769x0,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

PROTECT1, PROTECT2 = 0x06, 0x07
OCD, SCD = 0x01, 0x02
CHG_ON, DSG_ON = 0x01, 0x02

_SCD_MV = ((22, 33, 44, 56, 67, 78, 89, 100), (44, 67, 89, 111, 133, 155, 178, 200))
_SCD_US = (70, 100, 200, 400)
_OCD_MV = (
    (8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50),
    (17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100),
)
_OCD_MS = (8, 20, 40, 80, 160, 320, 640, 1280)
_CODE_V = 8.44e-6


class Protector(Bq769x0):
    """Call `sense` whenever the shunt's voltage changes, and again at the time that it returns."""

    def __init__(self, *arguments: "Any") -> None:
        self.on_fets: Callable[[], None] = lambda: None
        self.load_present: Callable[[], bool] = lambda: False
        self.fets = 0
        self._over_since_us: dict[int, int] = {}
        self._volts = self._volt_us = 0.0
        self._sensed_us = self._counted_us = 0
        super().__init__(*arguments)
        self._offset_v = _CODE_V * max(-3, min(self._dice.gauss(), 3))

    def sense(self, volts: float) -> "int | None":
        now_us, registers = self._now_us(), self.registers
        self._volt_us += self._volts * (now_us - self._sensed_us)
        self._volts, self._sensed_us = volts, now_us
        first, second = registers[PROTECT1], registers[PROTECT2]
        due = []
        for flag, mv, delay_us in (
            (SCD, _SCD_MV[first >> 7][first & 7], _SCD_US[first >> 3 & 3]),
            (OCD, _OCD_MV[first >> 7][second & 15], 1000 * _OCD_MS[second >> 4]),
        ):
            if -1000 * volts <= mv or not self.awake:
                self._over_since_us.pop(flag, None)
            elif now_us - self._over_since_us.setdefault(flag, now_us) < delay_us:
                due.append(self._over_since_us[flag] + delay_us)
            else:
                registers[SYS_STAT] |= flag
        self._drive()
        return min(due) if due else None

    def ship(self) -> None:
        super().ship()
        self._drive()

    def convert(self) -> None:
        """The counter gives the mean since its last sample."""
        self.sense(self._volts)
        mean_v = self._volt_us / max(self._sensed_us - self._counted_us, 1)
        self._volt_us, self._counted_us = 0.0, self._sensed_us
        self.shunt_v = mean_v + self._offset_v + 0.5 * _CODE_V * self._dice.gauss()
        super().convert()
        self._drive()

    def write(self, data: bytes) -> int:
        count = super().write(data)
        self._drive()
        return count

    def read(self, count: int) -> bytes:
        self.registers[SYS_CTRL1] &= 0x7F
        if not self.fets & CHG_ON and self.load_present():
            self.registers[SYS_CTRL1] |= 0x80
        data = super().read(count)
        self._drive()
        return data

    def _drive(self) -> None:
        """A latched fault keeps its FET off."""
        registers = self.registers
        if registers[SYS_STAT] & (OV | OVRD_ALERT | XREADY):
            registers[SYS_CTRL2] &= ~CHG_ON
        if registers[SYS_STAT] & (UV | OCD | SCD | OVRD_ALERT | XREADY):
            registers[SYS_CTRL2] &= ~DSG_ON
        if self.fets != registers[SYS_CTRL2] & 3:
            self.fets = registers[SYS_CTRL2] & 3
            self.on_fets()
