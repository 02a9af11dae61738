"""An extended Kalman filter for the pack's mean cell, run a slice at a time.

One round takes about 40 control steps, or 10 s, and works on the means of the round before. The
model's errors last minutes, so looking more often would add nothing. All values are fixed
point: volts, C-rates and fractions. docs/charge.md explains the model, and
tools/cellward/fitting/estimate.py is the same filter in floating point, with the constants below.
"""

from micropython import const

from bms.gauge.fixed import clamp, inverse_root, mul
from bms.gauge.profile import ERROR, HYSTERESIS, cold_shift, rested, term

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator

# Tuning. A doubt is a standard deviation, in parts of the capacity, of 1 C or of the profile's
# resistance. A drift is the doubt that one capacity of charge adds, or for the offset one hour.
_UNKNOWN_DOUBT_PPM = const(250_000)
_SURE_DOUBT_PPM = const(6250)
_OFFSET_DOUBT_PPM = const(11_050)
_GAIN_DOUBT_PPM = const(12_025)
_SCALE_DOUBT_PPM = const(600_000)
_SOC_DRIFT_PPM = const(3608)
_OFFSET_DRIFT_PPM = const(2180)
_GAIN_DRIFT_PPM = const(1953)
_SCALE_DRIFT_PPM = const(577_000)

# A lag goes round / this of its way in a round, so each is about half a round above its time.
_FAST_LAG_MS = const(24_300)
_SLOW_LAG_MS = const(164_000)
_DEEP_LAG_MS = const(1_597_000)
_BIAS_LIFE_MS = const(2_097_000)  # the model's error renews itself in this time,
_BIAS_SPAN_PPM = const(8333)  # or while this much of the capacity flows,
_BIAS_MOST_FLOW_PPM = const(6250)  # of which this much counts in a round
_HYSTERESIS_SPAN_PCT = const(10)  # of the capacity, from one branch to the other
_SLOPE_REACH_PERMILLE = const(20)  # the curve's slope is taken this far to either side
_STEEPEST_MV_PER_POINT = const(60)
_BEYOND_PCT = const(25)  # the curve goes on straight for this far past its ends
_SLOW_SCALING_ONE_IN = const(2)  # a cell with more resistance is slower too, if less so

# The model's lasting error is the profile's own, and more:
_CHILL_TENTHS = const(3)  # by this much of itself for each unit of cold,
_SIDEWAYS_UV_PER_POINT = const(8100)  # sideways, by a point for each so much of it,
_SLOW_ERROR_ONE_IN = const(16)  # by this part of the slow drops,
_UNLIKE_MV = const(30)  # and in a cell of twice the profile's resistance by this,
_UNLIKE_SLOW_EIGHTHS = const(3)  # and this much of the slow drops
# Its error from round to round:
_NOISE_MV = const(11)
_LOAD_NOISE_ONE_IN = const(10)  # of all drops
_TRUSTED_TENTHS = const(8)  # of a deviation: the errors have long tails, so more counts for less
# How far off the rested voltage that a measurement implies can be:
_MARGIN_MV = const(10)
_ERROR_MARGIN_HALVES = const(3)  # of the profile's own error,
_MOST_ERROR_MARGIN_MV = const(120)  # up to this, for more would hide a knee
_LOAD_MARGIN_ONE_IN = const(3)  # of all drops,
_MOST_LOAD_MARGIN_MV = const(250)  # up to this
_MARGIN_FADE_ONE_IN = const(32)  # in a round, for a cell takes minutes to recover from a load
_RIDE_MARGIN_MV = const(500)  # after a boot under load

_STILL_ROUNDS = const(6)  # without current, which reveal the sensor's offset
_STILL_NOISE_MC = const(3)
_LAMP_MC = const(3)  # a larger discharge is real,
_TAPER_MC = const(30)  # and so is a small current that follows more charging than this
_ZEROED_ONE_IN = const(2)  # the part of an offset's error that may come from a new zeroing

