"""Runs everything that is not protection: storage, the consoles and the optional links.

A service has `poll(dt_ms)`, which does one short piece of work and returns how
many milliseconds it can wait. One that raises is tried again, and the others go on.
"""

import asyncio
import time

from micropython import const

from bms.console.session import Session
from bms.loader import let_go, load
from firmware.console_link import ConsoleLink

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.app import Firmware

# (setting, module). While the setting is not "off", the module's `Service(firmware)` runs.
# It is made anew when that setting changes, after the old one's `close()`.
_OPTIONAL = (
    ("can_protocol", "firmware.can_link"),
    ("rs485_protocol", "firmware.rs485_link"),
    ("display", "firmware.display"),
)

_IDLE_MS = const(50)
_KEEP_CLEAR_MS = const(40)  # nothing starts this close before a step; a table loads in less


class Services:
    def __init__(self, firmware: "Firmware") -> None:
        self._firmware = firmware
        self._fixed = (
            firmware.keeper,
            ConsoleLink(firmware.board.usb, Session(firmware, wired=True)),
            ConsoleLink(firmware.board.wireless, Session(firmware, wired=False)),
        ) + getattr(firmware.board, "services", ())  # slow conversions of its own sensors
        self._optional: dict[str, tuple[str, Any]] = {}
        self.error: Exception | None = None  # the last one that a service raised
        self._choose()

    async def run(self) -> None:
        firmware = self._firmware
        last = time.ticks_ms()
        while True:
            now = time.ticks_ms()
            if time.ticks_diff(firmware.next_step, now) < _KEEP_CLEAR_MS:
                await asyncio.sleep_ms(time.ticks_diff(firmware.next_step, now) + 1)
                now = time.ticks_ms()
            wait_ms = self._poll(time.ticks_diff(now, last))
            last = now
            await asyncio.sleep_ms(wait_ms)

    def _poll(self, dt_ms: int) -> int:
        if self._revision != self._firmware.settings.revision:
            self._choose()
        firmware, wait_ms = self._firmware, _IDLE_MS
        for service in self._all:
            if time.ticks_diff(firmware.next_step, time.ticks_ms()) < 0:
                return 0  # one has stalled, and two stalls together could outlast the watchdog
            try:
                asked_ms = service.poll(dt_ms)
                if asked_ms < wait_ms:
                    wait_ms = asked_ms
            except Exception as error:
                self.error = error
            if self.error:  # a console sets it too
                firmware.keeper.witness(self.error)
        return wait_ms

    def _choose(self) -> None:
        settings = self._firmware.settings
        self._revision: int = settings.revision
        self._all: tuple[Any, ...] = self._fixed  # so that a closed service makes room
        for name, module in _OPTIONAL:
            choice = getattr(settings, name, "off")
            try:
                if name in self._optional and self._optional[name][0] != choice:
                    self._optional.pop(name)[1].close()
                    let_go(module)
                if name not in self._optional and choice != "off":
                    self._optional[name] = choice, load(module).Service(self._firmware)
            except Exception as error:
                self.error = error
        self._all += tuple(s for _, s in self._optional.values())
