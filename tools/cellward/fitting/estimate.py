"""The board's charge estimate in plain floating point, for reading and for tuning.

It follows one cell whose readings never fail. So it leaves out what bms/gauge/ does for uneven
cells, for a resistance that is measured far above the profile's, and at the end of a charge, and
the bounds that only keep fixed point in range. `t` is a `tuning.tuning()`. Currents are C-rates.
"""

from types import SimpleNamespace

import numpy as np

from cellward.fitting.model import cold_of
from cellward.fitting.profiles import OCV_POINTS, POINTS, Floats, Profile

STEP_S = 0.25
_ROUND_STEPS = 42  # the board's rounds take 41 to 44
_LANDMARK_COLD = 0.75
_MOST_DEVIATIONS = 8
_CURVE, _ROW = np.linspace(0, 1, OCV_POINTS), np.linspace(0, 1, POINTS)

SOC, OFFSET, GAIN, BIAS, SCALE, SLOW, DEEP = range(7)
_ALONE = np.eye(7)  # a row for each state


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


class Estimate:
    """Starts from a first reading, and from the charge that was stored, if any."""

    def __init__(
        self, profile: Profile, t: SimpleNamespace, rate: float, volts: float, stored: float | None
    ) -> None:
        self.profile, self.t = profile, t
        self.x, self.p = np.zeros(7), np.zeros((7, 7))
        self.p[GAIN, GAIN] = t.gain_doubt**2
        self.branch, self.fast = 0.5, 0.0  # the hysteresis, and the current of the fast term
        self.rounds = self.still_rounds = 0
        self.landmark, self.counted, self.width = 0.0, 0.0, t.widest

        volts -= self.branch * profile.hysteresis_v
        self.x[SOC] = guess = self.soc_at(volts)
        self.loaded = abs(rate) > t.loaded
        self.margin = t.ride_margin * self.loaded
        self.on_trial, self.stored_variance = True, t.sure_doubt**2
        if stored is None:  # a rested voltage on a steep curve is nearly as good
            reach = guess - self.soc_at(volts - profile.error_v)
            self.on_trial = not self.loaded and reach <= t.widest / 2
            self.stored_variance *= t.rested_doubt**2
        self.doubt = 0.0 if stored is None else guess - stored

    @property
    def soc(self) -> float:
        """Until its trial ends, that is the stored charge and the count since."""
        return self.x[SOC] - self.doubt * self.on_trial

    def rested(self, soc: float) -> float:
        return float(np.interp(soc, _CURVE, self.profile.ocv_v))

    def soc_at(self, volts: float) -> float:
        return float(np.interp(volts, self.profile.ocv_v, _CURVE))

    def take_round(self, rates: Floats, volts: Floats, temp_c: float) -> None:
        """`rates` and `volts` have a value for each step."""
        t, x = self.t, self.x
        rate, cold = rates.mean(), float(cold_of(np.array(temp_c)))
        if self.rounds < t.settling_rounds:
            self._forget()
        charge, fast, slow = self._predict(len(rates) * STEP_S, rate)
        implied, lead, error, h, noise = self._compare(rates, volts, cold, charge, fast, slow)

        # A long standstill shows the offset; it takes the voltage's place for one round.
        still = abs(rates).max() <= t.still and rate > -t.lamp and x[DEEP] < t.taper
        still = still and self.rounds > 0  # the first round is a single reading
        self.still_rounds = self.still_rounds + 1 if still else 0
        if self.still_rounds == t.still_rounds:
            self.still_rounds = 0
            error, h, noise = rate - x[OFFSET], _ALONE[OFFSET], t.still_noise
            self.p[OFFSET, OFFSET] += (error * t.zeroed) ** 2

        before = x[SOC]
        self._correct(error, h, noise)
        self._try_stored(x[SOC] - before)
        if cold < _LANDMARK_COLD:
            low, high = (self.soc_at(implied + side * self.margin) - lead for side in (-1, 1))
        else:
            low, high = -1, 2
        self._observe(low, high, charge)

    def _forget(self) -> None:
        """Nobody knows what the cell did before the boot, except that a full one did little."""
        t, x = self.t, self.x
        used = clip((1 - x[SOC]) / t.used, 0, 1)
        doubts = [t.unknown_doubt, t.offset_doubt, self.p[GAIN, GAIN] ** 0.5, 1, t.scale_doubt]
        self.p = np.diag([*doubts, used * t.slow_doubt, used * t.deep_doubt]) ** 2
        x[BIAS] = x[SCALE] = 0
        x[[SLOW, DEEP]] = -used * self.loaded * np.array([t.ride_slow, t.ride_deep])

    def _predict(self, seconds: float, rate: float) -> tuple[float, float, float]:
        """Gives the charge that flowed, and the round's means of the fast and the slow lag."""
        t, x, p = self.t, self.x, self.p
        hours, rate = seconds / 3600, rate - x[OFFSET]
        charge = rate * hours
        x[SOC] += charge * (1 + x[GAIN])
        self.branch = clip(self.branch + charge / t.hysteresis_span, 0, 1)

        p[SOC, SOC] += abs(charge) * t.soc_drift**2
        p[GAIN, GAIN] += abs(charge) * t.gain_drift**2
        p[OFFSET, OFFSET] = min(p[OFFSET, OFFSET] + hours * t.offset_drift**2, t.offset_doubt**2)
        p[SCALE, SCALE] = min(p[SCALE, SCALE] + abs(charge) * t.scale_drift**2, t.scale_doubt**2)

        renewed = seconds / t.bias_life + min(abs(charge), t.bias_most_flow) / t.bias_span
        keep = np.ones(7)
        keep[[BIAS, SLOW, DEEP]] -= renewed, seconds / t.slow_lag, seconds / t.deep_lag
        f = np.diag(keep)
        f[SOC, [OFFSET, GAIN]] = -hours, charge
        self.p = f @ p @ f.T
        self.p[BIAS, BIAS] += 1 - keep[BIAS] ** 2

        fast, slow = self.fast, x[SLOW]
        self.fast += (rate - fast) * seconds / t.fast_lag
        x[[SLOW, DEEP]] += (rate - x[[SLOW, DEEP]]) * (1 - keep[[SLOW, DEEP]])
        x[BIAS] *= keep[BIAS]
        return charge, (fast + self.fast) / 2, (slow + x[SLOW]) / 2

    def _compare(
        self, rates: Floats, volts: Floats, cold: float, charge: float, fast: float, slow: float
    ) -> tuple[float, float, float, Floats, float]:
        """Gives the rested voltage that the measured one implies, and the surface's lead; then
        the model's error, how each state moves that, and its noise."""
        t, x, cell = self.t, self.x, self.profile
        logs = np.log(cell.at_25c) + cell.per_cold * cold + cell.per_cold_squared[:, None] * cold**2
        terms = np.minimum(np.exp([np.interp(x[SOC], _ROW, row) for row in logs]), 2)
        ohmic, kinetic, fast_term, slow_term, diffusion = terms

        lead = diffusion * x[DEEP] - charge / 2
        surface = x[SOC] + lead
        middle = clip(surface, t.slope_reach, 1 - t.slope_reach)
        rise = self.rested(middle + t.slope_reach) - self.rested(middle - t.slope_reach)
        slope = min(rise / (2 * t.slope_reach), t.steepest)
        beyond = clip(surface - clip(surface, 0, 1), -t.beyond, t.beyond)

        bent = rates / (1 + abs(rates) * kinetic / t.knee)
        fast_drop = ohmic * rates.mean() + kinetic * bent.mean() + fast_term * fast
        slow_drop = slow_term * slow + diffusion * slope * x[DEEP]
        scaled = fast_drop + slow_drop * t.slow_scaling
        implied = volts.mean() - fast_drop - slow_term * slow - scaled * x[SCALE]
        implied -= np.interp(x[SOC], _ROW, cell.cold_shift_v) * max(cold, 0)
        implied -= self.branch * cell.hysteresis_v

        # The model errs more on a steep curve, in the cold, and on a cell unlike the profile's.
        own = cell.error_v * (1 + t.chill * max(cold, 0))
        lasting = own * (1 + slope / t.sideways) + abs(slow_drop) * t.slow_error
        lasting += abs(x[SCALE]) * (t.unlike + abs(slow_drop) * t.unlike_slow)
        load = abs(fast_drop) + abs(slow_drop)
        margin = t.margin + min(own * t.error_margin, t.most_error_margin)
        margin += min(load * t.load_margin, t.most_load_margin) * (1 + abs(x[SCALE]))
        self.margin = max(margin, self.margin * (1 - t.margin_fade))

        error = implied - self.rested(surface) - beyond * slope - lasting * x[BIAS]
        h = np.array([slope, 0, 0, lasting, scaled, slow_term, diffusion * slope])
        return implied, lead, error, h, t.noise + load * t.load_noise

    def _correct(self, error: float, h: Floats, noise: float) -> None:
        """Kalman's update, in which an error beyond a trusted one raises its own variance."""
        t, x = self.t, self.x
        ph = self.p @ h
        variance = float(h @ ph) + noise**2
        variance *= max(1, abs(error) / variance**0.5 / t.trusted)
        gain = ph / variance**0.5
        x += gain * clip(error / variance**0.5, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        self.p -= np.outer(gain, gain)
        x[SOC] = clip(x[SOC], -t.overshoot, 1 + t.overshoot)
        x[OFFSET] = clip(x[OFFSET], -t.most_offset, t.most_offset)
        x[GAIN] = clip(x[GAIN], 1 / t.most_health - 1, 1 / t.least_health - 1)
        x[SCALE] = clip(x[SCALE], -1, t.most_scale)

    def _try_stored(self, moved: float) -> None:
        """Drop a stored charge that the voltage rules out; else it is the better of the two."""
        t, x, p = self.t, self.x, self.p
        in_place = not (self.rounds or self.loaded) and abs(self.doubt) < t.close
        self.rounds = t.settling_rounds if in_place else self.rounds + 1
        self.doubt += moved
        if not self.on_trial or self.rounds <= t.settling_rounds:
            return
        stored, last = self.soc, self.rounds >= t.trial_rounds
        deviations = t.late_deviations if last else t.early_deviations
        far = self.doubt**2 > t.refuted**2 + deviations**2 * p[SOC, SOC]
        close = t.close_if_full if stored > t.full_from else 0 if self.loaded else t.close
        if far and abs(self.rested(x[SOC]) - self.rested(stored)) > t.refuted_gap:
            self.on_trial = False
        elif last or abs(self.doubt) < close:
            self.on_trial = False
            if self.stored_variance < p[SOC, SOC]:
                p[SOC, :] = p[:, SOC] = 0
                x[SOC], p[SOC, SOC] = (
                    stored,
                    self.stored_variance + (self.doubt * t.doubt_kept) ** 2,
                )

    def _observe(self, low: float, high: float, charge: float) -> None:
        """The voltage alone puts the charge in this range. A narrow one is a landmark, and the
        count between two distant landmarks measures the capacity."""
        t, x, p = self.t, self.x, self.p
        if not self.on_trial:
            pull = (clip(x[SOC], low - t.range_slack, high + t.range_slack) - x[SOC]) * t.pull
            x[SOC] += pull
            p[SOC, SOC] += pull**2
        self.width += 0.01 / t.widening_rounds
        self.counted += charge
        if high - low >= t.widest:
            return
        moved = (low + high) / 2 - self.landmark
        distant = self.width < t.widest and abs(moved) > t.distant
        if distant and abs(self.counted) > t.distant * t.least_counted:
            error = clip(moved / self.counted - 1 - x[GAIN], -t.most_error, t.most_error)
            if abs(error) > t.far_off:
                x[GAIN] += error * t.believed
                p[GAIN, GAIN] += (error * t.error_doubt) ** 2
        if distant or high - low <= self.width:
            self.landmark, self.counted, self.width = (low + high) / 2, 0.0, high - low


def follow(
    profile: Profile,
    t: SimpleNamespace,
    rates: Floats,
    volts: Floats,
    temp_c: Floats,
    stored: float | None,
) -> tuple[Floats, Floats]:
    """The charge that is shown and the plain count, at each step of these readings."""
    estimate = Estimate(profile, t, rates[0], volts[0], stored)
    shown = counted = estimate.soc
    owed, start, history = 0.0, 0, []
    for step, charge in enumerate((rates * STEP_S / 3600).tolist()):
        move = clip(owed * t.glide, -t.slew * STEP_S, t.slew * STEP_S)
        owed, shown, counted = owed - move, shown + move + charge, clip(counted + charge, 0, 1)
        history.append((clip(shown, 0, 1), counted))
        if step % _ROUND_STEPS == 0:
            # The filter has taken until now over the last round. A count that it confirms stays.
            new = slice(start, step + 1)
            lead = estimate.soc + rates[new].sum() * STEP_S / 3600 - counted
            taken = (abs(lead) - t.agreed) * t.overruled / (t.overruled - t.agreed)
            owed = counted + np.sign(lead) * clip(taken, 0, abs(lead)) - shown
            estimate.take_round(rates[new], volts[new], temp_c[step])
            start = step + 1
    return np.array(history)[:, 0], np.array(history)[:, 1]
