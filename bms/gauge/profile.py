"""A cell's profile: its rested voltage and its resistances, by charge and temperature.

Currents are C-rates, so a resistance is in volts per C and one profile fits any capacity.
The stored form is WORDS little-endian 16-bit integers, laid out by the constants below.
"""

from array import array

import micropython
from micropython import const

from bms.gauge.fixed import ONE, clamp, mul
from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16

CHEMISTRIES = ("nmc", "nca", "lfp")
FORMAT = const(1)
_LFP = const(2)

# After the format and the chemistry's index, voltages in 1/4 mV:
ERROR = const(2)  # how far the model can be trusted
HYSTERESIS = const(3)  # by how much a charged cell rests above a discharged one
OCV = const(4)  # 51 points, from empty to full
SHIFT = const(55)  # 11 points: what one unit of cold adds to the rested voltage
# Five terms. Each is its log2 at 25 degC at 11 points, what one unit of cold adds to that at
# 11 points, and what the square of the cold adds; all in 1/1024.
TERMS = const(66)
WORDS = const(181)

OHMIC = const(0)
KINETIC = const(1)  # charge transfer, which levels off at 0.3 V
FAST = const(2)  # follows the current within 20 s
SLOW = const(3)  # within 160 s
DIFFUSION = const(4)  # the surface's charge leads the bulk's, within 1600 s

QUARTER_MV = const(4194)  # in volts
_VOLT = const(17_179_869)  # from 1/4 mV with 12 fraction bits


def suits(record: bytes, chemistry: str) -> bool:
    """NMC and NCA are near enough to pass for each other."""
    right_form = len(record) == 2 * WORDS and record[0] == FORMAT
    return right_form and (record[2] == _LFP) == (chemistry == "lfp")


def load(chemistry: str, record: "bytes | None") -> "array[int]":
    """The fitted profile if there is one that suits, else the built-in one."""
    if record and suits(record, chemistry):
        return array("h", record)
    return array("h", borrow("bms.gauge." + chemistry).WORDS)


def cold_of(temp_dc: int) -> int:
    """Arrhenius's 1/T, scaled to be 0 at 25 degC and 1 at 5 degC."""
    temp_dc = clamp(temp_dc, -300, 500)
    return (250 - temp_dc) * 14241 // (temp_dc + 2732) << 14


@micropython.viper
def _look_up(words: ptr16, start: int, spans: int, soc: int) -> int:
    """Interpolate in a row of the profile. The result has 12 more fraction bits."""
    soc = (0 if soc < 0 else 0xFFFFFF if soc > 0xFFFFFF else soc) * spans
    start += soc >> 24
    low = words[start] ^ 0x8000  # viper's loads are unsigned, and plain Python's signed
    rise = ((words[start + 1] ^ 0x8000) & 0xFFFF) - (low & 0xFFFF)
    return ((low & 0xFFFF) - 0x8000 << 12) + rise * (soc >> 12 & 0xFFF)


def rested(words: "array[int]", soc: int) -> int:
    """The voltage of a cell that has rested after a discharge, at 25 degC."""
    return mul(_look_up(words, OCV, 50, soc), _VOLT)


def cold_shift(words: "array[int]", soc: int, cold: int) -> int:
    return mul(_look_up(words, SHIFT, 10, soc), mul(cold, _VOLT)) if cold > 0 else 0


def soc_at(words: "array[int]", volts: int) -> int:
    """The reverse of `rested`."""
    level = clamp(volts // QUARTER_MV, words[OCV], words[OCV + 50] - 1)
    low, high = OCV, OCV + 50
    while high - low > 1:
        middle = low + high >> 1
        if words[middle] <= level:
            low = middle
        else:
            high = middle
    part = (level - words[low] << 10) // (words[high] - words[low] or 1)
    return ((low - OCV << 10) + part << 14) // 50


def term(words: "array[int]", index: int, soc: int, cold: int) -> int:
    """One of the five terms, at most 2."""
    start = TERMS + 23 * index
    log2 = _look_up(words, start + 11, 10, soc) + mul(words[start + 22] << 12, cold)
    log2 = clamp(_look_up(words, start, 10, soc) + mul(log2, cold) >> 10, -65536, 4095)
    part = log2 & 0xFFF  # a parabola is within 0.3 % of 2^part
    return (ONE + part * (2689 + (1407 * part >> 12))) >> -(log2 >> 12)