# What the cell did before a boot. One that is nearly full can have done only a part of it.
_USED_PCT = const(20)  # the charge that all of it takes
_SLOW_DOUBT_MC = const(791)
_DEEP_DOUBT_MC = const(88)
_RIDE_SLOW_PPM = const(598_200)  # a current at boot means a ride was under way, at this of late
_RIDE_DEEP_PPM = const(378_450)  # and at this before
# The trial of the stored charge.
_SETTLING_ROUNDS = const(5)  # these only find the right part of the voltage curve
_TRIAL_ROUNDS = const(42)
_CLOSE_PERMILLE = const(15)  # it stays if the filter comes this close at rest,
_CLOSE_IF_FULL_PERMILLE = const(50)  # or this close
_FULL_FROM_PERMILLE = const(990)  # to a full one
_REFUTED_PCT = const(4)  # it goes if the filter is this far away
_EARLY_DEVIATIONS = const(4)  # and so many deviations,
_LATE_DEVIATIONS = const(2)  # or in the end so many;
_REFUTED_GAP_MV = const(40)  # and this, for on a plateau it strays far on a few millivolts
_DOUBT_KEPT_PCT = const(11)  # of that distance, if it stays

_OUTLIER_PCT = const(150)  # a resistance this much of the profile's above the estimate
_OUTLIER_MISS_MV = const(60)  # is taken at once, if the voltage misses by this too
_OVERSHOOT_PERMILLE = const(20)  # of the charge, past empty and full
_MOST_OFFSET_PPM = const(62_500)
_LEAST_HEALTH_PCT = const(40)
_MOST_HEALTH_PCT = const(160)
_MOST_SCALE_TIMES = const(12)

# The states.
SOC = const(0)
OFFSET = const(1)  # what the sensor reads when no current flows
GAIN = const(2)  # nominal capacity / real capacity - 1
_BIAS = const(3)  # the model's present error, in standard deviations
SCALE = const(4)  # real resistance / the profile's - 1
_SLOW_RATE = const(5)  # the current as the slow term sees it
_DEEP_RATE = const(6)  # the current as diffusion sees it
_STATES = const(7)
_DIAGONAL = const(_STATES + 1)  # a state's variance is at its number times this

# The profile's terms.
_OHMIC = const(0)
_KINETIC = const(1)
_FAST = const(2)
_SLOW = const(3)
_DIFFUSION = const(4)

