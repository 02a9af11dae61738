"""The simulator's ties to the `cellward` process that started it, and to the wall clock.

Standard output carries the trace, and messages as `#` and a JSON list. Standard input
carries scenario events as lines of JSON; when it closes, the simulator stops at once.
"""

import json
import select
import sys
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from simulator.world import World

_PACED_US = 5000
_UNPACED_US = 250_000
_BATCH_ROWS = 40
_MAX_LAG_US = 500_000
_MAX_BACKLOG = 1024  # more input stays in the pseudo-terminal, whose writer then has to wait

_rows: "list[str]" = []  # of the trace, held back
_wall_us: "Callable[[], int]" = getattr(time, "ticks_us", lambda: time.monotonic_ns() // 1000)


def send_rows() -> None:
    if _rows:
        print("\n".join(_rows))
        _rows.clear()


def tell_row_later(row: str) -> None:
    """Each write wakes the host, so rows that nobody waits for go in batches."""
    _rows.append(row)
    if len(_rows) >= _BATCH_ROWS:
        send_rows()


def tell(*message: "Any") -> None:
    send_rows()
    print("#" + json.dumps(message))


class HostLink:
    """`links` maps a line's name to a pseudo-terminal's descriptor. `speed` 0 is unpaced."""

    def __init__(self, world: "World", links: "dict[str, int]", speed: float) -> None:
        self._world = world
        self._speed = speed
        self._period_us = _PACED_US if links else 10 * _PACED_US if speed else _UNPACED_US
        self._files = {name: open(fd, "r+b") for name, fd in links.items()}  # noqa: SIM115
        self._partial = dict.fromkeys(("usb", "console"), b"")
        self._talking_until_us = 0
        self._stdin = select.poll()
        self._stdin.register(sys.stdin, select.POLLIN)
        self._wall_zero_us = _wall_us()
        world.on_typed = lambda line, text: tell("typed", world.now_us / 1e6, line, text)
        world.call_at(0, self.exchange)

    def exchange(self) -> int:
        world = self._world
        if self._speed:
            self._keep_pace()
        while self._stdin.poll(0):
            event = sys.stdin.readline()
            if not event:
                sys.exit(1)
            world.apply(json.loads(event))
        for name, line in world.rig.lines.items():
            if not world.powered:
                line.waiting = b""
            if name in self._files:
                self._bridge(line, self._files[name])
            elif line.sent:
                self._talking_until_us = world.now_us + _UNPACED_US
                self._report(name, line.take())
        talking = world.now_us < self._talking_until_us
        return world.now_us + (_PACED_US if talking else self._period_us)

    def _keep_pace(self) -> None:
        due_us = self._wall_zero_us + int(self._world.now_us / self._speed)
        early_us = due_us - _wall_us()
        if early_us > 0:
            time.sleep(early_us / 1e6)
        elif early_us < -_MAX_LAG_US:  # after a stall, do not race to catch up
            self._wall_zero_us -= early_us

    def _bridge(self, line: "Any", file: "Any") -> None:
        if len(line.waiting) < _MAX_BACKLOG:
            data = file.read(256)
            if data:
                line.send(data)
        if line.sent:
            data = line.take()
            written = (file.write(data) or 0) if data else 0
            if not line.baud:  # USB waits for its reader; a UART's bytes are simply lost
                line.sent = data[written:] + line.sent

    def _report(self, name: str, data: bytes) -> None:
        if name in self._partial:
            lines = (self._partial[name] + data).split(b"\n")
            self._partial[name] = lines.pop()
            for text in lines:
                tell("reply", self._world.now_us / 1e6, name, text.decode().rstrip("\r"))
