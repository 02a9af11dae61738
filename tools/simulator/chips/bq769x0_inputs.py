"""What the filter capacitors at a BQ769x0's inputs hold once sense wires have broken.

The cells beside broken wires form a run. Their capacitors share every change of the run's sum, so
the readings stay plausible. Leakage moves them slowly. A balance switch empties one at once,
because no cell fills it again.
"""

_DRIFT_V_PER_US = 0.05e-6  # 0.1 uA into two capacitors of 1 uF


class Inputs:
    """Wire n lies above the pack's first n cells."""

    def __init__(self, cells: int) -> None:
        self._cells = cells
        self.broken: dict[int, float] = {}  # by wire: how far leakage pulls it down in the end
        self._held_v: dict[int, float] = {}  # by cell
        self._at_break_v: dict[int, float] = {}
        self._moved_us = 0

    def set_broken(self, broken: "dict[int, float]", true_v: "list[float]", now_us: int) -> None:
        self.broken, self._moved_us = broken, now_us
        beside = [cell for cell in range(self._cells) if cell in broken or cell + 1 in broken]
        self._held_v = {cell: self._held_v.get(cell, true_v[cell]) for cell in beside}
        self._at_break_v = {cell: self._at_break_v.get(cell, true_v[cell]) for cell in beside}

    def volts(self, true_v: "list[float]", emptied: "list[int]", now_us: int) -> "list[float]":
        """What is measured now. `emptied` has the cells whose switch has just been on."""
        step_v = _DRIFT_V_PER_US * (now_us - self._moved_us)
        self._moved_us = now_us
        run: list[int] = []
        for cell in sorted(self._held_v):
            run.append(cell)
            if cell + 1 not in self.broken or cell + 1 == self._cells:
                self._move(run, true_v, emptied, step_v)
                run = []
        return [self._held_v.get(cell, volts) for cell, volts in enumerate(true_v)]

    def _move(
        self, run: "list[int]", true_v: "list[float]", emptied: "list[int]", step_v: float
    ) -> None:
        held, broken, first, last = self._held_v, self.broken, run[0], run[-1]
        total_v = sum(true_v[cell] for cell in run)
        if first in broken or last + 1 in broken:  # an end wire: no sum ties these readings
            goal = {cell: self._at_break_v[cell] for cell in run}
            end, wire = (first, first) if first in broken else (last, last + 1)
            goal[end] -= broken[wire]
            sharing = []
        else:
            goal = dict.fromkeys(run, total_v / len(run))
            goal[first] -= broken[first + 1]
            goal[last] += broken[first + 1]
            sharing = [cell for cell in run if cell not in emptied]

        def share() -> None:
            missing_v = total_v - sum(held[cell] for cell in run)
            for cell in sharing:
                held[cell] += missing_v / len(sharing)

        share()
        for cell in run:
            held[cell] += max(-step_v, min(goal[cell] - held[cell], step_v))
            if cell in emptied:
                held[cell] = 0.0
        share()
