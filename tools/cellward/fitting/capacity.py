"""A cell's capacity: what a slow discharge would draw, also where no log is one."""

import dataclasses

import numpy as np
from scipy.optimize import least_squares

from cellward.errors import UserError
from cellward.fitting import model, profiles, solver
from cellward.fitting.profiles import OCV_POINTS, Floats, Profile
from cellward.fitting.typical import typical
from cellward.logs import Log

_FIRST_GUESS = 0.9  # how deep logs usually go
_ROUNDS = 400


def depth_ah(log: Log) -> float:
    return float(-log.charge_ah().min())


def find(logs: list[Log], lfp: bool) -> tuple[float, str]:
    """The capacity, and where it comes from."""
    if slow := [log for log in logs if _is_slow_and_complete(log, lfp)]:
        log = min(slow, key=lambda log: abs(log.temp_c.mean() - 25))
        return depth_ah(log), f"the slow discharge in {log.name}"

    deepest_ah = max(map(depth_ah, logs))
    guess_ah = deepest_ah / _FIRST_GUESS
    rounds = [model.rounds_of(log, guess_ah) for log in logs]
    for name in () if lfp else ("nmc", "nca"):
        stretch = _stretch_to_match(model.join(rounds), profiles.built_in(name))
        if stretch and _FIRST_GUESS / stretch > 0.15:
            return guess_ah * stretch, f"the logs' close match with the built-in {name} cell"

    # Curves differ in the middle, but all fall off alike near empty.
    like = typical("lfp" if lfp else "nmc")
    soc = np.linspace(0, 1, OCV_POINTS)
    end_v = np.interp(1 - 0.98 * _FIRST_GUESS, soc, solver.solve(rounds, like).ocv_v)
    depth = min(1, (1 - np.interp(end_v, like.ocv_v, soc)) / 0.98)
    if depth < (0.8 if lfp else 0.5):
        raise UserError("the logs end too early to show the capacity; give it with --capacity-ah")
    source = "the voltage at the logs' end, which may be several per cent off (see --capacity-ah)"
    return float(deepest_ah / depth), source


def _is_slow_and_complete(log: Log, lfp: bool) -> bool:
    return bool(
        log.voltage_v.min() < (2.7 if lfp else 3.02)
        and np.percentile(-log.current_a, 99) < depth_ah(log) / 8
        and log.temp_c.mean() > 10
    )


def _stretch_to_match(rounds: model.Rounds, known: Profile) -> float | None:
    """The factor on the capacity with which a known cell explains the logs, if one does."""
    rounds = rounds.take(np.arange(0, len(rounds.soc), len(rounds.soc) // _ROUNDS + 1))

    def errors(logarithms: Floats) -> Floats:
        stretch, fast, slow = np.exp(logarithms)
        stretched = dataclasses.replace(
            rounds,
            soc=1 - (1 - rounds.soc) / stretch,
            drives=rounds.drives / stretch,
            seconds=rounds.seconds / stretch,
        )
        at_25c = known.at_25c * np.array([[fast], [fast], [fast], [slow], [slow]])
        predicted = model.predict(dataclasses.replace(known, at_25c=at_25c), stretched)
        misses = (predicted.volts - rounds.volts) / predicted.expected_error_v
        return np.r_[misses, 10 * logarithms[1:]]

    best = least_squares(errors, np.zeros(3), loss="soft_l1", bounds=(-3, 3))
    alike = np.median(abs(best.fun)) < 1.4 and abs(best.x[1]) < 0.3
    return float(np.exp(best.x[0])) if alike else None
