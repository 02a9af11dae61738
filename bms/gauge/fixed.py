"""Fixed-point arithmetic with 24 fraction bits: values from -64 to 64 in a small integer.

The gauge uses these scales. A module names those that it needs as private constants of its own,
because MicroPython folds no others; a test holds all constants of one name to one value.

_ONE       a volt, a current of 1 C, the whole capacity, or just 1
_MILLI     a thousandth of that
_FULL      the whole capacity in the count's own unit, the millisecond at 1 C
_BP        a hundredth of a point in that unit
_C         1 C, where a current has only 10 fraction bits so that two can be multiplied
_SOC_BITS  the further fraction bits of the filter's charge; `kalman` has its other states'

A constant that ends in a unit, such as _MV, _MC (1/1000 C), _PPM or _ONE_IN (a divisor), was
chosen or tuned. The others follow from those. (a + b // 2) // b is a / b, rounded.
"""

import micropython
from micropython import const

ONE = const(1 << 24)

_HALF_BITS = const(15)  # of a small integer's 30
_LOW_HALF = const((1 << _HALF_BITS) - 1)
_MIDDLE_BITS = const(24 - _HALF_BITS)  # by which a high half times a low half is too fine
_ROUNDING = const(1 << _MIDDLE_BITS - 1)
_TOP_BITS = const(29)  # the highest power of 2 in a small integer
_DIVISOR_BITS = const(14)  # the fraction bits that a divisor keeps
_ROOT_BITS = const(24 // 2)  # and those of a square root


@micropython.viper
def mul(a: int, b: int) -> int:
    """a x b / ONE, in halves so that no partial product leaves 31 bits."""
    a_high = a >> _HALF_BITS
    b_high = b >> _HALF_BITS
    a &= _LOW_HALF
    b &= _LOW_HALF
    middle = a_high * b + (a * b >> _HALF_BITS) + _ROUNDING >> _MIDDLE_BITS
    middle += a * b_high + _ROUNDING >> _MIDDLE_BITS
    return (a_high * b_high << 2 * _HALF_BITS - 24) + middle


@micropython.viper
def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def divide(a: int, b: int) -> int:
    """a x ONE / b, to about four digits, for b from 1/63 to 4."""
    inverse = (1 << _TOP_BITS) // (b >> 24 - _DIVISOR_BITS)
    return mul(a, inverse << 24 + _DIVISOR_BITS - _TOP_BITS)


def inverse_root(value: int) -> int:
    """1 / (4 x the square root), for values from 1/10000 up. It never errs upward."""
    root = (1 << _ROOT_BITS) // 16  # Newton's method, from the middle of the usual range
    for _ in range(8):
        root = (root + value // root >> 1) + 1
    return (1 << _TOP_BITS) // root << 24 + _ROOT_BITS - _TOP_BITS - 2
