"""An extended Kalman filter for the pack's mean cell, run a slice at a time.

One round takes about 40 control steps, or 10 s, and works on the means of the round before. The
model's errors last minutes, so looking more often would add nothing. All values are fixed
point: volts, C-rates and fractions. docs/charge.md explains the model.
"""

from micropython import const

from bms.gauge import profile
from bms.gauge.fixed import clamp, inverse_root, mul

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator

_ONE = const(1 << 24)
_MILLI = const(16777)

# The states. The first three are scaled up, or their variances would drown in rounding.
SOC = const(0)  # x 16
OFFSET = const(1)  # x 64: what the sensor reads when no current flows
GAIN = const(2)  # x 16: nominal capacity / real capacity - 1
_BIAS = const(3)  # the model's present error, in standard deviations
SCALE = const(4)  # real resistance / the profile's - 1
_SLOW = const(5)  # the current as the slow term sees it
_DEEP = const(6)  # the current as diffusion sees it
_STATES = const(7)
_DIAGONAL = const(_STATES + 1)  # a state's variance is at its number times this

UNKNOWN = const(16 * _ONE)  # variance of SOC: +-25 points
SURE = const(160 * _MILLI // 16)  # +-0.6 points
NEW_GAIN = const(37 * _MILLI)  # variance of GAIN: +-1.2 %
_NEW_OFFSET = const(500 * _MILLI)  # +-C/90
_NEW_SCALE = const(360 * _MILLI)  # +-60 %

# The part of its way that a lag goes in a millisecond.
_FAST_PER_MS = const(690)  # 20 s, when taken 10 s at a time
_SLOW_PER_MS = const(102)  # 160 s
_DEEP_PER_2_MS = const(21)  # 1600 s
_BIAS_PER_MS = const(8)  # the model's error renews itself in 2000 s,
_BIAS_PER_CHARGE = const(120)  # or while 0.8 % of the capacity flows
_QUARTER_HOURS = const(19_088)  # times 1024 ms gives hours / 4, which also undoes the scales
_LEAST_VARIANCE = const(1700)  # of a measurement: +-10 mV

_SETTLING = const(5)  # rounds that only find the right part of the voltage curve
_TRIAL = const(42)  # rounds within which the stored charge is judged
_STILL = const(6)  # rounds without current that reveal the sensor's offset


class Filter:
    def __init__(self, words: "array[int]") -> None:
        self.words = words
        self.x = [0] * _STATES
        self.p = [0] * (_STATES * _STATES)  # the covariance
        self._h = [0] * _STATES  # how each state moves the measurement
        self._g = [0] * _STATES  # P H, then scaled to the update's square root
        self.terms = [0] * 5
        self.hysteresis = _ONE >> 1

        # The round's inputs. `volts` is 0 if a reading was missing.
        self.ms = self.charge = self.rate = self.bent = self.volts = self.cold = 0
        self.still = False

        self.drop = 0  # the voltage that the current causes
        self._fast = self._fast_mean = self._slow_mean = self._surface = 0
        self._error = self._noise = self._slope = self._slow_drop = 0
        self._still_rounds = 0
        # The rested voltage that the measured one implies, and how far off that can be.
        self.implied = self.margin = self.lead = 0
        self.gain_variance = NEW_GAIN
        self.start(0, 0, UNKNOWN, False)

    def start(self, guess: int, stored: int, variance: int, loaded: bool) -> None:
        """Begin at the voltage's `guess`, and put the `stored` charge on trial against it."""
        self.x[SOC] = guess << 4
        self.doubt = guess - stored  # how far the voltage leads away from the stored value
        self.on_trial = variance < UNKNOWN
        self.stored_variance = variance
        self._loaded = loaded
        self.margin = (_ONE >> 1) * loaded
        self._rounds = 0

    def work(self) -> "Iterator[bool]":
        """Each slice yields; the last one of a round yields True."""
        x, terms = self.x, self.terms
        while True:
            if self._rounds < _SETTLING:
                self._forget()
                yield False
            self._predict()
            yield False
            self._age()
            yield False
            self._couple(OFFSET, -mul(self.ms << 10, _QUARTER_HOURS))
            yield False
            self._couple(GAIN, self.charge)
            yield False
            moved = clamp(abs(self.charge), 0, 50 * _MILLI // 8)
            self._relax(_BIAS, self.ms * _BIAS_PER_MS + moved * _BIAS_PER_CHARGE)
            yield False
            self._relax(_SLOW, self.ms * _SLOW_PER_MS)
            yield False
            self._relax(_DEEP, self.ms * _DEEP_PER_2_MS >> 1)
            yield False
            for i in range(5):
                terms[i] = profile.term(self.words, i, x[SOC] >> 4, self.cold)
                yield False
            self._find_slope()
            yield False
            self._compare()
            yield False
            self._sum_drops()
            yield False
            self._weigh()
            yield False
            self._choose()
            yield False
            for i in range(_STATES):
                self._project(i)
                yield False
            self._temper()
            yield False
            self._normalise()
            yield False
            for i in range(_STATES):
                self._correct(i)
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
        i = state * _DIAGONAL
        self.p[i] = clamp(self.p[i] + mul(deviation, deviation), 0, 4 * _ONE if state else UNKNOWN)

    def meet_resistance(self, measured: int) -> None:
        """Take a far higher resistance than expected at once, or its drop would pass for charge."""
        terms = self.terms
        at_once = terms[0] + terms[1]
        scale = clamp((measured - at_once) // (at_once + terms[2] + 256 >> 8), 0, 12 << 8) << 16
        if scale > self.x[SCALE] + 3 * _ONE // 2 and self.volts:
            # One measurement may be wrong, so the last round's voltage has to agree.
            miss = self.implied - profile.rested(self.words, self._surface)
            if (miss if self.drop > 0 else -miss) > 60 * _MILLI:
                self.x[SCALE] = scale
                self.margin = _ONE  # `implied` was wrong

    def _forget(self) -> None:
        """Nobody knows what the cell did before the boot, except that a full one did little."""
        x, p = self.x, self.p
        for i in range(_STATES * _STATES):
            p[i] = 0
        used = clamp((16 * _ONE - x[SOC] >> 4) * 5, 0, _ONE) >> 14
        p[SOC] = UNKNOWN
        p[OFFSET * _DIAGONAL] = _NEW_OFFSET
        p[GAIN * _DIAGONAL] = self.gain_variance
        p[_BIAS * _DIAGONAL] = _ONE
        p[SCALE * _DIAGONAL] = _NEW_SCALE
        p[_SLOW * _DIAGONAL] = used * used * 10  # +-0.8 C
        p[_DEEP * _DIAGONAL] = used * used >> 3  # +-0.09 C
        x[_BIAS] = x[SCALE] = 0
        # A current at boot means that a ride was under way, at 0.6 C of late and 0.4 C before.
        x[_SLOW] = -9800 * used * self._loaded
        x[_DEEP] = -6200 * used * self._loaded

    def _predict(self) -> None:
        x = self.x
        self.charge = charge = self.charge - mul(x[OFFSET], mul(self.ms << 10, _QUARTER_HOURS >> 4))
        x[SOC] += charge + mul(charge, x[GAIN] >> 4) << 4
        self.hysteresis = clamp(self.hysteresis + 10 * charge, 0, _ONE)
        step = mul(self.rate - (x[OFFSET] >> 6) - self._fast, min(self.ms * _FAST_PER_MS, _ONE))
        self._fast_mean = self._fast + (step >> 1)
        self._fast += step

    def _age(self) -> None:
        """Count, capacity and resistance grow less certain with use, and the offset with time."""
        p, charge = self.p, abs(self.charge)
        p[SOC] = clamp(p[SOC] + charge // 300, 0, UNKNOWN)
        p[OFFSET * _DIAGONAL] = clamp(p[OFFSET * _DIAGONAL] + self.ms // 11, 0, _NEW_OFFSET)
        p[GAIN * _DIAGONAL] = clamp(p[GAIN * _DIAGONAL] + (charge >> 10), 0, 4 * _ONE)
        p[SCALE * _DIAGONAL] = clamp(p[SCALE * _DIAGONAL] + charge // 3, 0, _NEW_SCALE)

    def _couple(self, state: int, weight: int) -> None:
        """The charge has taken on `weight` times the error of another state."""
        p = self.p
        state *= _STATES
        own = p[state]
        for i in range(1, _STATES):
            p[i] = p[i * _STATES] = p[i] + mul(weight, p[state + i])
        p[SOC] += mul(weight, own + p[state])

    def _relax(self, state: int, part: int) -> None:
        """Move a state by `part` of the way to where it is headed."""
        x, p = self.x, self.p
        keep = _ONE - part if part < _ONE else 0
        row = state * _STATES
        for i in range(_STATES):
            p[row + i] = p[i * _STATES + state] = mul(p[row + i], keep)
        i = row + state
        if state == _BIAS:
            p[i] = mul(p[i] - keep, keep) + _ONE
            x[state] = mul(x[state], keep)
        else:
            p[i] = mul(p[i], keep)
            step = mul(self.rate - (x[OFFSET] >> 6) - x[state], _ONE - keep)
            x[state] += step
            if state == _SLOW:
                self._slow_mean = x[state] - (step >> 1)

    def _find_slope(self) -> None:
        self.lead = mul(self.terms[4], self.x[_DEEP]) - (self.charge >> 1)
        self._surface = surface = (self.x[SOC] >> 4) + self.lead
        surface = clamp(surface, 20 * _MILLI, 980 * _MILLI)
        rise = profile.rested(self.words, surface + 20 * _MILLI)
        rise -= profile.rested(self.words, surface - 20 * _MILLI)
        self._slope = clamp(rise, 0, 240 * _MILLI) * 25

    def _compare(self) -> None:
        """Start the error: the measured voltage less the rested one at the cell's surface."""
        words, surface = self.words, self._surface
        beyond = clamp(surface - clamp(surface, 0, _ONE), -_ONE >> 2, _ONE >> 2)
        self.implied = self.volts - profile.cold_shift(words, self.x[SOC] >> 4, self.cold)
        self.implied -= (self.hysteresis >> 12) * words[profile.HYSTERESIS]
        self._error = self.implied - profile.rested(words, surface) - mul(beyond, self._slope)

    def _sum_drops(self) -> None:
        h, terms = self._h, self.terms
        fast = mul(terms[0], self.rate) + mul(terms[1], self.bent) + mul(terms[2], self._fast_mean)
        self.drop = fast = clamp(fast, -_ONE, _ONE)
        lagging = mul(terms[3], self._slow_mean)
        h[_DEEP] = clamp(mul(terms[4], self._slope), 0, 2 * _ONE)
        self._slow_drop = slow = clamp(lagging + mul(h[_DEEP], self.x[_DEEP]), -_ONE, _ONE)
        h[SCALE] = fast + (slow >> 1)  # a cell with more resistance is slower too, if less so
        drop = fast + lagging + mul(h[SCALE], self.x[SCALE])
        self._error -= drop
        self.implied -= drop

    def _weigh(self) -> None:
        """The model errs more on a steep curve, in the cold, and on a cell unlike the profile's."""
        x, h = self.x, self._h
        slow, scale = abs(self._slow_drop), abs(x[SCALE])
        load = abs(self.drop) + slow
        chill = _ONE + self.cold * 3 // 10 if self.cold > 0 else _ONE
        own = mul(self.words[profile.ERROR] * profile.QUARTER_MV, chill)
        sideways = self._slope // 3240 * self.words[profile.ERROR]  # 1.2 points for each 10 mV
        sigma = own + mul(sideways, chill) + (slow >> 4)
        sigma += mul(scale, 30 * _MILLI + slow * 3 // 8)
        h[SOC] = self._slope >> 4
        h[OFFSET] = 0
        h[_BIAS] = sigma = clamp(sigma, 0, _ONE >> 1)
        h[_SLOW] = clamp(self.terms[3], 0, _ONE)
        self._error -= mul(sigma, x[_BIAS])
        self._noise = 11 * _MILLI + load // 10
        margin = clamp(own + (own >> 1), 0, 120 * _MILLI) + 10 * _MILLI  # more would hide a knee
        margin += mul(clamp(load // 3, 0, _ONE >> 2), _ONE + scale)
        # A cell takes minutes to recover from a load.
        self.margin = clamp(margin, self.margin - (self.margin >> 5), 2 * _ONE)

    def _choose(self) -> None:
        """A long standstill shows the offset; it takes the voltage's place for one round."""
        h = self._h
        # A small discharge may be a lamp, and the end of a charge is a small current too.
        still = self.still and self.rate > -3 * _MILLI and self.x[_DEEP] < 30 * _MILLI
        self._still_rounds = self._still_rounds + 1 if still else 0
        if self._still_rounds == _STILL or not self.volts:
            for i in range(_STATES):
                h[i] = 0
            self._error = 0
        if self._still_rounds == _STILL:
            self._still_rounds = 0
            h[OFFSET] = _ONE
            self._error = (self.rate << 6) - self.x[OFFSET]
            self._noise = 192 * _MILLI
            self.doubt_more(OFFSET, self._error >> 1)  # it may just have been zeroed
        self._noise = mul(self._noise, self._noise)

    def _project(self, row: int) -> None:
        p, h = self.p, self._h
        start = row * _STATES
        total = 0
        for i in range(_STATES):
            if h[i]:
                total += mul(p[start + i], h[i])
        self._g[row] = total
        self._noise += mul(total, h[row])

    def _temper(self) -> None:
        """Trust an error of over 0.8 deviations less, for the model's errors have long tails."""
        self._error = clamp(self._error, -2 * _ONE, 2 * _ONE) >> 3
        self._noise = variance = clamp(self._noise, _LEAST_VARIANCE, 60 * _ONE)
        surprise = clamp(abs(mul(self._error, inverse_root(variance))), 0, _ONE) * 40
        if surprise > _ONE:
            self._noise = clamp(mul(variance >> 6, surprise), 27, 15 * _ONE >> 4) << 6

    def _normalise(self) -> None:
        """Leave the error in standard deviations, and in `_noise` what scales P H to match."""
        self._noise = inverse_root(self._noise)
        self._error = clamp(mul(self._error, self._noise), -_ONE >> 2, _ONE >> 2) << 5

    def _correct(self, row: int) -> None:
        p, g = self.p, self._g
        g[row] = own = mul(g[row], self._noise) << 2
        start = row * _STATES
        for i in range(row + 1):
            p[start + i] = p[i * _STATES + row] = p[start + i] - mul(own, g[i])
        self.x[row] += mul(own, self._error)

    def _conclude(self) -> None:
        x, p = self.x, self.p
        before = x[SOC] - mul(self._g[SOC], self._error)
        x[SOC] = clamp(x[SOC], -320 * _MILLI, 16_320 * _MILLI)
        x[OFFSET] = clamp(x[OFFSET], -4 * _ONE, 4 * _ONE)
        x[GAIN] = clamp(x[GAIN], -6 * _ONE, 24 * _ONE)
        x[SCALE] = clamp(x[SCALE], -_ONE, 12 * _ONE)
        self.gain_variance = p[GAIN * _DIAGONAL]
        if not (self._rounds or self._loaded) and abs(self.doubt) < 15 * _MILLI:
            self._rounds = _SETTLING  # at rest, and where it should be
        elif self._rounds <= _TRIAL:
            self._rounds += 1
        if self.on_trial:
            self.doubt += x[SOC] - before >> 4
            if self._rounds > _SETTLING:
                self._judge()

    def _judge(self) -> None:
        """Drop a stored charge that the voltage rules out; else it is the better of the two."""
        soc, doubt = self.x[SOC] >> 4, self.doubt
        last = self._rounds >= _TRIAL
        squared = mul(doubt, doubt)
        close = 0 if self._loaded else 15  # under load the filter may only be passing by
        beyond_4_points = squared - 16 * _ONE // 10_000
        # It takes 4 deviations, or in the end 2. And it takes 40 mV, for on a plateau the filter
        # may stray far on a few millivolts.
        gap = profile.rested(self.words, soc) - profile.rested(self.words, soc - doubt)
        if abs(gap) > 40 * _MILLI and beyond_4_points > self.p[SOC] >> (6 if last else 4):
            self.on_trial = False
        elif last or abs(doubt) < (50 if soc - doubt > 990 * _MILLI else close) * _MILLI:
            self.on_trial = False
            if self.stored_variance < self.p[SOC]:
                self.reset(SOC, soc - doubt << 4, self.stored_variance + 3 * squared)
