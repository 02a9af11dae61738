"""A long-lived process that runs the firmware under plain Python: one JSON call a line."""

import contextlib
import functools
import io
import json
import runpy
import sys
import tempfile
import traceback
from pathlib import Path
from types import SimpleNamespace

from judge import settings
from judge.deadlines import Deadlines, Readiness
from judge.excuses import Excuses
from judge.harm import Harm
from judge.moments import Witness
from judge.rider import Finished, Rider
from simulator import pack
from simulator.plain import device_code
from simulator.port import main as simulator
from simulator.port import processor
from simulator.port.commission import commission
from simulator.world import World

_IN_MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None
_FURTHER_JUDGES = {"harm": [], "healthy": [Readiness], "day": [Rider]}


def judge(storage, scenario, kind, firmware):
    """Each broken rule with its time and a detail, and the simulated seconds."""
    sources = device_code.root
    in_force = settings.in_force(scenario, storage)[1]
    commission(scenario, storage)
    world = World(scenario, storage)
    excuses = Excuses(scenario, in_force)
    judges = [Harm(scenario, in_force, excuses), Deadlines(scenario, in_force, excuses)]
    judges += [further(scenario, in_force) for further in _FURTHER_JUDGES[kind]]
    Witness(world, [excuses, *judges], listens=kind != "harm")
    if scenario["vehicle"]["obeys_limits"]:
        world.call_at(0, lambda: simulator.pass_on_limits(world))
    broken = {}

    def crashed(error):
        broken.setdefault("crashed", (world.now_us / 1e6, simulator.traceback_of(error)))

    def watch_services():
        running = processor.running()
        if running and running.services.error:
            crashed(running.services.error)
            return None
        return world.now_us + 1_000_000

    world.call_at(0, watch_services)
    device_code.root = Path(firmware or sources)
    try:
        with contextlib.suppress(Finished):
            processor.run(world, crashed)
    finally:
        device_code.root = sources
    for each in judges:
        broken.update(each.broken)
    return broken, world.now_us / 1e6


def draw_settings(storage, scenario, wishes):
    return settings.in_force(scenario, storage, wishes)


def trace(storage, scenario):
    """All that the simulator prints, to be compared with the unix port's."""
    commission(scenario, storage)
    job = {"links": {}, "speed": 0, "view": False}
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        simulator.simulate(job, World(scenario, storage))
    return printed.getvalue().splitlines()


def _keep_the_cells(folder):
    """The simulated pack imports the firmware's built-in profiles. Whichever firmware is judged,
    it gets those of this folder."""

    @functools.cache
    def profile(name, *_):
        return SimpleNamespace(**runpy.run_path(f"{folder}/{name.replace('.', '/')}.py"))

    vars(pack)["__import__"] = profile


def main():
    """The argument is the folder with the device code's sources."""
    if sys.implementation.name == "pypy":  # what runs once in each scenario is worth compiling too
        __import__("pypyjit").set_param(decay=0)
    _keep_the_cells(device_code.root)
    device_code.root = Path(sys.argv[1])
    for line in sys.stdin:
        call, arguments = json.loads(line)
        with tempfile.TemporaryDirectory(dir=_IN_MEMORY) as storage:
            try:
                answer = {"result": globals()[call](storage, *arguments)}
            except Exception:
                answer = {"error": traceback.format_exc()}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
