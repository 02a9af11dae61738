"""Runs everything that is not protection: storage, the consoles and the optional links.

A service has `poll(dt_ms)`, which does one short piece of work and returns how
many milliseconds it can wait. One that raises is tried again, and the others go on.
"""

import asyncio
import time

from micropython import const

from bms.console.session import Session
from bms.loader import donors, let_go, load
from firmware.console_link import ConsoleLink

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    from seams import OptionalService

    from firmware.app import Firmware

    class Service(Protocol):
        def poll(self, dt_ms: int) -> int: ...


# (setting, module). While the setting is not "off", the module's `Service(firmware)` runs.
# It is made anew when that setting changes, after the old one's `close()`.
# When an import runs out of heap, they pause for it, the last one first.
_OPTIONAL = (
    ("can_protocol", "firmware.can_link"),
    ("rs485_protocol", "firmware.rs485_link"),
    ("display", "firmware.display"),
)

_PROMPT = "rs485_protocol"

_IDLE_MS = const(50)
_LISTEN_MS = const(30)
_UNUSED_MS = const(250)
_PAUSE_MS = const(4000)  # at most: a charger waits 5 s for its next frame
_HURRY = const(16)  # a pause runs down so much faster while no console is replying
_KEEP_CLEAR_MS = const(40)  # nothing starts this close before a step; a table loads in less


class Services:
    def __init__(self, firmware: "Firmware") -> None:
        self._firmware = firmware
        self._usb, self._wireless = Session(firmware, wired=True), Session(firmware, wired=False)
        self._all: list[Service] = [
            firmware.keeper,
            ConsoleLink(firmware.board.usb, self._usb),
            ConsoleLink(firmware.board.wireless, self._wireless),
        ]
        self._all += getattr(firmware.board, "services", ())  # slow conversions of its own sensors
        self._optional: dict[str, tuple[str, OptionalService]] = {}
        self.error: Exception | None = None  # the last one that a service raised
        self._revision = -1  # the first poll chooses, once the boot has let go of what it needed
        self._pause_ms = 0
        self._busy: object = None  # the service that is being polled, or this while it chooses
        donors.append(self._give_way)

    async def run(self) -> None:
        asyncio.create_task(self._listen())  # noqa: RUF006  (the loop holds it)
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

    async def _listen(self) -> None:
        """An RS-485 host may wait only 50 ms. So that link is polled more often than the others,
        and on both sides of a step."""
        while True:
            wait_ms = _UNUSED_MS
            if _PROMPT in self._optional:
                self._busy = self._optional[_PROMPT][1]
                try:
                    wait_ms = self._optional[_PROMPT][1].poll(0)
                except Exception as error:
                    self.error = error
                self._end_turn()
                before_step_ms = time.ticks_diff(self._firmware.next_step, time.ticks_ms()) - 1
                wait_ms = min(wait_ms, _LISTEN_MS, max(before_step_ms, 1))
            await asyncio.sleep_ms(wait_ms)

    def _poll(self, dt_ms: int) -> int:
        if self._revision != self._firmware.settings.revision:
            self._choose()
        elif self._pause_ms > 0:
            self._pause_ms -= dt_ms if self._usb.reply or self._wireless.reply else _HURRY * dt_ms
            if self._pause_ms <= 0:
                self._choose()
        wait_ms = _IDLE_MS
        for service in self._all:
            if time.ticks_diff(self._firmware.next_step, time.ticks_ms()) < 0:
                return 0  # one has stalled, and two stalls together could outlast the watchdog
            self._busy = service
            try:
                wait_ms = min(wait_ms, service.poll(dt_ms))
            except Exception as error:
                self.error = error
            self._end_turn()
        return wait_ms

    def _end_turn(self) -> None:
        """The `try` stays with the callers: a call with one in it has to search the heap."""
        self._busy = None
        if self.error:  # a console sets it too
            self._firmware.keeper.witness(self.error)

    def _choose(self) -> None:
        settings = self._firmware.settings
        resuming = self._revision == settings.revision
        self._revision = settings.revision
        self._busy = self
        if getattr(settings, _PROMPT, "") == "off":  # its link may have been paused, not closed
            self._firmware.bms.demand.peer_blocks = 0
        for name, module in _OPTIONAL:
            choice = getattr(settings, name, "off")
            try:
                if name in self._optional and self._optional[name][0] != choice:
                    self._close(name, module)
                if name not in self._optional and choice != "off":
                    self._optional[name] = choice, load(module).Service(self._firmware)
                    if name != _PROMPT:
                        self._all.append(self._optional[name][1])
            except MemoryError:
                let_go(module)
                self._pause_ms = _PAUSE_MS
                if not resuming:
                    self.error = MemoryError(name)
            except Exception as error:
                self.error = error
        self._busy = None

    def _give_way(self) -> bool:
        """Pause an optional service, but none for the sake of one that comes after it."""
        for name, module in reversed(_OPTIONAL):
            if name in self._optional:
                if self._busy in (self, self._optional[name][1]):
                    break
                self._pause_ms = _PAUSE_MS
                demand = self._firmware.bms.demand
                forbidden = demand.peer_blocks  # a mere pause must not lift what a peer asked for
                self._close(name, module)
                demand.peer_blocks = forbidden
                return True
        return False

    def _close(self, name: str, module: str) -> None:
        service = self._optional.pop(name)[1]
        if name != _PROMPT:
            self._all.remove(service)
        let_go(module)
        service.close()
