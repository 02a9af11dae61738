"""Counts the charge at every step, and sums up each round for the filter.

The unit is the millisecond at 1 C, which makes the count exact for any capacity.
"""

from micropython import const

from bms.gauge.fixed import clamp, divide, mul
from bms.gauge.kalman import OFFSET

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge.kalman import Filter
    from bms.readings import Readings

# The model is good to about a point. Within that, a count that it confirms is the better of the
# two. From there to the second distance, the shown charge goes over to the filter's.
_AGREED_PERMILLE = const(10)
_OVERRULED_PERMILLE = const(25)
_GLIDE_ONE_IN = const(16)  # the part of a correction that is shown in a step,
_SLEW_BP_PER_S = const(25)  # but no faster than this
_STILL_MC = const(25)  # a smaller current may be the sensor's offset
_USUAL_ROUNDS = const(8)  # the usual current is the mean over so many,
_FRESH_ROUNDS = const(3)  # but not at first, for a new current's first round is a partial one
_IDLE_MC = const(10)  # less is a rest
_KNEE_MV = const(300)  # where the kinetic term levels off

_ONE = const(1 << 24)
_MILLI = const(_ONE // 1000)
_FULL = const(3_600_000)
_BP = const(_FULL // 10_000)
_C_BITS = const(10)
_C = const(1 << _C_BITS)
_TO_FRACTION = const((_ONE * _ONE + _FULL // 2) // _FULL)  # for `mul`
_SLEW = const(_SLEW_BP_PER_S * _BP // 1000)  # per millisecond
_OFFSET_BITS = const(6)
_ENERGY_BITS = const(8)  # those dropped from a charge times a voltage
_KINETIC = const(1)  # the profile's term

# A mean keeps some fraction bits of the sum that it comes from.
_MEAN_C_BITS = const(5)
_MEAN_MV_BITS = const(4)
_HALF_MV = const((_ONE + 2000 // 2) // 2000)  # a whole one would overflow

# These bounds keep the arithmetic within 31 bits.
_MOST_MA = const(500_000)
_MOST_PER_STEP = const(100_000)
_MOST_C = const(16)
_SHORTEST_ROUND_MS = const(260)
_LONGEST_ROUND_MS = const(60_000)
_SPOILT = const(-1_000_000)  # more millivolts than a round can make up for


class Count:
    def __init__(self) -> None:
        self.nominal_mah = 0
        self.counted = 0  # the plain count
        self.corrected = self.owed = 0  # what is shown, and the correction that is still to come
        self._remainder = 0  # in mA x ms

        # What `energy` has yet to turn into whole cycles and watt-hours.
        self.drawn = self.energy_in = self.energy_out = 0

        self.usual = 0  # the current of the last minute or two
        self._fresh_rounds = 0
        self._charger = False

        # The sums of this round.
        self._ms = self._steps = self._charge = self._mv = self._bent = 0
        self._still = False
        self._bending = 0  # the kinetic term over its knee, per C

    def add(self, dt_ms: int, r: "Readings", bleed_ma: int, valid: bool) -> None:
        """Add one step. It is `valid` if it has both the voltage and the current."""
        cell_mv = r.cell_mean_mv
        self._ms += dt_ms
        self._steps += 1
        self._mv += cell_mv if valid else _SPOILT

        if r.current_valid:
            nominal_mah = self.nominal_mah
            current_ma = clamp(r.current_ma, -_MOST_MA, _MOST_MA)
            flowed = self._remainder + (current_ma - bleed_ma) * dt_ms
            self._remainder = flowed % nominal_mah
            charge = clamp(flowed // nominal_mah, -_MOST_PER_STEP, _MOST_PER_STEP)
            self._charge += charge
            self.corrected += charge
            self.counted = clamp(self.counted + charge, 0, _FULL)
            if charge > 0:
                self.energy_in += charge * cell_mv >> _ENERGY_BITS
            else:
                self.energy_out += -charge * cell_mv >> _ENERGY_BITS

            # The kinetic term is not linear, so its current cannot be averaged first.
            rate = clamp(current_ma * _C // nominal_mah, -_MOST_C * _C, _MOST_C * _C)
            size = rate if rate > 0 else -rate
            self._bent += rate * _C // (_C + (size * self._bending >> _C_BITS))
            if size > _STILL_MC * _C // 1000 or bleed_ma:
                self._still = False

        move = self.owed // _GLIDE_ONE_IN
        if move:
            move = clamp(move, -_SLEW * dt_ms, _SLEW * dt_ms)
            self.owed -= move
            self.corrected += move

    def close(self, f: "Filter") -> None:
        """End a round, and hand its means to the filter."""
        steps = self._steps
        f.ms = ms = clamp(self._ms, _SHORTEST_ROUND_MS, _LONGEST_ROUND_MS)
        charge = clamp(self._charge, -_MOST_C * ms, _MOST_C * ms)
        f.charge = mul(charge, _TO_FRACTION)
        f.rate = divide(charge * _C, ms * _C)
        f.bent = (self._bent << _MEAN_C_BITS) // steps << 24 - _C_BITS - _MEAN_C_BITS
        mean_mv = (self._mv << _MEAN_MV_BITS) // steps
        f.volts = mean_mv * _HALF_MV >> _MEAN_MV_BITS - 1 if mean_mv > 0 else 0
        f.still, self._still = self._still, True
        self._bending = f.terms[_KINETIC] // (_KNEE_MV * _MILLI // _C)
        if charge < 0:
            self.drawn -= charge
        self.clear()

    def clear(self) -> None:
        """Start a round."""
        self._ms = self._steps = self._charge = self._mv = self._bent = 0

    def note_usual(self, f: "Filter", charger: bool) -> None:
        """After a rest, or with the plug, the mean starts afresh."""
        if abs(self.usual) < _IDLE_MC * _MILLI or charger != self._charger:
            self._charger, self._fresh_rounds = charger, _FRESH_ROUNDS
        change = f.rate - (f.x[OFFSET] >> _OFFSET_BITS) - self.usual
        if self._fresh_rounds:
            self._fresh_rounds -= 1
        else:
            change //= _USUAL_ROUNDS
        self.usual += change

    def aim_at(self, soc: int) -> None:
        """Set where the shown charge is to go. `soc` is the filter's, for the round's start."""
        lead = mul(soc, _FULL) + self._charge - self.counted
        size = abs(lead)
        beyond = size - _AGREED_PERMILLE * (_FULL // 1000)
        taken = beyond * _OVERRULED_PERMILLE // (_OVERRULED_PERMILLE - _AGREED_PERMILLE)
        taken = clamp(taken, 0, size)
        self.owed = self.counted + (taken if lead > 0 else -taken) - self.corrected
