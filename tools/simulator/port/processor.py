"""Boots the unmodified firmware in virtual time, and again after every reset."""

import sys

from simulator.port import machine
from simulator.port.clock import Clock, Reset

if sys.implementation.name == "micropython":
    from simulator.port.device_code import install as install_device_code
else:
    from simulator.plain.device_code import install as install_device_code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.world import World

_TASK_SWITCH_US = 200

# `firmware.app`, once it is imported. If it were looked up in `sys.modules`, every import would
# cost PyPy the machine code of the whole simulation.
_app: object = None


class _Micropython:
    """The chip models need the heap in the middle of a control step, so it cannot be locked."""

    const = native = viper = heap_lock = heap_unlock = kbd_intr = staticmethod(lambda x=None: x)


def install(clock: Clock) -> None:
    """Give the next imports a processor that is fresh from a reset."""

    def wait(ms: int) -> None:
        clock.spend(1000 * ms - clock.now_us % 1000 if ms > 0 else _TASK_SWITCH_US)
        while clock.world.hung:
            clock.spend(1000)

    machine.clock = clock
    port = __import__("simulator.port." + clock.world.rig.PORT, None, None, ("modules",))
    stand_ins = port.modules() | {"time": clock, "micropython": _Micropython}
    board = clock.world.scenario["board"]
    install_device_code(board, stand_ins, lambda: clock.now_us // 1000, wait)


def running() -> "Any":
    """The firmware's top object, or None until it has booted."""
    return getattr(_app, "running", None)


def run(world: "World", on_crash: "Any") -> None:
    """Run to the scenario's end. `on_crash` gets any exception that the firmware lets out."""
    global _app
    end_us = round(world.scenario["duration_s"] * 1e6)
    _app, by_watchdog = None, False
    world.advance(0)
    while world.now_us < end_us:
        if not world.powered:
            by_watchdog = False
            world.advance(min(world.next_us, end_us))
            continue
        clock = Clock(world, end_us, by_watchdog)
        world.hung = False
        install(clock)
        try:
            _live(clock, on_crash)
        except Reset:
            by_watchdog = world.powered
        if world.now_us < end_us:
            world.rig.reset()
            _app = None


def _live(clock: Clock, on_crash: "Any") -> None:
    global _app
    try:
        _app = app = __import__("firmware.app", None, None, ("run",))
        app.run(clock.world.scenario["board"])
    except Exception as error:
        on_crash(error)
    while True:  # the REPL, until the watchdog bites
        clock.spend(1_000_000)
