"""Samples the current in a hard timer interrupt, and drops the coils on a short circuit.

It needs neither the event loop nor the heap. It also sums its samples, in two banks: the
interrupt fills one while the control step empties the other.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from viper import ptr32

RATE_HZ = const(1000)

_BANK = const(0)  # where the bank that is being filled starts
_TRIP_LOW = const(1)  # coarse codes outside these two are a short circuit
_TRIP_HIGH = const(2)
_FINE_LOW = const(3)  # fine codes outside these two are clipped
_FINE_HIGH = const(4)
_STREAK = const(5)
_TRIP_CODE = const(6)  # the code that tripped plus 1, or 0

_SAMPLES = const(0)  # within a bank
_COARSE = const(1)
_FINE = const(2)
_SUPPLY = const(3)
_CLIPPED = const(4)

_FIRST_BANK = const(7)
_SECOND_BANK = const(12)
_TRIP_STREAK = const(2)  # one noisy sample is no short circuit


class CurrentGuard:
    """The three readers are `read_u16` methods. Have the timer call `sample` at RATE_HZ."""

    def __init__(
        self,
        read_coarse: "Callable[[], int]",
        read_fine: "Callable[[], int]",
        read_supply: "Callable[[], int]",
        drop_coils: "Callable[[], None]",
    ) -> None:
        self._read_coarse = read_coarse
        self._read_fine = read_fine
        self._read_supply = read_supply
        self._drop_coils = drop_coils
        self._state = array("i", bytes(4 * (_SECOND_BANK + 5)))
        self._state[_BANK] = _FIRST_BANK
        self.set_bounds(0, 4095, 0, 4095)
        self.coarse = self.fine = self.supply = 0  # means, in 1/16 of a 12-bit code
        self.clipped = 0  # how many fine samples were out of range

    @micropython.viper
    def sample(self, _timer: object) -> object:
        state = ptr32(self._state)
        code = int(self._read_coarse()) >> 4
        if code < state[_TRIP_LOW] or code > state[_TRIP_HIGH]:
            if state[_STREAK] < _TRIP_STREAK - 1:
                state[_STREAK] += 1
            elif not state[_TRIP_CODE]:
                self._drop_coils()
                state[_TRIP_CODE] = code + 1
        else:
            state[_STREAK] = 0
        bank = state[_BANK]
        state[bank + _COARSE] += code
        samples = state[bank + _SAMPLES] + 1
        state[bank + _SAMPLES] = samples
        if samples & 1:  # the other two take turns, to keep the interrupt short
            code = int(self._read_fine()) >> 4
            state[bank + _FINE] += code
            if code < state[_FINE_LOW] or code > state[_FINE_HIGH]:
                state[bank + _CLIPPED] += 1
        else:
            state[bank + _SUPPLY] += int(self._read_supply()) >> 4
        return None

    def set_bounds(self, trip_low: int, trip_high: int, fine_low: int, fine_high: int) -> None:
        state = self._state
        state[_TRIP_LOW] = trip_low
        state[_TRIP_HIGH] = trip_high
        state[_FINE_LOW] = fine_low
        state[_FINE_HIGH] = fine_high

    def collect(self) -> bool:
        """Average the samples since the last call; false if the timer has given too few."""
        state = self._state
        bank = state[_BANK]
        if state[bank + _SAMPLES] < 2:
            return False
        state[_BANK] = _FIRST_BANK + _SECOND_BANK - bank
        samples = state[bank + _SAMPLES]
        odd = (samples + 1) >> 1
        self.coarse = (16 * state[bank + _COARSE] + odd) // samples
        self.fine = (16 * state[bank + _FINE] + (odd >> 1)) // odd
        self.supply = (16 * state[bank + _SUPPLY] + (samples >> 2)) // (samples >> 1)
        self.clipped = state[bank + _CLIPPED]
        state[bank + _SAMPLES] = state[bank + _CLIPPED] = 0
        state[bank + _COARSE] = state[bank + _FINE] = state[bank + _SUPPLY] = 0
        return True

    def trip_code(self) -> int:
        """The coarse code at which the coils were dropped, or -1."""
        return self._state[_TRIP_CODE] - 1

    def rearm(self) -> None:
        self._state[_TRIP_CODE] = 0