# Scales. Three states have further fraction bits, or their variances would drown in rounding.
_ONE = const(1 << 24)
_MILLI = const(_ONE // 1000)
_PPM2 = const(1_000_000**2)  # 1, as the square of a doubt
_HOUR = const(3_600_000)
_SOC_BITS = const(4)
_OFFSET_BITS = const(6)
_GAIN_BITS = const(4)
_SHORT_BITS = const(10)  # the fraction bits of a factor in a plain product, and of a time
_QUOTIENT_BITS = const(8)  # those of a plain quotient
_WORD = const(_ONE // 4000)  # the profile's 1/4 mV
_WORD_BITS = const(12)  # a volt is about 2^12 of those
_ERROR_BITS = const(3)  # an error gives these up before it is divided by its deviation,
_QUARTER_BITS = const(2)  # `inverse_root` lacks these,
_SPARE_BITS = const(6)  # and a variance gives these up before it is raised

# What follows from the tuning.
UNKNOWN = const(_ONE * (_UNKNOWN_DOUBT_PPM << _SOC_BITS) ** 2 // _PPM2)
SURE = const((_SURE_DOUBT_PPM << _SOC_BITS) ** 2 * 1000 // _PPM2 * _MILLI)
NEW_GAIN = const((_GAIN_DOUBT_PPM << _GAIN_BITS) ** 2 * 1000 // _PPM2 * _MILLI)
_NEW_OFFSET = const((_OFFSET_DOUBT_PPM << _OFFSET_BITS) ** 2 * 1000 // _PPM2 * _MILLI)
_NEW_SCALE = const(_SCALE_DOUBT_PPM**2 * 1000 // _PPM2 * _MILLI)
_SOC_AGEING = const(_PPM2 // (_SOC_DRIFT_PPM << _SOC_BITS) ** 2)  # these four are divisors
_OFFSET_AGEING = const(_PPM2 * _HOUR // _ONE // (_OFFSET_DRIFT_PPM << _OFFSET_BITS) ** 2)
_GAIN_AGEING = const(_PPM2 // (_GAIN_DRIFT_PPM << _GAIN_BITS) ** 2)
_SCALE_AGEING = const(_PPM2 // _SCALE_DRIFT_PPM**2)
# For `mul`: from a time to hours, and so from the offset to the charge that it feigns.
_FEIGNED = const((_ONE * _ONE >> _SHORT_BITS + _OFFSET_BITS) // _HOUR)
_FEIGNED_SOC = const((_ONE * _ONE >> _SHORT_BITS + _OFFSET_BITS - _SOC_BITS) // _HOUR)
_BIAS_MOST_FLOW = const(_BIAS_MOST_FLOW_PPM * _MILLI // 1000)
_REACH = const(_SLOPE_REACH_PERMILLE * _MILLI)
_MOST_RISE = const(_STEEPEST_MV_PER_POINT * 2 * _REACH // 10)
_BEYOND = const(_BEYOND_PCT * _ONE // 100)
_SIDEWAYS = const(_SIDEWAYS_UV_PER_POINT * 100 * 4 // 1000)  # words for the whole capacity
_SURPRISE = const((10 << _ERROR_BITS + _QUARTER_BITS) // _TRUSTED_TENTHS)
_MOST_LOAD_MARGIN = const(_MOST_LOAD_MARGIN_MV * _ONE // 1000)
_RIDE_MARGIN = const(_RIDE_MARGIN_MV * _ONE // 1000)
_SLOW_VARIANCE = const((_ONE >> 2 * _SHORT_BITS) * _SLOW_DOUBT_MC**2 // 1000**2)  # a factor,
_DEEP_SURENESS = const(1000**2 // ((_ONE >> 2 * _SHORT_BITS) * _DEEP_DOUBT_MC**2))  # a divisor
_RIDE_SLOW = const(_RIDE_SLOW_PPM * _ONE // 1_000_000 >> _SHORT_BITS)
_RIDE_DEEP = const(_RIDE_DEEP_PPM * _ONE // 1_000_000 >> _SHORT_BITS)
_REFUTED_SQUARED = const(_ONE * _REFUTED_PCT**2 // 100**2)
_EARLY_DIVISOR = const((1 << 2 * _SOC_BITS) // _EARLY_DEVIATIONS**2)
_LATE_DIVISOR = const((1 << 2 * _SOC_BITS) // _LATE_DEVIATIONS**2)
_DOUBT_KEPT = const((_DOUBT_KEPT_PCT << _SOC_BITS) ** 2 // 100**2)
_OUTLIER = const(_OUTLIER_PCT * _ONE // 100)
_LEAST_SOC = const(-_OVERSHOOT_PERMILLE * _MILLI << _SOC_BITS)
_MOST_SOC = const((1000 + _OVERSHOOT_PERMILLE) * _MILLI << _SOC_BITS)
_MOST_OFFSET = const((_MOST_OFFSET_PPM * _ONE << _OFFSET_BITS) // 1_000_000)
_LEAST_GAIN = const(100 * _ONE // _MOST_HEALTH_PCT - _ONE << _GAIN_BITS)
_MOST_GAIN = const(100 * _ONE // _LEAST_HEALTH_PCT - _ONE << _GAIN_BITS)

# These bounds, like the bare multiples of _ONE below, only keep the arithmetic within its range.
_MOST_VARIANCE = const(4 * _ONE)  # of the offset and the gain
_LEAST_NOISE = const(_ONE // 10_000 + 1)  # the variance of a measurement
_MOST_NOISE = const(60 * _ONE)


class Filter:
    def __init__(self, words: "array[int]") -> None:
        self.words = words
        self.x = [0] * _STATES
        self.p = [0] * (_STATES * _STATES)  # the covariance
        self.gain_variance = NEW_GAIN  # this part of it outlasts a boot
        self.hysteresis = _ONE // 2  # 0 after a discharge, 1 after a charge
        self._fast = 0  # the current as the fast term sees it
        self._still_rounds = 0

        # The round's inputs. `volts` is 0 if a reading was missing.
        self.ms = self.charge = self.rate = self.bent = self.volts = self.cold = 0
        self.still = False

        # What one slice leaves for the next.
        self._h = [0] * _STATES  # how each state moves the measurement
        self._g = [0] * _STATES  # P H, then scaled to the update's square root
        self._error = self._surface = self._slow_drop = 0

        # What a round finds, beside the states.
        self.terms = [0] * (_DIFFUSION + 1)
        self.drop = 0  # the voltage that the current causes
        self.lead = 0  # of the surface's charge over the bulk's
        # The rested voltage that the measured one implies, and how far off that can be.
        self.implied = self.margin = 0

        # The trial.
        self.on_trial = self._loaded = False
        self.doubt = 0  # how far the voltage leads away from the stored charge
        self.stored_variance = UNKNOWN
        self._rounds = 0

    def start(self, guess: int, stored: int, variance: int, loaded: bool) -> None:
        """Begin at the voltage's `guess`, and put the `stored` charge on trial against it."""
        self.x[SOC] = guess << _SOC_BITS
        self.doubt = guess - stored
        self.on_trial = variance < UNKNOWN
        self.stored_variance = variance
        self._loaded = loaded
        self.margin = _RIDE_MARGIN * loaded
        self._rounds = 0

    def charge_believed(self) -> int:
        """The mean cell's. Until its trial ends, that is the stored one and the count since."""
        return (self.x[SOC] >> _SOC_BITS) - (self.doubt if self.on_trial else 0)

    def variance_believed(self) -> int:
        return self.stored_variance if self.on_trial else self.p[SOC]

    def work(self) -> "Iterator[bool]":
        """Each slice yields; the last one of a round yields True."""
        x, terms = self.x, self.terms
        while True:
            if self._rounds < _SETTLING_ROUNDS:
                self._forget()
                yield False

            # Move the states and their covariance on by a round.
            fast = self._predict()
            yield False
            self._age()
            yield False
            self._couple(OFFSET, -mul(self.ms << _SHORT_BITS, _FEIGNED_SOC))
            yield False
            self._couple(GAIN, self.charge)
            yield False
            flow = clamp(abs(self.charge), 0, _BIAS_MOST_FLOW) * (1_000_000 // _BIAS_SPAN_PPM)
            self._relax(_BIAS, self.ms * (_ONE // _BIAS_LIFE_MS) + flow)
            yield False
            slow = self._relax(_SLOW_RATE, self.ms * (_ONE // _SLOW_LAG_MS))
            yield False
            self._relax(_DEEP_RATE, self.ms * (2 * _ONE // _DEEP_LAG_MS) >> 1)
            yield False

            # Compare the model's voltage with the measured one.
            for i in range(_DIFFUSION + 1):
                terms[i] = term(self.words, i, x[SOC] >> _SOC_BITS, self.cold)
                yield False
            slope = self._find_slope()
            yield False
            self._compare(slope)
            yield False
            self._sum_drops(slope, fast, slow)
            yield False
            noise = self._weigh(slope)
            yield False
            variance = self._choose(noise)
            yield False

            # Share the error out among the states.
            for i in range(_STATES):
                variance = self._project(i) + variance
                yield False
            variance = self._temper(variance)
            yield False
            weight = self._normalise(variance)
            yield False
            for i in range(_STATES):
                self._correct(i, weight)
                yield False
            self._conclude()
            yield True

    def reset(self, state: int, value: int, variance: int) -> None:
        p = self.p
        for i in range(_STATES):
            p[state * _STATES + i] = p[i * _STATES + state] = 0
        self.x[state] = value
        p[state * _DIAGONAL] = variance

    def doubt_more(self, state: int, deviation: int) -> None:
        i, most = state * _DIAGONAL, _MOST_VARIANCE if state else UNKNOWN
        self.p[i] = clamp(self.p[i] + mul(deviation, deviation), 0, most)

    def meet_resistance(self, measured: int) -> None:
        """Take a far higher resistance than expected at once, or its drop would pass for charge."""
        terms = self.terms
        at_once = terms[_OHMIC] + terms[_KINETIC]
        scale = (measured - at_once) // ((at_once + terms[_FAST] >> _QUOTIENT_BITS) + 1)
        scale = clamp(scale, 0, _MOST_SCALE_TIMES << _QUOTIENT_BITS) << 24 - _QUOTIENT_BITS
        if scale > self.x[SCALE] + _OUTLIER and self.volts:
            # One measurement may be wrong, so the last round's voltage has to agree.
            miss = self.implied - rested(self.words, self._surface)
            if (miss if self.drop > 0 else -miss) > _OUTLIER_MISS_MV * _MILLI:
                self.x[SCALE] = scale
                self.margin = _ONE  # `implied` was wrong

    def _forget(self) -> None:
        """Nobody knows what the cell did before the boot, except that a full one did little."""
        x, p = self.x, self.p
        for i in range(_STATES * _STATES // 2 + 1):  # from both ends, for this slice is the slowest
            p[i] = p[~i] = 0
        used = ((_ONE << _SOC_BITS) - x[SOC] >> _SOC_BITS) * (100 // _USED_PCT)
        used = clamp(used, 0, _ONE) >> 24 - _SHORT_BITS
        p[SOC] = UNKNOWN
        p[OFFSET * _DIAGONAL] = _NEW_OFFSET
        p[GAIN * _DIAGONAL] = self.gain_variance
        p[_BIAS * _DIAGONAL] = _ONE
        p[SCALE * _DIAGONAL] = _NEW_SCALE
        p[_SLOW_RATE * _DIAGONAL] = used * used * _SLOW_VARIANCE
        p[_DEEP_RATE * _DIAGONAL] = used * used // _DEEP_SURENESS
        x[_BIAS] = x[SCALE] = 0
        x[_SLOW_RATE] = -_RIDE_SLOW * used * self._loaded
        x[_DEEP_RATE] = -_RIDE_DEEP * used * self._loaded

    def _predict(self) -> int:
        """Count the round's charge. Returns the fast lag's mean over the round."""
        x, ms = self.x, self.ms
        self.charge = charge = self.charge - mul(x[OFFSET], mul(ms << _SHORT_BITS, _FEIGNED))
        x[SOC] += charge + mul(charge, x[GAIN] >> _GAIN_BITS) << _SOC_BITS
        self.hysteresis = clamp(self.hysteresis + 100 // _HYSTERESIS_SPAN_PCT * charge, 0, _ONE)
        part = min(ms * (_ONE // _FAST_LAG_MS), _ONE)
        step = mul(self.rate - (x[OFFSET] >> _OFFSET_BITS) - self._fast, part)
        self._fast += step
        return self._fast - (step + 1 >> 1)

    def _age(self) -> None:
        """Count, capacity and resistance grow less certain with use, and the offset with time."""
        p, ms, used = self.p, self.ms, abs(self.charge)
        p[SOC] = clamp(p[SOC] + used // _SOC_AGEING, 0, UNKNOWN)
        p[OFFSET * _DIAGONAL] = clamp(p[OFFSET * _DIAGONAL] + ms // _OFFSET_AGEING, 0, _NEW_OFFSET)
        p[GAIN * _DIAGONAL] = clamp(p[GAIN * _DIAGONAL] + used // _GAIN_AGEING, 0, _MOST_VARIANCE)
        p[SCALE * _DIAGONAL] = clamp(p[SCALE * _DIAGONAL] + used // _SCALE_AGEING, 0, _NEW_SCALE)

    def _couple(self, state: int, weight: int) -> None:
        """The charge has taken on `weight` times the error of another state."""
        p = self.p
        state *= _STATES
        own = p[state]
        for i in range(1, _STATES):
            p[i] = p[i * _STATES] = p[i] + mul(weight, p[state + i])
        p[SOC] += mul(weight, own + p[state])

    def _relax(self, state: int, part: int) -> int:
        """Move a state by `part` of the way to where it is headed. Returns a lag's mean."""
        x, p = self.x, self.p
        keep = _ONE - part if part < _ONE else 0
        row = state * _STATES
        for i in range(_STATES):
            p[row + i] = p[i * _STATES + state] = mul(p[row + i], keep)
        i = row + state
        if state == _BIAS:  # it is headed for 0, with a variance of 1
            p[i] = mul(p[i] - keep, keep) + _ONE
            x[state] = mul(x[state], keep)
            return 0
        p[i] = mul(p[i], keep)  # a lag is headed for the current
        step = mul(self.rate - (x[OFFSET] >> _OFFSET_BITS) - x[state], _ONE - keep)
        x[state] += step
        return x[state] - (step >> 1)

    def _find_slope(self) -> int:
        """Find the charge at the cell's surface in the middle of the round, and the slope there."""
        self.lead = mul(self.terms[_DIFFUSION], self.x[_DEEP_RATE]) - (self.charge >> 1)
        self._surface = surface = (self.x[SOC] >> _SOC_BITS) + self.lead
        surface = clamp(surface, _REACH, 1000 * _MILLI - _REACH)
        rise = rested(self.words, surface + _REACH) - rested(self.words, surface - _REACH)
        return clamp(rise, 0, _MOST_RISE) * (1000 // (2 * _SLOPE_REACH_PERMILLE))

    def _compare(self, slope: int) -> None:
        """Start the error: the measured voltage less the rested one at the cell's surface."""
        words, surface = self.words, self._surface
        beyond = clamp(surface - clamp(surface, 0, _ONE), -_BEYOND, _BEYOND)
        shift = cold_shift(words, self.x[SOC] >> _SOC_BITS, self.cold)
        self.implied = self.volts - shift - (self.hysteresis >> _WORD_BITS) * words[HYSTERESIS]
        self._error = self.implied - rested(words, surface) - mul(beyond, slope)

    def _sum_drops(self, slope: int, fast_rate: int, slow_rate: int) -> None:
        """Take from the error what the current causes. Diffusion's share has gone already."""
        h, terms = self._h, self.terms
        fast = mul(terms[_OHMIC], self.rate) + mul(terms[_KINETIC], self.bent)
        self.drop = fast = clamp(fast + mul(terms[_FAST], fast_rate), -_ONE, _ONE)
        lagging = mul(terms[_SLOW], slow_rate)
        h[_DEEP_RATE] = clamp(mul(terms[_DIFFUSION], slope), 0, 2 * _ONE)
        self._slow_drop = slow = clamp(
            lagging + mul(h[_DEEP_RATE], self.x[_DEEP_RATE]), -_ONE, _ONE
        )
        h[SCALE] = fast + slow // _SLOW_SCALING_ONE_IN
        drop = fast + lagging + mul(h[SCALE], self.x[SCALE])
        self._error -= drop
        self.implied -= drop

    def _weigh(self, slope: int) -> int:
        """The model errs more on a steep curve, in the cold, and on a cell unlike the profile's.

        That lasts, so it scales the bias. Returns the deviation of what does not last.
        """
        x, h, error_word = self.x, self._h, self.words[ERROR]
        slow, scale = abs(self._slow_drop), abs(x[SCALE])
        load = abs(self.drop) + slow
        chill = _ONE + self.cold * _CHILL_TENTHS // 10 if self.cold > 0 else _ONE
        own = mul(error_word * _WORD, chill)
        sideways = mul(slope // _SIDEWAYS * error_word, chill)
        unlike = mul(scale, _UNLIKE_MV * _MILLI + slow * _UNLIKE_SLOW_EIGHTHS // 8)
        h[SOC] = slope >> _SOC_BITS
        h[OFFSET] = 0
        h[_BIAS] = clamp(own + sideways + slow // _SLOW_ERROR_ONE_IN + unlike, 0, _ONE // 2)
        h[_SLOW_RATE] = clamp(self.terms[_SLOW], 0, _ONE)
        self._error -= mul(h[_BIAS], x[_BIAS])

        margin = clamp(own * _ERROR_MARGIN_HALVES // 2, 0, _MOST_ERROR_MARGIN_MV * _MILLI)
        margin += mul(clamp(load // _LOAD_MARGIN_ONE_IN, 0, _MOST_LOAD_MARGIN), _ONE + scale)
        faded = self.margin - self.margin // _MARGIN_FADE_ONE_IN
        self.margin = clamp(margin + _MARGIN_MV * _MILLI, faded, 2 * _ONE)
        return _NOISE_MV * _MILLI + load // _LOAD_NOISE_ONE_IN

    def _choose(self, noise: int) -> int:
        """A long standstill shows the offset; it takes the voltage's place for one round.

        Returns the variance of the measurement that is chosen.
        """
        h = self._h
        real = self.rate <= -_LAMP_MC * _MILLI or self.x[_DEEP_RATE] >= _TAPER_MC * _MILLI
        self._still_rounds = self._still_rounds + 1 if self.still and not real else 0
        if self._still_rounds == _STILL_ROUNDS or not self.volts:
            for i in range(_STATES):
                h[i] = 0
            self._error = 0
        if self._still_rounds == _STILL_ROUNDS:
            self._still_rounds = 0
            h[OFFSET] = _ONE
            self._error = (self.rate << _OFFSET_BITS) - self.x[OFFSET]
            noise = _STILL_NOISE_MC * _MILLI << _OFFSET_BITS
            self.doubt_more(OFFSET, self._error // _ZEROED_ONE_IN)
        return mul(noise, noise)

    def _project(self, row: int) -> int:
        """One row of P H. Returns what this state adds to the error's variance."""
        p, h = self.p, self._h
        start = row * _STATES
        total = 0
        for i in range(_STATES):
            if h[i]:
                total += mul(p[start + i], h[i])
        self._g[row] = total
        return mul(total, h[row])

    def _temper(self, variance: int) -> int:
        """Raise the variance by as many times as the error exceeds a trusted one."""
        self._error = clamp(self._error, -2 * _ONE, 2 * _ONE) >> _ERROR_BITS
        variance = clamp(variance, _LEAST_NOISE, _MOST_NOISE)
        surprise = clamp(abs(mul(self._error, inverse_root(variance))), 0, _ONE) * _SURPRISE
        if surprise > _ONE:
            raised = mul(variance >> _SPARE_BITS, surprise)
            raised = clamp(raised, (_LEAST_NOISE >> _SPARE_BITS) + 1, _MOST_NOISE >> _SPARE_BITS)
            variance = raised << _SPARE_BITS
        return variance

    def _normalise(self, variance: int) -> int:
        """Leave the error in standard deviations. Returns what scales P H to match."""
        weight = inverse_root(variance)
        error = clamp(mul(self._error, weight), -_ONE // 4, _ONE // 4)
        self._error = error << _ERROR_BITS + _QUARTER_BITS
        return weight

    def _correct(self, row: int, weight: int) -> None:
        """One row of x += g error and P -= g g', where g is P H over the error's deviation."""
        p, g = self.p, self._g
        g[row] = own = mul(g[row], weight) << _QUARTER_BITS
        start = row * _STATES
        for i in range(row + 1):
            p[start + i] = p[i * _STATES + row] = p[start + i] - mul(own, g[i])
        self.x[row] += mul(own, self._error)

    def _conclude(self) -> None:
        """Keep the states within reason, and go on with the trial."""
        x, p = self.x, self.p
        before = x[SOC] - mul(self._g[SOC], self._error)
        x[SOC] = clamp(x[SOC], _LEAST_SOC, _MOST_SOC)
        x[OFFSET] = clamp(x[OFFSET], -_MOST_OFFSET, _MOST_OFFSET)
        x[GAIN] = clamp(x[GAIN], _LEAST_GAIN, _MOST_GAIN)
        x[SCALE] = clamp(x[SCALE], -_ONE, _MOST_SCALE_TIMES * _ONE)
        self.gain_variance = p[GAIN * _DIAGONAL]
        if not (self._rounds or self._loaded) and abs(self.doubt) < _CLOSE_PERMILLE * _MILLI:
            self._rounds = _SETTLING_ROUNDS  # at rest, and where it should be
        elif self._rounds <= _TRIAL_ROUNDS:
            self._rounds += 1
        if self.on_trial:
            self.doubt += x[SOC] - before >> _SOC_BITS
            if self._rounds > _SETTLING_ROUNDS:
                self._judge()

    def _judge(self) -> None:
        """Drop a stored charge that the voltage rules out; else it is the better of the two."""
        soc, doubt = self.x[SOC] >> _SOC_BITS, self.doubt
        stored, squared = soc - doubt, mul(doubt, doubt)
        last = self._rounds >= _TRIAL_ROUNDS
        allowed = _REFUTED_SQUARED + self.p[SOC] // (_LATE_DIVISOR if last else _EARLY_DIVISOR)
        gap = rested(self.words, soc) - rested(self.words, stored)
        close = 0 if self._loaded else _CLOSE_PERMILLE  # under load it may only be passing by
        if stored > _FULL_FROM_PERMILLE * _MILLI:
            close = _CLOSE_IF_FULL_PERMILLE
        if abs(gap) > _REFUTED_GAP_MV * _MILLI and squared > allowed:
            self.on_trial = False
        elif last or abs(doubt) < close * _MILLI:
            self.on_trial = False
            if self.stored_variance < self.p[SOC]:
                self.reset(SOC, stored << _SOC_BITS, self.stored_variance + _DOUBT_KEPT * squared)
