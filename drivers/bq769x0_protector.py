"""A BQ769x0 that also measures a shunt, drives the two FETs and trips them by itself."""

from micropython import const

from drivers.bq769x0 import Bq769x0
from drivers.coils import Coils

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from seams import Switch

_SYS_STAT = const(0x00)
_SYS_CTRL1 = const(0x04)
_SYS_CTRL2 = const(0x05)
_PROTECT1 = const(0x06)
_PROTECT2 = const(0x07)
_CC = const(0x32)

_OCD = const(0x01)
_SCD = const(0x02)
_LOAD_PRESENT = const(0x80)
_CC_EN = const(0x40)
_DSG_ON = const(0x02)
_CHG_ON = const(0x01)
_SCD_200_US = const(0x10)

# The thresholds in mV, with the RSNS bit clear and set.
_OCD_MV = (
    (8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50),
    (17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100),
)
_SCD_MV = ((22, 33, 44, 56, 67, 78, 89, 100), (44, 67, 89, 111, 133, 155, 178, 200))
_OCD_DELAY_MS = (8, 20, 40, 80, 160, 320, 640, 1280)

HIGHEST_OCD_UV = const(100_000)
HIGHEST_SCD_UV = const(200_000)

_OFFSET_CODES = const(4)  # the data sheet allows the counter 3
_LINEAR_CODES = const(23_700)  # 200 mV
_EXPIRY_MS = const(1000)


def _steps_below(table: "tuple[int, ...]", value: int, unit: int) -> int:
    return sum(1 for step in table if step * unit < value)


def protect_registers(overload_uv: int, delay_ms: int, short_uv: int) -> "tuple[int, int]":
    """PROTECT1 and PROTECT2. The overload rounds up to a step, the other two down.

    The short circuit's step never lies below the overload's.
    """
    rsns = int(overload_uv > 1000 * _OCD_MV[0][-1] or short_uv > 1000 * _SCD_MV[0][-1])
    overload = min(_steps_below(_OCD_MV[rsns], overload_uv, 1000), 15)
    short = max(
        _steps_below(_SCD_MV[rsns], short_uv + 1, 1000) - 1,
        _steps_below(_SCD_MV[rsns], _OCD_MV[rsns][overload], 1),
    )
    delay = max(_steps_below(_OCD_DELAY_MS, delay_ms + 1, 1) - 1, 0)
    return rsns << 7 | _SCD_200_US | short, delay << 4 | overload


class Protector(Bq769x0):
    def __init__(self, *arguments: "Any") -> None:
        super().__init__(*arguments)
        self._checked[_SYS_CTRL2] |= _DSG_ON | _CHG_ON
        self.shunt_code = 0  # the mean over 250 ms, in 8.44 uV; as old as the cells
        self.shorted = False  # stays until the caller clears it
        self.overloaded = False  # as of the last scan
        self.load_present = True  # it can only tell while the charge FET is off

    def set_current_trips(self, overload_uv: int, delay_ms: int, short_uv: int) -> None:
        wanted = self._wanted
        wanted[_PROTECT1], wanted[_PROTECT2] = protect_registers(overload_uv, delay_ms, short_uv)

    def current_trips_mv(self) -> "tuple[int, int]":
        """The overload and short-circuit thresholds that the chip really took."""
        first, second = self._wanted[_PROTECT1], self._wanted[_PROTECT2]
        return _OCD_MV[first >> 7][second & 0x0F], _SCD_MV[first >> 7][first & 0x07]

    def set_fets(self, discharge: object, charge: object) -> None:
        """They follow with the next `write_bleed`."""
        fets = (_DSG_ON if discharge else 0) | (_CHG_ON if charge else 0)
        self._wanted[_SYS_CTRL2] = _CC_EN | fets

    def pulse(self) -> None:
        """Turn the FETs on as wanted, and clear the short-circuit trip if that causes one."""
        self._registers.write(_SYS_CTRL2, self._wanted[_SYS_CTRL2], 0)
        self._registers.write(_SYS_STAT, _SCD, 0)  # over 300 us later, so after the trip

    def scan(self, dt_ms: int) -> None:
        self.overloaded, self.load_present = False, True
        Bq769x0.scan(self, dt_ms)
        if not self.cell_age_ms:
            block = self._registers.block
            self.shunt_code = ((block[_CC] << 8 | block[_CC + 1]) ^ 0x8000) - 0x8000

    def _take_block(self, dt_ms: int) -> bool:
        block = self._registers.block
        self.shorted = self.shorted or block[_SYS_STAT] & _SCD != 0
        self.overloaded = block[_SYS_STAT] & _OCD != 0
        self.load_present = bool(block[_SYS_CTRL1] & _LOAD_PRESENT or block[_SYS_CTRL2] & _CHG_ON)
        return Bq769x0._take_block(self, dt_ms)

    def _start(self) -> bool:
        self.set_fets(False, False)
        return Bq769x0._start(self)


class Fets(Coils):
    """The chip's FET bits, and pins that hold the gates off where the chip cannot be told to.

    `discharge` and `charge` are the FETs' bits in the mask.
    """

    chip: Protector

    def __init__(self, pins: "tuple[Switch, ...]", discharge: int, charge: int) -> None:
        super().__init__(pins)
        self._discharge = discharge
        self._charge = charge

    def write(self, mask: int) -> None:
        Coils.write(self, mask)
        self.chip.set_fets(self._mask & self._discharge, self._mask & self._charge)


class Shunt:
    """A current sensor, with the interface of `HallSensor`. Scan the chip before each read."""

    chip: Protector

    def __init__(self) -> None:
        self.uohm = 1
        self._zero = 0  # in 1/16 of a code
        self.valid = self.saturated = self.implausible = self.tripped = False
        self.current_ma = 0

    def read(self, dt_ms: int) -> None:
        code = self.chip.shunt_code
        self.valid = self.chip.cell_age_ms <= _EXPIRY_MS
        self.tripped = self.chip.shorted
        self.saturated = abs(code) > _LINEAR_CODES
        self.current_ma = ((16 * code - self._zero) * 1055 + self.uohm) // (2 * self.uohm)

    def zero(self) -> None:
        """Anything beyond the counter's own offset is a real current, through a failed FET."""
        code = self.chip.shunt_code
        if not self.chip.cell_age_ms and abs(code) <= _OFFSET_CODES:
            self._zero += (16 * code - self._zero + 2) >> 2

    def rearm(self) -> None:
        self.chip.shorted = False
