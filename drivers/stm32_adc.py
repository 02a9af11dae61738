"""The clock of an STM32F405's ADC."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    class Registers(Protocol):
        def __getitem__(self, __address: int) -> int: ...
        def __setitem__(self, __address: int, __value: int) -> None: ...


_ADC_CCR = 0x40012304
_DIVIDE_BY_4 = const(1 << 16)


def limit_adc_clock(mem32: "Registers") -> None:
    """Call this after the last `machine.ADC` has been made, for each one undoes it.

    MicroPython halves the 84 MHz bus clock, but the converter is specified up to 36 MHz.
    """
    mem32[_ADC_CCR] = _DIVIDE_BY_4
