"""Shows the screens on a 16x2 display on the board's `i2c` bus."""

import time

from micropython import const

from bms.loader import let_go, load, make_room
from drivers.hd44780 import Hd44780

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from firmware.app import Firmware

_ADDRESSES = (0x27, 0x3F)  # of a PCF8574 and a PCF8574A, with their jumpers open
_SCREEN_MS = const(1500)
_SPARE_BYTES = const(1500)  # with less beside them, the screens must not stay loaded
_SCREENS_PER_START = const(20)  # noise can put the display out of step, and it cannot tell us


class Service:
    def __init__(self, firmware: "Firmware") -> None:
        self._lcds = [Hd44780(firmware.board.i2c, address) for address in _ADDRESSES]
        self._bms = firmware.bms
        self._turns: list[int] | None = None
        self._work = self._run()
        self._due = time.ticks_ms()

    def poll(self, dt_ms: int) -> int:
        wait_ms = time.ticks_diff(self._due, time.ticks_ms())
        if wait_ms > 0:
            return wait_ms
        try:
            wait_ms = next(self._work)
        except MemoryError:  # a command has the heap
            self._work, wait_ms = self._run(), _SCREEN_MS
        except (OSError, StopIteration):  # unplugged, the other adapter, or ended by an error
            self._lcds.reverse()
            self._work, wait_ms = self._run(), _SCREEN_MS
        self._due = time.ticks_add(time.ticks_ms(), wait_ms + 1)
        return wait_ms + 1

    def close(self) -> None:
        let_go("bms.screens")
        try:
            self._lcds[0].switch_off()
        except OSError:
            pass

    def _run(self) -> "Iterator[int]":
        lcd = self._lcds[0]
        while True:
            yield from lcd.start()
            for _ in range(_SCREENS_PER_START):
                for row, text in enumerate(self._next_screen()):
                    yield from lcd.show(row, text)
                yield _SCREEN_MS

    def _next_screen(self) -> "tuple[str, str]":
        """Nothing of the screens is held in between, so that they can make room."""
        screens = load("bms.screens").Screens(self._bms, self._turns)
        self._turns = screens.turns
        if not make_room(_SPARE_BYTES):
            let_go("bms.screens")
        return screens.next()
