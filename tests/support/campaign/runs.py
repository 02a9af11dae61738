"""Which scenario a seed stands for, and runs of many seeds."""

import collections
import contextlib
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from campaign import brief, days, ordeals
from campaign.shrink import shrink
from cellward import scenario
from vehicles import VEHICLES

HOUR_S = 3600


def board_of(seed):
    return VEHICLES[seed % len(VEHICLES)].board


def harm(seed, worker):
    """A scenario and the kind of judging that it gets. Of each board's 20 seeds in a row, one
    lasts an hour or more, one some minutes, and the rest 40 s."""
    turn, dice = seed // len(VEHICLES) % 20, random.Random(-seed)
    if turn < 8:
        _, raw, healthy = brief.draw(seed)
        return _to_the_millisecond(raw), "healthy" if healthy else "harm"
    duration_s = {18: dice.randint(120, 600), 19: dice.choices([1, 2, 4], [93, 6, 1])[0] * HOUR_S}
    raw = ordeals.draw(seed, board_of(seed), duration_s.get(turn, brief.DURATION_S), worker)
    return _to_the_millisecond(raw), "harm"


def day(seed, worker):
    return _to_the_millisecond(days.draw(seed, board_of(seed))), "day"


def _to_the_millisecond(raw):
    return raw | {"at": [event | {"t": round(event["t"], 3)} for event in raw["at"]]}


def verdict(draw, seed, worker):
    raw, kind = draw(seed, worker)
    return worker.judge(scenario.complete(raw), kind)[0]


class Run:
    """`new_worker()` starts a worker. With a `folder`, the first seed that breaks each rule on
    each board is shrunk to a file in it."""

    def __init__(self, draw, new_worker, folder=None):
        self._draw = draw
        self._new_worker = new_worker
        self._folder = folder
        self._lock = threading.Lock()
        self._count = self._long = self._simulated_s = 0
        self._failed = set()
        self._seeds_by_rule = collections.defaultdict(list)

    def through(self, seeds, jobs):
        """Returns how many broke a rule."""
        started = time.monotonic()
        queues = collections.defaultdict(collections.deque)
        for seed in seeds:
            queues[board_of(seed)].append(seed)
        boards = list(queues.values())
        with ThreadPoolExecutor(jobs) as pool:
            # Each job begins with another board, and then helps with whatever is left.
            orders = [boards[:: -1 if job % 2 else 1] for job in range(jobs)]
            list(
                pool.map(
                    self._work, [o[job // 2 :] + o[: job // 2] for job, o in enumerate(orders)]
                )
            )
        for rule, found in sorted(self._seeds_by_rule.items()):
            print(f"{rule}: {len(found)}, first seeds {sorted(found)[:8]}")
        took_s = time.monotonic() - started
        print(
            f"{self._count} scenarios, {self._long} of an hour or more, "
            f"{self._simulated_s / HOUR_S:.0f} simulated hours in {took_s:.0f} s: "
            f"{len(self._failed)} broke a rule"
        )
        return len(self._failed)

    def _work(self, queues):
        """A worker keeps to one board, which keeps PyPy's machine code simple."""
        for queue in queues:
            if not queue:
                continue
            with self._new_worker() as worker:
                shrunk = set()
                while (seed := _next(queue)) is not None:
                    self._try(seed, worker, shrunk)

    def _try(self, seed, worker, shrunk):
        try:
            raw, kind = self._draw(seed, worker)
            broken, simulated_s = worker.judge(scenario.complete(raw), kind)
        except RuntimeError as error:  # it counts as a failure, and the run goes on
            raw, broken, simulated_s = None, {"stopped the simulator": (0, str(error))}, 0
        with self._lock:
            self._count += 1
            self._long += simulated_s >= HOUR_S
            self._simulated_s += simulated_s
            for rule, (time_s, detail) in broken.items():
                self._failed.add(seed)
                self._seeds_by_rule[rule].append(seed)
                detail = detail.strip().rpartition("\n")[2]
                print(
                    f"seed {seed}, {board_of(seed)}, {time_s:.1f} s: {rule}; {detail}", flush=True
                )
            if self._count % 1000 == 0:
                print(f"{self._count} done", flush=True)
        for rule in broken.keys() - shrunk if self._folder and raw else ():
            shrunk.add(rule)
            name = "_".join([*rule.replace("+", "").lower().split(), str(seed)])
            (self._folder / f"{name}.toml").write_text(shrink(worker, raw, kind, rule))


def _next(queue):
    with contextlib.suppress(IndexError):
        return queue.popleft()
    return None
