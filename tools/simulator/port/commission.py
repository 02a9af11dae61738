"""Stores a scenario's settings before the first boot, with the firmware's own checks."""

from simulator.port import processor
from simulator.port.clock import Clock
from simulator.world import NEVER, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any


class Workbench:
    """A board in a world of its own, for filling its memory before the real one starts."""

    def __init__(self, scenario: "dict[str, Any]", storage: str) -> None:
        self._clock = Clock(World(scenario | {"at": []}, storage), NEVER)
        self._clock.world.usb_power = True
        self.rig = self._clock.world.rig
        processor.install(self._clock)
        from bms.loader import load

        self.board = load("boards." + scenario["board"]).Board()
        self.store = load("firmware.store").Store(self.board.memory)

    def finish(self, work: "Generator[None, None, Any]") -> "Any":
        try:
            while True:
                next(work)
                self._clock.spend(500)
        except StopIteration as done:
            return done.value


def commission(scenario: "dict[str, Any]", storage: str) -> None:
    """Raises ValueError for settings that the console would refuse."""
    bench = Workbench(scenario, storage)
    from bms import editing
    from bms.settings import Settings

    ring = bench.store.settings
    record = bench.finish(ring.load())
    if ring.corrupt:
        return  # the firmware has to meet that by itself
    changes = {} if record else dict(scenario["implied_settings"])
    changes.update(scenario["settings"])
    if changes:
        changed = bench.finish(editing.check(Settings(bench.board, record or b""), changes))[1]
        if changed != record:
            bench.finish(ring.save(changed))
