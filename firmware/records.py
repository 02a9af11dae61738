"""Checksummed records in a ring of slots, which a power cut cannot spoil.

A slot holds version (1 byte), length (2), sequence number (4), payload and a CRC-32 over
all of those. Each save goes to the slots after the newest good one, which spreads the wear
and leaves that one untouched until the first new copy is whole.
"""

import struct
from binascii import crc32

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Generator
    from typing import TypeVar

    from seams import Memory

    Given = TypeVar("Given")
    Result = TypeVar("Result")

OVERHEAD = const(11)

_VERSION = const(1)
_HEADER = "<BHI"
_HEADER_SIZE = const(7)
_BLANK = b"\xff" * _HEADER_SIZE
_ETIMEDOUT = const(110)  # a stuck bus, not a busy memory
_PATIENCE = const(60)  # tries; they outlast a 5 ms write cycle even with no pause between them


class Ring:
    """The methods are generators that yield between bus transfers, so that no step waits."""

    def __init__(
        self, memory: "Memory", start: int, slot_size: int, slots: int, copies: int
    ) -> None:
        self._memory = memory
        self._start = start
        self._slot_size = slot_size
        self.slots = slots
        self._copies = copies
        self.newest = -1  # the slot
        self.sequence = 0
        self.corrupt = False  # both copies of the last record are bad

    def load(self) -> "Generator[None, None, bytes | None]":
        """Find the newest good record and return its payload. Do this before any save."""
        used = []
        for slot in range(self.slots):
            header = yield from self._read(slot, 0, _HEADER_SIZE)
            if header != _BLANK:
                used.append((struct.unpack(_HEADER, header)[2], slot))
        payload = None
        for sequence, slot in sorted(used, reverse=True):
            payload = yield from self.read(slot)
            if payload is not None:
                self.newest, self.sequence = slot, sequence
                break
        # A power cut spoils only the next slot. If the one after it is bad too, a whole record
        # has been lost, and an older one must not pass for it unnoticed.
        bad = 0
        for _, slot in used:
            if payload is None:
                bad += 1
            elif 1 <= (slot - self.newest) % self.slots <= 2 < self.slots:
                bad += (yield from self.read(slot)) is None
        self.corrupt = bad > 1
        return payload

    def read(self, slot: int) -> "Generator[None, None, bytes | None]":
        data = yield from self._read(slot, 0, _HEADER_SIZE)
        version, size, _ = struct.unpack(_HEADER, data)
        if version != _VERSION or size > self._slot_size - OVERHEAD:
            return None
        data += yield from self._read(slot, _HEADER_SIZE, size + 4)
        if crc32(memoryview(data)[:-4]) != struct.unpack("<I", data[-4:])[0]:
            return None
        return data[_HEADER_SIZE:-4]

    def save(self, payload: bytes) -> "Generator[None, None, None]":
        """Raises OSError unless at least one copy was written and read back."""
        if len(payload) > self._slot_size - OVERHEAD:
            raise ValueError("the record is too long")
        slot, written, size = self.newest, 0, len(payload)
        data = bytearray(OVERHEAD + size)  # the one copy: an STM32 has little room for another
        data[_HEADER_SIZE:-4] = payload
        # A larger ring may step over one worn slot. Two slots have no room for that.
        for _ in range(self._copies + (self.slots > 2)):
            slot = (slot + 1) % self.slots
            struct.pack_into(_HEADER, data, 0, _VERSION, size, self.sequence + 1)
            struct.pack_into("<I", data, _HEADER_SIZE + size, crc32(memoryview(data)[:-4]))
            try:
                taken = yield from self._write(slot, data)
            except OSError:
                break
            if taken:
                self.newest, self.corrupt = slot, False
                self.sequence += 1
                written += 1
            if written == self._copies or not (taken or self.slots > 2):
                break
        if not written:
            raise OSError("the memory did not take the record")

    def _write(self, slot: int, data: bytearray) -> "Generator[None, None, bool]":
        page = self._memory.page
        for at in range(0, len(data), page):
            part = data[at : at + page]
            yield from _patiently(self._memory.write, self._address(slot) + at, part)
            if part != (yield from self._read(slot, at, len(part))):
                return False
        return True

    def _read(self, slot: int, at: int, size: int) -> "Generator[None, None, bytes]":
        data = b""
        while len(data) < size:
            count = min(size - len(data), self._memory.page)
            address = self._address(slot) + at + len(data)
            data += yield from _patiently(self._memory.read, address, count)
        return data

    def _address(self, slot: int) -> int:
        return self._start + slot * self._slot_size


def _patiently(
    operation: "Callable[[int, Given], Result]", address: int, argument: "Given"
) -> "Generator[None, None, Result]":
    tries = 0
    while True:
        yield
        try:
            return operation(address, argument)
        except OSError as error:
            tries += 1
            if tries == _PATIENCE or error.errno == _ETIMEDOUT:
                raise
