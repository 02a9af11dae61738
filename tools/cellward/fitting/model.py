"""The cell model that the board runs, in floating point and for whole logs at once."""

import dataclasses

import numpy as np
from scipy.signal import lfilter

from cellward.fitting.profiles import OCV_POINTS, POINTS, Floats, Profile
from cellward.logs import Log

ROUND_S = 10  # the board's filter works on means over this long
_LAGS_S = (20, 160, 1600)
_KINETIC_LIMIT_V = 0.3
_HYSTERESIS_SPAN = 0.1  # of the capacity, from one branch to the other


@dataclasses.dataclass(frozen=True)
class Rounds:
    """A log as the board's filter would see it. Currents are C-rates."""

    time_s: Floats
    soc: Floats
    cold: Floats
    volts: Floats
    branch: Floats  # 0 after a discharge, 1 after a charge
    drives: Floats  # a column per term: the current that it sees
    seconds: Floats  # a column per second of the round

    def take(self, rows: np.ndarray) -> "Rounds":
        return Rounds(*(column[rows] for column in vars(self).values()))


def join(parts: list[Rounds]) -> Rounds:
    return Rounds(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))


def rounds_of(log: Log, capacity_ah: float) -> Rounds:
    """The log starts at a full cell."""
    time_s = log.time_s - log.time_s[0]
    edges = np.arange(int(time_s[-1]) // ROUND_S * ROUND_S + 1)
    used = np.interp(edges, time_s, log.charge_ah()) / capacity_ah
    seconds = (np.diff(used) * 3600).reshape(-1, ROUND_S)
    rate = seconds.mean(axis=1)

    def means(values: Floats) -> Floats:
        area = np.r_[0, np.cumsum(values[1:] * np.diff(time_s))]
        return np.diff(np.interp(edges[::ROUND_S], time_s, area)) / ROUND_S

    branch = [0.0]
    for moved in rate * ROUND_S / 3600 / _HYSTERESIS_SPAN:
        branch.append(min(max(branch[-1] + moved, 0), 1))
    return Rounds(
        edges[ROUND_S::ROUND_S].astype(float),
        1 + used[ROUND_S // 2 :: ROUND_S],
        cold_of(means(log.temp_c)),
        means(log.voltage_v),
        np.array(branch[1:]),
        np.column_stack([rate, rate, *(_lag(rate, lag_s) for lag_s in _LAGS_S)]),
        seconds,
    )


def cold_of(temp_c: Floats) -> Floats:
    """Arrhenius's 1/T, scaled to be 0 at 25 degC and 1 at 5 degC."""
    temp_c = np.clip(temp_c, -30, 50)
    return (25 - temp_c) / 20 * 278.15 / (temp_c + 273.15)


def _lag(rate: Floats, lag_s: float) -> Floats:
    keep = np.exp(-ROUND_S / lag_s)
    ends = lfilter([1 - keep], [1, -keep], rate)
    return (ends + np.r_[0, ends[:-1]]) / 2


def _shares(soc: Floats, points: int) -> Floats:
    """For each charge, the share of each table point in the interpolated value."""
    return np.maximum(0, 1 - abs(np.clip(soc, 0, 1)[:, None] * (points - 1) - np.arange(points)))


@dataclasses.dataclass(frozen=True)
class Prediction:
    volts: Floats
    expected_error_v: Floats  # it grows with the part that the current causes
    jacobian: Floats  # by the profile's numbers, in the order of its words


def predict(profile: Profile, rounds: Rounds) -> Prediction:
    shares = _shares(rounds.soc, POINTS)
    cold = rounds.cold[:, None]
    basis = np.c_[shares, shares * cold, cold**2]
    logs = np.c_[np.log(profile.at_25c), profile.per_cold, profile.per_cold_squared]
    terms = np.minimum(np.exp(basis @ logs.T), 2)
    parts = terms * rounds.drives
    by_log = parts.copy()

    kinetic = terms[:, [1]] * rounds.seconds
    levelling = 1 + abs(kinetic) / _KINETIC_LIMIT_V
    parts[:, 1] = (kinetic / levelling).mean(axis=1)
    by_log[:, 1] = (kinetic / levelling**2).mean(axis=1)

    grid = np.linspace(0, 1, OCV_POINTS)
    surface = rounds.soc + parts[:, 4]
    by_ocv = _shares(surface, OCV_POINTS)
    by_log[:, 4] *= np.interp(surface, grid, np.gradient(profile.ocv_v, grid))
    rested = np.interp(rounds.soc, grid, profile.ocv_v)
    parts[:, 4] = by_ocv @ profile.ocv_v - rested

    by_shift = shares * np.maximum(cold, 0)
    rested += by_shift @ profile.cold_shift_v + rounds.branch * profile.hysteresis_v
    return Prediction(
        rested + parts.sum(axis=1),
        0.004 + 0.03 * abs(parts).sum(axis=1),
        np.hstack([by_ocv, by_shift, *(basis * column[:, None] for column in by_log.T)]),
    )
