"""Stores a scenario's settings before the first boot, with the firmware's own checks."""

from simulator.port import processor
from simulator.port.clock import Clock
from simulator.world import NEVER, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any


def commission(scenario: "dict[str, Any]", storage: str) -> None:
    """Raises ValueError for settings that the console would refuse."""
    bench: dict[str, Any] = scenario | {
        "at": []
    }  # a world of its own, so that the real one starts untouched
    clock = Clock(World(bench, storage), NEVER)
    clock.world.usb_power = True
    processor.install(clock)
    from bms import editing
    from bms.loader import load
    from bms.settings import Settings

    board = load("boards." + scenario["board"]).Board()
    ring = load("firmware.store").Store(board.memory).settings

    def finish(work: "Generator[None, None, Any]") -> "Any":
        try:
            while True:
                next(work)
                clock.spend(500)
        except StopIteration as done:
            return done.value

    record = finish(ring.load())
    if ring.corrupt:
        return  # the firmware has to meet that by itself
    changes = {} if record else dict(scenario["implied_settings"])
    changes.update(scenario["settings"])
    if changes:
        settings = Settings(board, record or b"")
        changed = finish(editing.check(settings, changes))[1]
        if changed != record:
            finish(ring.save(changed))
