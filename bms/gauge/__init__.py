"""The state of charge and of health: counts every step, and lets the filter correct the count."""

import struct

from micropython import const

from bms.gauge import kalman, profile
from bms.gauge.capacity import NO_LANDMARK, Landmarks
from bms.gauge.fixed import clamp, mul
from bms.gauge.resistance import Resistance

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.readings import Readings
    from bms.settings import Settings

_ONE = const(1 << 24)
_MILLI = const(16777)

# Charge is counted in milliseconds at 1 C, which makes the count exact for any capacity.
_FULL = const(3_600_000)
_POINT = const(36_000)
_TO_FRACTION = const(78_187_494)  # ONE x ONE / _FULL
_SLEW = const(9)  # the most that a correction moves the shown charge: 0.25 points a second

_RECORD = "<BB18i"
_FORMAT = const(1)


class Gauge:
    def __init__(self, settings: "Settings") -> None:
        self._settings = settings
        self.fitted: bytes | None = None
        self._readings: Readings = None  # type: ignore[assignment]  # from the first step on
        self._chemistry = ""
        self._nominal_mah = self.capacity_mah = 0
        self.known = self._running = False
        self.soc_bp = self.counted_bp = self.cycles = self.energy_in_wh = self.energy_out_wh = 0
        self.charged_bp = 0  # where the last charge ended, until a new one is allowed
        self.resistance = Resistance(0)
        self.health_bp = 10_000
        self.to_full_s = self.to_empty_s = -1
        self._shown = self._counted = self._owed = self._cycle = 0
        self._rest = self._in = self._out = 0  # what is left over from whole units
        self._below = self._above = 0  # how far the emptiest and fullest cells are from the mean
        self._usual = self._fresh = 0  # the current of the last minute or two
        self._knee = 0
        self._ms = self._charge = self._steps = self._mv = self._bent = 0
        self._full = self._still = self._charger = False
        self.configure()

    def configure(self) -> None:
        """Call after any change to the settings."""
        s = self._settings
        if s.chemistry != self._chemistry:  # what was known was about another pack
            self._chemistry = s.chemistry
            self.filter = kalman.Filter(profile.load(s.chemistry, self.fitted))
            self.known = self._running = False
            self._nominal_mah = self.charged_bp = 0
        if s.capacity_mah != self._nominal_mah:
            self._nominal_mah = self.capacity_mah = s.capacity_mah
            self.health_bp = 10_000
            self.filter.reset(kalman.GAIN, 0, kalman.NEW_GAIN)
            self.filter.gain_variance = kalman.NEW_GAIN
            self._landmarks = Landmarks()
        if 2 * s.cells != len(self.resistance.shares):
            self.resistance = Resistance(s.cells)
            self.resistance.expect(100_000_000 // s.capacity_mah)
        self._plain = s.soc_method == "counting"
        if not self._running:
            self._job = self._work(self.filter.work())

    def use_profile(self, record: "bytes | None") -> None:
        """Take a fitted profile, or None for the built-in one."""
        self.fitted = record
        self.filter.words = profile.load(self._chemistry, record)
        if self._running:  # check the charge against the new curve, as after a boot
            self.filter.x[kalman.SOC] = self._mean() << 4
            self.filter.stored_variance = self._variance()
            self._running = False

    def mark_full(self) -> None:
        """A charge has tapered off. It counts as full if the highest cell's voltage agrees."""
        if self._running:
            top_mv = self.filter.words[profile.OCV + 50] >> 2
            self._full = self._readings.cell_max_mv + 25 >= top_mv

    def settled(self) -> bool:
        """The shown charge is not on its way up to a new estimate."""
        return not self._full and self._owed < _POINT // 2

    def step(self, dt_ms: int, r: "Readings", bleed_ma: int) -> None:
        if not (self._running or self._begin(r)):
            return
        if dt_ms > 2000:
            dt_ms = 2000
        self._ms += dt_ms
        self._steps += 1
        if r.current_valid:
            self._count(dt_ms, clamp(r.current_ma, -500_000, 500_000), bleed_ma, r.cell_mean_mv)
        valid = r.cells_valid and r.current_valid
        self._mv += r.cell_mean_mv if valid else -1_000_000  # a negative sum spoils the round
        self.resistance.step(dt_ms, r, valid and not bleed_ma)
        move = self._owed >> 4
        if move:
            move = clamp(move, -_SLEW * dt_ms, _SLEW * dt_ms)
            self._owed -= move
            self._shown += move
        self.counted_bp = self._counted // 360
        self.soc_bp = self.counted_bp if self._plain else clamp(self._shown // 360, 0, 10_000)
        next(self._job)

    def _begin(self, r: "Readings") -> bool:
        if not (r.cells_valid and r.current_valid):
            return False
        f = self.filter
        self._readings = r
        volts = r.cell_mean_mv * _MILLI - (f.hysteresis >> 12) * f.words[profile.HYSTERESIS]
        guess = profile.soc_at(f.words, volts)
        loaded = abs(r.current_ma) > max(self._nominal_mah // 200, self._settings.rest_current_ma)
        loaded = loaded and not r.charger
        if self.known:
            f.start(guess, f.x[kalman.SOC] >> 4, f.stored_variance, loaded)
        else:
            margin = f.words[profile.ERROR] * profile.QUARTER_MV
            vague = loaded or guess - profile.soc_at(f.words, volts - margin) > NO_LANDMARK >> 1
            f.start(guess, guess, kalman.UNKNOWN if vague else 4 * kalman.SURE, loaded)
            self._shown = self._counted = mul(guess, _FULL)
        self._ms = self._charge = self._steps = self._mv = self._bent = self._owed = 0
        self.known = self._running = True
        return True

    def _count(self, dt_ms: int, current_ma: int, bleed_ma: int, cell_mv: int) -> None:
        nominal_mah = self._nominal_mah
        rest = self._rest + (current_ma - bleed_ma) * dt_ms
        self._rest = rest % nominal_mah
        charge = clamp(rest // nominal_mah, -100_000, 100_000)
        self._charge += charge
        self._shown += charge
        self._counted = clamp(self._counted + charge, 0, _FULL)
        if charge > 0:
            self._in += charge * cell_mv >> 8
        else:
            self._out += -charge * cell_mv >> 8

        # The kinetic term is not linear, so its current cannot be averaged first.
        rate = clamp((current_ma << 10) // nominal_mah, -16_000, 16_000)
        size = rate if rate > 0 else -rate
        self._bent += (rate << 10) // (1024 + (size * self._knee >> 10))
        if size > 25 or bleed_ma:  # C/40
            self._still = False

    def _work(self, slices: "Iterator[bool]") -> "Iterator[None]":
        """One slice a step, round after round."""
        f = self.filter
        while True:
            self._close_round()
            yield
            while not next(slices):
                yield
            yield
            uohm = clamp(self.resistance.mean_uohm, 0, 1_000_000_000 // self._nominal_mah)
            f.meet_resistance(uohm * self._nominal_mah // 60)  # as volts per C
            if f.volts and f.cold < _ONE * 3 // 4:  # under 10 degC a cell gives out early
                low = profile.soc_at(f.words, f.implied - f.margin) - f.lead
                yield
                high = profile.soc_at(f.words, f.implied + f.margin) - f.lead
                yield
            else:
                low, high = -_ONE, 2 * _ONE
            self._landmarks.observe(f, low, high)
            yield
            self._below = self._follow(self._below, -1)
            yield
            self._above = self._follow(self._above, 1)
            yield
            self._aim()
            yield
            self._forecast()
            yield
            self._add_up()
            yield

    def _close_round(self) -> None:
        """Hand the means of the last round to the filter."""
        f, r, steps = self.filter, self._readings, self._steps
        f.ms = ms = clamp(self._ms, 260, 60_000)
        charge = clamp(self._charge, -16 * ms, 16 * ms)
        f.charge = mul(charge, _TO_FRACTION)
        f.rate = mul(charge << 10, (1 << 29) // ms << 9)
        f.bent = (self._bent << 5) // steps << 9
        f.volts = (self._mv << 4) // steps * 8389 >> 3 if self._mv > 0 else 0
        f.still, self._still = self._still, True
        if r.temps_valid:
            f.cold = profile.cold_of(r.temp_min_dc + r.temp_max_dc >> 1)
        self._knee = f.terms[profile.KINETIC] // 4915  # over 0.3 V, with 10 fraction bits
        if charge < 0:
            self._cycle -= charge
        self._ms = self._charge = self._steps = self._mv = self._bent = 0

    def _follow(self, distance: int, side: int) -> int:
        """How far an extreme cell is from the mean. Noise and resistance must not move that."""
        f, r, resistance = self.filter, self._readings, self.resistance
        if not r.cells_valid:
            return distance
        mean = self._mean()
        measured = ((r.cell_max_mv if side > 0 else r.cell_min_mv) - r.cell_mean_mv) * _MILLI
        expected = profile.rested(f.words, mean + side * distance) - profile.rested(f.words, mean)
        excess = side * (measured - expected)
        slack = mul(abs(f.drop), resistance.highest_share - 950 << 15)
        slack += 3 * _MILLI + f.words[profile.HYSTERESIS] * 1000
        excess -= clamp(excess, -slack, slack)
        distance += clamp(excess >> 2, -5 * _MILLI, 5 * _MILLI)
        return clamp(distance, 0, clamp(_ONE - mean if side > 0 else mean, 0, 450 * _MILLI))

    def _aim(self) -> None:
        """Set where the shown charge is to go."""
        f = self.filter
        if self._full:
            self._full = f.on_trial = False
            f.reset(kalman.SOC, _ONE - self._above << 4, kalman.SURE)
            self._counted = _FULL
        # The pack is empty when its emptiest cell is, and full when its fullest is.
        span = _ONE - self._below - self._above >> 10
        soc = mul(self._mean() - self._below, (1 << 29) // span << 9)
        lead = mul(soc, _FULL) + self._charge - self._counted
        # The model is good to about a point. Within that, a count that it confirms is better.
        size = abs(lead)
        size = clamp((size - _POINT) * 5 // 3, 0, size)
        self._owed = self._counted + (size if lead > 0 else -size) - self._shown

    def _forecast(self) -> None:
        f = self.filter
        self.health_bp = 163_840_000 // (16_384 + clamp(f.x[kalman.GAIN] >> 14, -6144, 24_576))
        self.capacity_mah = mul(self._nominal_mah, self.health_bp * 1678)
        # After a rest, or with the plug, the mean starts afresh. Its first round is a partial one.
        if abs(self._usual) < 10 * _MILLI or self._readings.charger != self._charger:
            self._charger, self._fresh = self._readings.charger, 3
        shift = 0 if self._fresh else 3
        self._fresh -= self._fresh > 0
        self._usual += f.rate - (f.x[kalman.OFFSET] >> 6) - self._usual >> shift
        rate = self._usual >> 14
        self.to_full_s = self._seconds(10_000 - self.soc_bp, rate)
        self.to_empty_s = self._seconds(self.soc_bp, -rate)
        terms = f.terms
        lasting = terms[0] + terms[1] + terms[2] + terms[3] >> 7
        self.resistance.expect(lasting * 763 // self._nominal_mah * 10)

    def _add_up(self) -> None:
        if self._cycle >= _FULL:
            self._cycle -= _FULL
            self.cycles += 1
        # The sums are in 256 mV x ms x C, of which 14.06e9 make a watt-hour in 1 mAh.
        per_wh = 879_000_000 // (self._nominal_mah * self._settings.cells + 8 >> 4)
        self.energy_in_wh += self._in // per_wh
        self.energy_out_wh += self._out // per_wh
        self._in %= per_wh
        self._out %= per_wh

    def _seconds(self, charge_bp: int, rate: int) -> int:
        return charge_bp * self.health_bp // 10_000 * 369 // rate if rate > 10 else -1

    def _mean(self) -> int:
        f = self.filter
        return (f.x[kalman.SOC] >> 4) - (f.doubt if f.on_trial and self._running else 0)

    def _variance(self) -> int:
        f = self.filter
        return f.p[0] if self._running and not f.on_trial else f.stored_variance

    def dump(self) -> bytes:
        f, marks = self.filter, self._landmarks
        return struct.pack(
            _RECORD,
            _FORMAT,
            profile.CHEMISTRIES.index(self._chemistry) if self.known else 0xFF,
            self._nominal_mah,
            self._mean(),
            self._variance(),
            self._shown,
            self._counted,
            self._below,
            self._above,
            f.hysteresis,
            self.charged_bp,
            f.x[kalman.GAIN],
            f.gain_variance,
            marks.soc,
            marks.counted,
            marks.width,
            self.cycles,
            self._cycle,
            self.energy_in_wh,
            self.energy_out_wh,
        )

    def restore(self, record: bytes) -> None:
        """Take what `dump` gave. A record of another format or chemistry is ignored."""
        f, marks = self.filter, self._landmarks
        if len(record) != struct.calcsize(_RECORD) or record[0] != _FORMAT:
            return
        values = struct.unpack(_RECORD, record)
        self.cycles, self._cycle, self.energy_in_wh, self.energy_out_wh = values[16:]
        if values[1] != profile.CHEMISTRIES.index(self._chemistry):
            return
        self._shown, self._counted, self._below, self._above, f.hysteresis = values[5:10]
        self.charged_bp = values[10]
        if values[2] == self._nominal_mah:
            f.x[kalman.GAIN], f.gain_variance = values[11:13]
            marks.soc, marks.counted, marks.width = values[13:16]
        f.x[kalman.SOC] = values[3] << 4
        f.stored_variance = max(values[4], kalman.SURE)
        self.soc_bp = clamp(self._shown // 360, 0, 10_000)
        self.counted_bp = self._counted // 360
        self.known = True
        self._running = False

    def set_charge(self, soc_bp: int) -> None:
        """Assume this charge, until the voltage shows otherwise."""
        f = self.filter
        self._shown = self._counted = soc_bp * 360
        self.soc_bp = self.counted_bp = soc_bp
        f.x[kalman.SOC] = mul(soc_bp * 360, _TO_FRACTION) << 4
        f.stored_variance = kalman.SURE
        self.known = True
        self._running = False
