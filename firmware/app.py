"""Boot, the control loop and the watchdog."""

import asyncio
import gc
import time

import machine
from micropython import const, heap_lock, heap_unlock, kbd_intr

from bms.loader import borrow, load

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import FullBoard


_PERIOD_MS = const(250)
_HURRIED_PERIOD_MS = const(100)
_WATCHDOG_MS = const(1000)  # under 2 s even at the slow end of the STM32's RC clock
_OPEN_WATCHDOG_MS = const(8000)  # while the outputs are off; an RP2040 has no longer one

running: "Firmware | None" = None  # for the REPL and the simulator to look at


def run(board_name: str) -> None:
    """Never returns. On any exception, Ctrl-C included, the outputs go off first.

    The exception goes on to the REPL. The watchdog then restarts the board, after a Ctrl-C
    late enough for mpremote to take over.
    """
    global running
    _set_watchdog(_OPEN_WATCHDOG_MS)
    wiring = load("boards." + board_name)
    board = hardware = None
    try:
        board = wiring.Board()
        try:
            running = Firmware(board_name, board)
            hardware = running.hardware
            asyncio.run(running.control_loop())
        finally:
            kbd_intr(-1)  # a second Ctrl-C must not cut this short; the REPL undoes it
            board.switches.drop()
            _set_watchdog(_OPEN_WATCHDOG_MS)
            try:
                (hardware or board).stop()
            except Exception:  # the first exception is the one to tell
                pass
    except Exception as error:
        when = (running.keeper.boot, running.bms.events.uptime_s) if running else (0, 0)
        running = hardware = None  # the heap may be full
        asyncio.new_event_loop()
        try:
            if board:  # with the key off, a board that keeps crashing must not drain the pack
                board.power_hold.off()
            if borrow("firmware.crashes").keep_fatal(wiring.open_memory(), error, *when):
                _set_watchdog(_WATCHDOG_MS)  # else the wait leaves time to flash a cure
        except Exception:
            pass
        raise


def _set_watchdog(timeout_ms: int) -> machine.WDT:
    watchdog = machine.WDT(timeout=timeout_ms)
    watchdog.feed()  # an STM32 would go on from its old count
    return watchdog


def _raise_again(loop: object, context: "dict[str, Exception]") -> None:
    """Left alone, asyncio prints a task's exception, which can block, and goes on without it."""
    raise context["exception"]


class Firmware:
    upload: "bytes | None"  # a profile on its way in

    def __init__(self, board_name: str, board: "FullBoard") -> None:
        """The imports are staged, so that the rest loads while the monitors take a first scan."""
        from bms.settings import Settings
        from firmware.hardware import Hardware
        from firmware.store import Store, finish

        self.board_name = board_name
        self.board = board
        self.store = store = Store(board.memory)
        try:
            record, readable = finish(store.settings.load()), True
        except OSError:
            record, readable = None, False
        self.settings = settings = Settings(board, record or b"")
        self.hardware = Hardware(board, settings)
        self.hardware.read(0)
        self._last_step = self.next_step = time.ticks_ms()

        from bms import events
        from bms.access import Access
        from bms.core import Bms
        from firmware.keeper import Keeper
        from firmware.services import Services

        self.bms = Bms(settings, self.hardware.readings, self.hardware.outputs)
        self.access = Access()
        self.keeper = Keeper(self.bms, store, self.access, self.hardware)
        try:
            if readable:
                finish(borrow("firmware.restoring").restore(self.bms, store, self.access, False))
        except OSError:
            settings.missing = ["chemistry"]  # stay open; the keeper goes on trying
        watchdog = machine.reset_cause() == machine.WDT_RESET
        self.bms.events.add(events.BOOT, events.WATCHDOG if watchdog else events.POWER_ON)
        self.services = Services(self)
        self._revision = -1
        self.allocates = False  # a step has needed the heap, which is a bug

    async def control_loop(self) -> None:
        asyncio.get_event_loop().set_exception_handler(_raise_again)
        asyncio.create_task(self.services.run())  # noqa: RUF006  (the loop holds it)
        gc.collect()
        watchdog = _set_watchdog(getattr(self.board, "WATCHDOG_MS", _WATCHDOG_MS))
        while True:
            now = time.ticks_ms()
            self.step(time.ticks_diff(now, self._last_step))
            watchdog.feed()
            self._last_step = now
            period_ms = _HURRIED_PERIOD_MS if self.bms.hurried() else _PERIOD_MS
            late = time.ticks_diff(now, self.next_step) > period_ms // 8
            self.next_step = time.ticks_add(now if late else self.next_step, period_ms)
            await asyncio.sleep_ms(time.ticks_diff(self.next_step, time.ticks_ms()))

    def step(self, dt_ms: int) -> None:
        """One control step. It allocates nothing unless the settings have just changed.

        MicroPython looks on the heap for each call frame of over 11 words, for 0.5 ms each
        time. With the heap locked it uses the stack instead. So keep this frame small.
        """
        if self._revision != self.settings.revision:
            self._revision = self.settings.revision
            self.hardware.configure()
            self.bms.configure()
        if not self.allocates:
            heap_lock()
            self._control_locked(dt_ms)
        if self.allocates:
            self._control(dt_ms)

    def _control_locked(self, dt_ms: int) -> None:
        try:
            self._control(dt_ms)
        except MemoryError:  # slower steps are better than a stranded rider
            self.allocates = True
        finally:
            heap_unlock()

    def _control(self, dt_ms: int) -> None:
        hardware, bms = self.hardware, self.bms
        hardware.read(dt_ms)
        bms.step(dt_ms)
        hardware.write()
        asleep = bms.asleep
        hardware.set_sleep(asleep, asleep and self.keeper.settled())
