"""From logs to a profile: which rows count, what chemistry it is, and what its capacity is."""

import dataclasses

import numpy as np

from cellward.errors import UserError
from cellward.fitting import capacity, model, profiles, solver
from cellward.fitting.profiles import OCV_POINTS, Floats, Profile
from cellward.fitting.typical import typical
from cellward.logs import Log

_SOC = np.linspace(0, 1, OCV_POINTS)
_LEAST_ERROR_V = 0.01


@dataclasses.dataclass(frozen=True)
class Comparison:
    name: str
    rounds: model.Rounds
    error_v: Floats  # the model less the log

    @property
    def rms_mv(self) -> float:
        return 1000 * float(np.sqrt(np.mean(self.error_v**2)))


@dataclasses.dataclass(frozen=True)
class Fit:
    profile: Profile
    capacity_from: str
    comparisons: list[Comparison]


def fit(logs: list[Log], chemistry: str | None = None, capacity_ah: float | None = None) -> Fit:
    logs = [_discharge_of(log) for log in logs]
    lfp = max(float(np.percentile(log.voltage_v, 95)) for log in logs) < 3.65
    if chemistry and (chemistry == "lfp") != lfp:
        raise UserError(f"the logs' voltages are not those of a full {chemistry} cell")
    for log in logs:
        _check_start(log, lfp)
    names = [chemistry] if chemistry else ["lfp"] if lfp else ["nmc", "nca"]
    likes = [profiles.built_in(name) for name in names]
    depth_ah = max(map(capacity.depth_ah, logs))
    if capacity_ah and depth_ah > 1.1 * capacity_ah:
        raise UserError(f"the logs draw {depth_ah:.3g} Ah, which is more than --capacity-ah")

    capacity_from = "--capacity-ah"
    if not capacity_ah:
        capacity_ah, capacity_from = capacity.find(logs, lfp)

    rounds = [model.rounds_of(log, capacity_ah) for log in logs]
    profile = solver.solve(rounds, typical(names[0]))
    reached = 1 - depth_ah / capacity_ah <= _SOC
    like = min(likes, key=lambda like: abs(like.ocv_v - profile.ocv_v)[reached].mean())
    comparisons = [
        Comparison(log.name, each, model.predict(profile, each).volts - each.volts)
        for log, each in zip(logs, rounds)
    ]
    typical_v = float(np.median([np.median(abs(each.error_v)) for each in comparisons]))
    error_v = min(max(_LEAST_ERROR_V, typical_v), 0.2)
    profile = dataclasses.replace(
        profile, chemistry=like.chemistry, capacity_ah=float(capacity_ah), error_v=error_v
    )
    return Fit(profile, capacity_from, comparisons)


def _discharge_of(log: Log) -> Log:
    """From the fullest row to the emptiest, and the rest after it.

    A recharge is left out: testers' two directions often differ by several per cent.
    """
    charge = log.charge_ah()
    drawn = np.maximum.accumulate(charge) - charge
    deepest = int(np.argmax(drawn))
    margin = 0.02 * drawn[deepest]
    start = int(np.argmax(charge[: deepest + 1]))
    start = start if charge[start] > margin else 0
    recharged = np.flatnonzero(charge[deepest:] > charge[deepest] + margin / 4)
    part = log.part(start, deepest + recharged[0] if len(recharged) else len(charge))
    if not margin or part.time_s[-1] - part.time_s[0] < 10 * model.ROUND_S:
        raise UserError(f"{log.name} holds no discharge of even {10 * model.ROUND_S} s")
    if part.time_s[-1] - part.time_s[0] > 30 * 86400:
        raise UserError(f"{log.name} lasts over a month; see --time-unit")
    return part


def _check_start(log: Log, lfp: bool) -> None:
    volts = log.voltage_v[log.time_s <= log.time_s[0] + 60].max()
    if volts < (3.3 if lfp else 4.03):
        raise UserError(f"{log.name} starts at {volts:.2f} V; each log must start at a full cell")
