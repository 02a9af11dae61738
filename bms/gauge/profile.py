"""A cell's profile: its rested voltage and its resistances, by charge and temperature.

Currents are C-rates, so a resistance is in volts per C and one profile fits any capacity.
The stored form is WORDS little-endian 16-bit integers, laid out by the constants below.
"""

from array import array

import micropython
from micropython import const

from bms.gauge.fixed import clamp, mul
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

_OCV_SPANS = const(SHIFT - OCV - 1)
_SPANS = const(TERMS - SHIFT - 1)  # of every other row
_PER_COLD = const(_SPANS + 1)  # where a term's second row starts,
_PER_COLD_SQUARED = const(2 * _PER_COLD)  # and its last word
_TERM_WORDS = const(_PER_COLD_SQUARED + 1)

_ONE = const(1 << 24)
QUARTER_MV = const(_ONE // 4000)  # in volts
_PART_BITS = const(12)  # the fraction bits of an interpolated word, and of an exponent
_PART = const((1 << _PART_BITS) - 1)
_VOLT = const(_ONE * _ONE // (4000 << _PART_BITS))  # `mul` by this takes such a word to volts
_SHORT_BITS = const(10)  # those of a stored logarithm, and of a quotient before it is scaled up
_SIGN = const(0x8000)  # of a word

_WARM_DC = const(250)  # no cold
_COOL_DC = const(50)  # one unit of cold
_ZERO_CK = const(27_315)  # 0 degC, in 1/100 K
_COLD_GAIN = const((_ZERO_CK + 10 * _COOL_DC << _SHORT_BITS) // (10 * (_WARM_DC - _COOL_DC)))
_COLDEST_DC = const(-300)  # no profile is trusted beyond these
_HOTTEST_DC = const(500)

# From 0 to 1, 2^x is within 0.3 % of 1 + x (1 - b + b x), with this b.
_BOW = const((3436 << _PART_BITS) // 10_000)
_LEAST_LOG2 = const(-16 << _PART_BITS)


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
    temp_dc = clamp(temp_dc, _COLDEST_DC, _HOTTEST_DC)
    cold = (_WARM_DC - temp_dc) * _COLD_GAIN // (temp_dc + (_ZERO_CK + 5) // 10)
    return cold << 24 - _SHORT_BITS


@micropython.viper
def _look_up(words: ptr16, start: int, spans: int, soc: int) -> int:
    """Interpolate in a row of the profile. The result has _PART_BITS more fraction bits."""
    soc = (0 if soc < 0 else _ONE - 1 if soc > _ONE - 1 else soc) * spans
    start += soc >> 24
    low = words[start] ^ _SIGN  # viper's loads are unsigned, and plain Python's signed
    rise = ((words[start + 1] ^ _SIGN) & 0xFFFF) - (low & 0xFFFF)
    return ((low & 0xFFFF) - _SIGN << _PART_BITS) + rise * (soc >> 24 - _PART_BITS & _PART)


def rested(words: "array[int]", soc: int) -> int:
    """The voltage of a cell that has rested after a discharge, at 25 degC."""
    return mul(_look_up(words, OCV, _OCV_SPANS, soc), _VOLT)


def cold_shift(words: "array[int]", soc: int, cold: int) -> int:
    return mul(_look_up(words, SHIFT, _SPANS, soc), mul(cold, _VOLT)) if cold > 0 else 0


def soc_at(words: "array[int]", volts: int) -> int:
    """The reverse of `rested`."""
    low, high = OCV, OCV + _OCV_SPANS
    level = clamp(volts // QUARTER_MV, words[low], words[high] - 1)
    while high - low > 1:
        middle = low + high >> 1
        if words[middle] <= level:
            low = middle
        else:
            high = middle
    part = (level - words[low] << _SHORT_BITS) // (words[high] - words[low] or 1)
    return ((low - OCV << _SHORT_BITS) + part << 24 - _SHORT_BITS) // _OCV_SPANS


def term(words: "array[int]", index: int, soc: int, cold: int) -> int:
    """One of the five terms, at most 2."""
    start = TERMS + _TERM_WORDS * index
    per_cold = _look_up(words, start + _PER_COLD, _SPANS, soc)
    per_cold += mul(words[start + _PER_COLD_SQUARED] << _PART_BITS, cold)
    log2 = _look_up(words, start, _SPANS, soc) + mul(per_cold, cold) >> _SHORT_BITS
    log2 = clamp(log2, _LEAST_LOG2, _PART)
    part = log2 & _PART
    power = _ONE + part * ((1 << _PART_BITS) - _BOW + (_BOW * part >> _PART_BITS))
    return power >> -(log2 >> _PART_BITS)
