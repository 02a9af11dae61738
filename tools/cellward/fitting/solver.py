"""Fits a profile to logs: robust Gauss-Newton, with priors for all that the logs leave open."""

import dataclasses

import numpy as np
from scipy.linalg import block_diag

from cellward.fitting import model
from cellward.fitting.profiles import OCV_POINTS, POINTS, TERMS, Floats, Profile

_ITERATIONS = 16
_SAMPLES_PER_LOG = 60  # errors last minutes, so a log is worth this many independent samples
_ROUNDS_PER_LOG = 700

# What cells usually have: each term at 25 degC, and how its logarithm grows with the cold.
_USUAL = np.log([0.05, 0.02, 0.02, 0.02, 0.02])
_USUAL_PER_COLD = (0.25, 1.0, 0.4, 0.4, 0.6)


def solve(logs: list[model.Rounds], like: Profile) -> Profile:
    """`like` gives the chemistry, and the curve's shape where no log reaches."""
    parts = [_thinned(log) for log in logs]
    rounds = model.join(parts)
    worth = np.concatenate([np.full(len(p.soc), _SAMPLES_PER_LOG / len(p.soc)) for p in parts])
    rows, targets = _priors(like)
    terms = [
        np.r_[np.full(POINTS, a), np.full(POINTS, b), 0] for a, b in zip(_USUAL, _USUAL_PER_COLD)
    ]
    numbers = np.concatenate([like.ocv_v, np.zeros(POINTS), *terms])
    for iteration in range(_ITERATIONS):
        predicted = model.predict(_profile(numbers, like), rounds)
        error = rounds.volts - predicted.volts
        expected = predicted.expected_error_v
        weight = worth / expected**2
        if iteration > 1:  # from here on, outliers can be told from a poor start
            weight /= 1 + (error / expected / 2) ** 2
        weighted = predicted.jacobian.T * weight
        step = np.linalg.solve(
            weighted @ predicted.jacobian + rows.T @ rows,
            weighted @ error + rows.T @ (targets - rows @ numbers),
        )
        numbers += step / max(1, abs(step[OCV_POINTS:]).max())
    ocv_v = numbers[:OCV_POINTS]
    ocv_v[:] = (np.maximum.accumulate(ocv_v) + np.minimum.accumulate(ocv_v[::-1])[::-1]) / 2
    np.clip(ocv_v, 2.0, 4.4, out=ocv_v)
    return _profile(numbers, like)


def _thinned(log: model.Rounds) -> model.Rounds:
    """Long rests would otherwise outvote the parts that show the resistance."""
    busy = abs(log.drives[:, 0]) + abs(log.drives[:, 2]) > 0.1
    votes = np.cumsum(np.where(busy, 1, 0.2))
    if votes[-1] > _ROUNDS_PER_LOG:
        votes *= _ROUNDS_PER_LOG / votes[-1]
    return log.take(np.diff(np.r_[-1, np.floor(votes)]) > 0)


def _profile(numbers: Floats, like: Profile) -> Profile:
    terms = numbers[OCV_POINTS + POINTS :].reshape(len(TERMS), -1)
    return dataclasses.replace(
        like,
        ocv_v=numbers[:OCV_POINTS],
        cold_shift_v=numbers[OCV_POINTS : OCV_POINTS + POINTS].clip(-0.2, 0.2),
        at_25c=np.exp(terms[:, :POINTS]).clip(1e-5, 10),
        per_cold=terms[:, POINTS:-1].clip(-4, 4),
        per_cold_squared=terms[:, -1].clip(-1, 1),
    )


def _priors(like: Profile) -> tuple[Floats, Floats]:
    """Rows and targets of further equations, each divided by its standard deviation."""
    soc = np.linspace(0, 1, OCV_POINTS)[1:-1]
    top = 100 if like.chemistry == "lfp" else 3
    bend_v = 0.004 * (1 + 30 * np.exp(-soc / 0.04) + top * np.exp((soc - 1) / 0.02))
    bends = np.diff(np.eye(OCV_POINTS), 2, axis=0) / bend_v[:, None]
    blocks = [np.r_[bends, np.eye(OCV_POINTS) / 0.3]]
    targets = [blocks[0] @ like.ocv_v]

    steps = np.diff(np.eye(POINTS), axis=0)
    mean = np.full((1, POINTS), 1 / POINTS)
    blocks.append(np.r_[np.eye(POINTS) / 0.004, steps / 0.0013])
    targets.append(np.zeros(2 * POINTS - 1))

    near_empty = 1 + 4 * np.exp(-np.arange(POINTS - 1)[:, None] / 1.2)
    for name, usual, per_cold in zip(TERMS, _USUAL, _USUAL_PER_COLD):
        flat = name == "diffusion"  # its effect already follows the curve's slope
        for level, level_sd, step_sd in (
            (usual, 0.7, 0.01 if flat else 0.1 * near_empty),
            (per_cold, 0.15, 0.003 if flat else 0.05),
        ):
            blocks.append(np.r_[mean / level_sd, steps / step_sd])
            targets.append(np.r_[level / level_sd, np.zeros(POINTS - 1)])
        blocks.append(np.eye(1) / 0.03)
        targets.append(np.zeros(1))
    return block_diag(*blocks), np.concatenate(targets)
