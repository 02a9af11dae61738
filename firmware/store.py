"""What is stored where in the board's 16 KB of non-volatile memory."""

import struct

from micropython import const

from firmware.records import Ring

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import TypeVar

    from seams import Memory

    Result = TypeVar("Result")


def finish(work: "Generator[None, None, Result]") -> "Result":
    """Run a ring's generator to its end, before the event loop has started."""
    try:
        while True:
            next(work)
    except StopIteration as done:
        return done.value


class Store:
    def __init__(self, memory: "Memory") -> None:
        # start, slot size, slots, copies per save.
        self.settings = Ring(memory, 0x0000, 1536, 2, 2)
        self.profile = Ring(memory, 0x0C00, 1024, 2, 2)
        self.latches = Ring(memory, 0x1400, 64, 8, 2)
        self.access = Ring(memory, 0x1600, 64, 8, 2)
        self.gauge = Ring(memory, 0x1800, 128, 32, 2)
        self.log = Ring(memory, 0x2800, 32, 128, 1)
        self.ledger = Ring(memory, 0x3800, 32, 32, 1)
        self.crashes = Ring(memory, 0x3C00, 128, 8, 1)
        self.loaded = False  # nothing may be saved until what is there has been read
        self.busy = False

    def open_log(self) -> "Generator[None, None, int]":
        """Find the log's end, and give the number of a boot that has logged nothing yet."""
        last = yield from self.log.load()
        return struct.unpack_from("<H", last, 2)[0] + 1 if last else 1

    def save(self, ring: Ring, payload: "Callable[[], bytes]") -> "Generator[None, None, None]":
        """One save at a time. The payload is made when its turn comes, so it is the latest."""
        if not self.loaded:
            raise OSError("the memory has not been read")
        while self.busy:
            yield
        self.busy = True
        try:
            yield from ring.save(payload())
        finally:
            self.busy = False
