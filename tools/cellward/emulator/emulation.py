"""Runs a scenario on the emulated Pico, with the same messages as `cellward.simulation`."""

import contextlib
import os
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cellward import simulation
from cellward.client import ports
from cellward.emulator.board import Board
from cellward.emulator.memory import Unreadable
from cellward.flashing.build import Build, build
from cellward.simulation import Message
from simulator.buses import Line
from simulator.trace import UNKNOWN, Trace, beliefs
from simulator.world import World

_SLICE_US = 2_000
_WATCH_US = 250_000
_MAX_BACKLOG = 1024
_SLOWNESS = 50  # a busy emulated second takes about 20 s, and more on a shared computer
#: What reading an object raises while the firmware is still making it.
HALF_MADE = (Unreadable, AttributeError, KeyError, TypeError)


@contextlib.contextmanager
def commissioned_board(
    image: Path,
    scenario: dict[str, Any],
    storage: Path | None = None,
    firmware: Build | None = None,
) -> Iterator[Board]:
    """A board with the scenario's settings stored. `firmware` replaces its usual build."""
    with tempfile.TemporaryDirectory(prefix="cellward-") as scratch:
        folder = storage or Path(scratch)
        simulation.commission(scenario, folder)
        yield Board(image, World(scenario, str(folder)), firmware or build(scenario["board"]))


class Emulation:
    """Iterate over it for the messages. `links` maps a line's name to a descriptor.

    `speed` only ever slows it down; 0 is as fast as it goes.
    """

    def __init__(
        self,
        board: Board,
        links: Mapping[str, int] | None = None,
        speed: float = 0,
        view: bool = False,
    ) -> None:
        self._board, self._world = board, board.world
        self._links, self._speed, self._view = links or {}, speed, view
        self._messages: list[Message] = []
        self._partial = dict.fromkeys(("usb", "console"), b"")
        self._beliefs = UNKNOWN
        self._seen: tuple[str, str] | None = None
        self._error: str | None = None
        for descriptor in self._links.values():
            ports.declare_slow(descriptor, _SLOWNESS)

    def __iter__(self) -> Iterator[Message]:
        board, world = self._board, self._world
        end_us = round(world.scenario["duration_s"] * 1e6)
        world.usb_power = "usb" in self._links
        world.on_typed = lambda line, text: self._tell("typed", line, text)
        trace = Trace(
            world, self._firmware_columns, lambda row: self._messages.append(["row", row])
        )
        world.call_at(0, self._watch)
        while board.now_us < end_us:
            self.run_slice(end_us)
            yield from self._messages
            self._messages.clear()
        if self._rows_end_early(end_us):
            trace.finish()
        self._tell("end")
        yield from self._messages

    def run_slice(self, end_us: int) -> None:
        """Run for a moment, and serve the links. Live clients need `speed`, or the board's
        watchdog would outrun them."""
        started = time.monotonic()
        self._board.run_until(min(end_us, self._board.now_us + _SLICE_US))
        self._exchange()
        self._board.save_store()
        if self._speed:
            time.sleep(max(0, started + _SLICE_US / 1e6 / self._speed - time.monotonic()))

    def _rows_end_early(self, end_us: int) -> bool:
        """The chip stops at an instruction's end, a little past the time that it was given."""
        return end_us % round(self._world.scenario["trace_step_s"] * 1e6) != 0

    def _tell(self, kind: str, *values: Any) -> None:
        self._messages.append([kind, self._world.now_us / 1e6, *values])

    def _firmware_columns(self) -> tuple[str, ...]:
        firmware = self._board.firmware()
        with contextlib.suppress(*HALF_MADE):
            self._beliefs = beliefs(firmware.bms) if firmware else UNKNOWN
        return self._beliefs

    def _watch(self) -> int:
        world, firmware = self._world, self._board.firmware()
        state, faults = self._firmware_columns()[:2]
        seen = state or ("starting" if world.powered else "off"), faults
        if seen != self._seen:
            self._seen = seen
            self._tell("state", *seen)
        with contextlib.suppress(*HALF_MADE):
            if firmware and firmware.services.error not in (None, self._error):
                self._error = firmware.services.error
                self._tell("crash", self._error)
            if firmware and self._view and firmware.bms.readings.cells_valid:
                self._messages.append(["cells", list(firmware.bms.readings.cell_mv)])
        return world.now_us + _WATCH_US

    def _exchange(self) -> None:
        for name, line in self._world.rig.lines.items():
            if not self._world.powered:
                line.waiting = b""
            if name in self._links:
                _bridge(line, self._links[name])
            elif (data := line.take()) and name in self._partial:
                *whole, self._partial[name] = (self._partial[name] + data).split(b"\n")
                for text in whole:
                    self._tell("reply", name, text.decode(errors="replace").rstrip("\r"))


def _bridge(line: Line, descriptor: int) -> None:
    with contextlib.suppress(BlockingIOError):
        if len(line.waiting) < _MAX_BACKLOG:
            line.send(os.read(descriptor, _MAX_BACKLOG))
    with contextlib.suppress(BlockingIOError):  # with no reader, the output is lost
        if data := line.take():
            os.write(descriptor, data)
