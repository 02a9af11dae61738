"""What the benchmark attaches to an emulated board: a way in, a logic analyser and snapshots."""

import collections
import dataclasses
import os
import pickle
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from rp2040py.gpio_pin import GPIOPinState

from cellward.emulator.board import Board
from cellward.errors import UserError
from cellward.flashing.build import Build, compile_module

_T = TypeVar("_T")

_ON_CHIP = Path(__file__).with_name("on_chip")
_HOOK_PIN, _MARKER_PIN = 24, 25
_MAILBOX = slice(0x201000, 0x201100)  # past the end of a real Pico's flash
_SAMPLE_NS = 7_000


def with_instruments(build: Build) -> Build:
    """The firmware's files, unchanged but for one more import in boot.py."""
    files = dict(build.files)
    for name in ("hook", "probe"):
        files[f"{name}.mpy"] = compile_module(
            (_ON_CHIP / f"{name}.py").read_text(), name, build.port
        )
    files["boot.py"] += b"import hook\n"
    return dataclasses.replace(build, files=files)


class Instruments:
    def __init__(self, board: Board) -> None:
        self._board, self._chip = board, board.chip
        #: How long the marker pin was high each time, without the time of bytes on a bus.
        self.marks_us: list[float] = []
        self.marking = False
        self._rose_ns = 0.0
        self._calls = 0
        board.chip.mcu.gpio[_MARKER_PIN].add_listener(self._on_marker)

    def start(self, expression: str) -> None:
        """Have the chip evaluate an expression, once it has nothing else to do."""
        mcu = self._chip.mcu
        self.wait_for("the processor to idle", lambda: mcu.core.waiting, step_us=100)
        self._calls += 1
        code = f"result = {expression}, {self._calls}"
        mcu.flash[_MAILBOX] = code.encode().ljust(_MAILBOX.stop - _MAILBOX.start)
        for level in (False, True):
            mcu.gpio[_HOOK_PIN].set_input_value(level)

    def evaluate(self, expression: str) -> Any:
        def answer() -> Any:
            result = self._board.memory.module_value("hook", "result")
            return result if result and result[1] == self._calls else None

        self.start(expression)
        self.wait_for(expression, answer)
        return answer()[0]

    def probe(self, function: str, *arguments: object) -> Any:
        """Call a function of on_chip/probe.py."""
        return self.evaluate(f"__import__('probe').{function}{arguments}")

    def heap_bytes(self) -> int:
        return int(self.evaluate("gc.collect() or gc.mem_alloc()"))

    def wait_for(
        self, what: str, condition: Callable[[], object], limit_s: int = 20, step_us: int = 1000
    ) -> None:
        board = self._board
        resets = board.chip.watchdog_resets

        def settled() -> object:
            return board.chip.watchdog_resets != resets or printed_traceback() or condition()

        def printed_traceback() -> bool:
            return board.world.rig.lines["usb"].sent.endswith(b">>> ")

        if not (board.wait_for(settled, limit_s * 1_000_000, step_us) and condition()):
            printed = board.world.rig.lines["usb"].take().decode(errors="replace").strip()
            raise UserError(
                f"the benchmark waited in vain for {what}. The board printed: {printed}"
            )

    def sample_marks(self) -> collections.Counter[str]:
        """From now on, add up in which module the marked microseconds go."""
        chip = self._chip
        spent_us: collections.Counter[str] = collections.Counter()
        on_wire_until_ns = bus_ns = 0.0

        def sample() -> None:
            nonlocal on_wire_until_ns, bus_ns
            on_wire_until_ns = max(on_wire_until_ns, chip.clock.nanos) + chip.bus_ns - bus_ns
            bus_ns = chip.bus_ns
            if self.marking and on_wire_until_ns <= chip.clock.nanos:
                where = "interrupts" if chip.mcu.core.ipsr else self._board.memory.running_module()
                spent_us[where] += _SAMPLE_NS // 1000
            alarm.schedule(_SAMPLE_NS)

        bus_ns = chip.bus_ns
        alarm = chip.clock.create_alarm(sample)
        alarm.schedule(0)
        return spent_us

    def watch_feeding(self) -> list[int]:
        """The times, from now on, at which a finished control step feeds the watchdog."""
        times_us: list[int] = []
        countdown = self._chip.mcu.watchdog.timer
        reload = countdown.set

        def fed(*arguments: int) -> None:
            times_us.append(self._chip.now_us)
            reload(*arguments)

        countdown.set = fed
        return times_us

    def _on_marker(self, state: GPIOPinState, _: GPIOPinState) -> None:
        off_bus_ns = self._chip.clock.nanos - self._chip.bus_ns
        if self.marking:
            self.marks_us.append((off_bus_ns - self._rose_ns) / 1000)
        self.marking, self._rose_ns = state == GPIOPinState.HIGH, off_bus_ns


def on_a_copy(experiment: Callable[[], _T]) -> _T:
    """Run in a forked process, so that the board here is as it was before."""
    reading, writing = os.pipe()
    if child := os.fork():
        os.close(writing)
        with open(reading, "rb") as pipe:
            answer = pipe.read()
        os.waitpid(child, 0)
        outcome = pickle.loads(answer) if answer else UserError("the benchmark was interrupted")
        if isinstance(outcome, Exception):
            raise outcome
        return outcome
    try:
        try:
            outcome = experiment()
        except UserError as error:
            outcome = error
        except Exception:
            outcome = RuntimeError(traceback.format_exc())
        with open(writing, "wb") as pipe:
            pickle.dump(outcome, pipe)
    finally:
        os._exit(0)
