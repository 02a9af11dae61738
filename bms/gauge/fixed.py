"""Fixed-point arithmetic with 24 fraction bits: values from -64 to 64 in a small integer."""

import micropython
from micropython import const

ONE = const(1 << 24)


@micropython.viper
def mul(a: int, b: int) -> int:
    """a x b / ONE, in halves so that no partial product leaves 31 bits."""
    a_high = a >> 15
    b_high = b >> 15
    a &= 0x7FFF
    b &= 0x7FFF
    middle = (a_high * b + (a * b >> 15) + 256 >> 9) + (a * b_high + 256 >> 9)
    return (a_high * b_high << 6) + middle


@micropython.viper
def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


def inverse_root(value: int) -> int:
    """1 / (4 x the square root), for values from 1/10000 up. It never errs upward."""
    root = 256  # Newton's method, in 12 fraction bits, from the middle of the usual range
    for _ in range(8):
        root = (root + value // root >> 1) + 1
    return (1 << 29) // root << 5
