"""A DS18B20 on each cell, all on one wire, read a piece at a time between the control steps.

A probe keeps its cell's number in its two EEPROM bytes. A new one gets the lowest number that
has no probe, provided that it is the only new one on the wire.
"""

from array import array

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from seams import Clock

FAILED_DC = const(-900)  # as an open thermistor reads

_SEARCH_ROM = const(0xF0)
_COPY_SCRATCHPAD = const(0x48)
_FAMILY = const(0x28)
_MARK = const(0xC7)  # in TH, where a new probe has 0x4B; TL then holds the cell's number
_TWELVE_BITS = const(0x7F)

_CONVERSION_MS = const(750)
_COPY_MS = const(10)
_BREATH_MS = const(1)
_SEARCH_EVERY = const(4)  # rounds, while a cell lacks its probe
_MISSES = const(3)  # in a row, before a probe counts as failed
_MOST_DEVICES = const(16)


class Probes:
    """`sensors` is micropython-lib's DS18X20. `clock` has `ticks_ms`, `ticks_add`, `ticks_diff`."""

    def __init__(self, sensors: "Any", count: int, clock: "Clock") -> None:
        self._sensors = sensors
        self._wire = sensors.ow
        self._clock = clock
        self._roms: list[bytes | None] = [None] * count
        self._misses = bytearray(count)
        self._dc = array("h", [FAILED_DC] * count)
        self._fresh = False
        self.unnumbered = 0  # probes on the wire that belong to no cell
        self._work = self._rounds()
        self._due = clock.ticks_ms()

    def poll(self, dt_ms: int) -> int:
        """Blocks for 13 ms at most, which is one probe's reading."""
        clock = self._clock
        if clock.ticks_diff(self._due, clock.ticks_ms()) <= 0:
            wait_ms = next(self._work)
            self._due = clock.ticks_add(clock.ticks_ms(), wait_ms)
        return int(clock.ticks_diff(self._due, clock.ticks_ms()))

    def take(self, probe_dc: "memoryview") -> bool:
        """Copy the temperatures, if a round has ended since the last call."""
        fresh, self._fresh = self._fresh, False
        for cell in range(len(self._dc) if fresh else 0):
            probe_dc[cell] = self._dc[cell]
        return fresh

    def _rounds(self) -> "Generator[int, None, None]":
        turn = 0
        while True:
            converting = self._attempt(self._sensors.convert_temp) is not False
            if None in self._roms and not turn:
                yield from self._enrol()
            yield _CONVERSION_MS + 1
            for cell in range(len(self._roms)):
                self._read(cell, converting)
                yield _BREATH_MS
            self._fresh = True
            turn = (turn + 1) % _SEARCH_EVERY

    def _read(self, cell: int, converted: bool) -> None:
        rom = self._roms[cell]
        pad = self._scratchpad(rom) if rom and converted else None
        # 85 degC with a remainder of 12 is what a probe holds after losing its supply.
        if pad and (pad[0], pad[1], pad[6]) != (0x50, 0x05, 0x0C):
            sixteenths = ((pad[1] << 8 | pad[0]) ^ 0x8000) - 0x8000
            self._dc[cell], self._misses[cell] = (10 * sixteenths + 8) >> 4, 0
        elif self._misses[cell] < _MISSES - 1:
            self._misses[cell] += 1
        else:
            self._dc[cell], self._roms[cell] = FAILED_DC, None

    def _scratchpad(self, rom: bytes) -> "bytearray | None":
        """A wire that is stuck low reads as zeros with a good CRC, but five bits are always 1."""
        pad = self._attempt(self._sensors.read_scratch, rom)
        return pad if pad and pad[4] & 0x1F == 0x1F else None

    @staticmethod
    def _attempt(action: "Any", *arguments: "Any") -> "Any":
        try:
            return action(*arguments)
        except Exception:  # the library reports a bad CRC with nothing narrower
            return False

    def _enrol(self) -> "Generator[int, None, None]":
        roms, new, strangers = self._roms, [], 0
        for rom in (yield from self._search()):
            if rom in roms:
                continue
            yield _BREATH_MS
            pad = self._scratchpad(rom)
            if pad and pad[2] != _MARK:
                new.append(rom)
            elif pad and 1 <= pad[3] <= len(roms) and not roms[pad[3] - 1]:
                roms[pad[3] - 1] = rom
            else:
                strangers += 1
        self.unnumbered = len(new) + strangers
        if len(new) == 1 and not strangers and None in roms:
            yield _CONVERSION_MS  # a probe that is converting takes no new configuration
            label = bytes((_MARK, roms.index(None) + 1, _TWELVE_BITS))
            if self._attempt(self._sensors.write_scratch, new[0], label) is not False:
                yield _BREATH_MS
                self._wire.select_rom(new[0])
                self._wire.writebyte(_COPY_SCRATCHPAD)
                yield _COPY_MS + 1  # the next search finds it by its number

    def _search(self) -> "Generator[int, None, list[bytes]]":
        """The library's own search would hold the loop for 15 ms a probe, all in one piece."""
        wire = self._wire
        found: list[bytes] = []
        rom, fork = bytearray(8), -1  # the last place where a 0 was taken and a 1 is still to come
        for _ in range(_MOST_DEVICES):
            if not wire.reset():
                break
            wire.writebyte(_SEARCH_ROM)
            previous, fork = fork, -1
            for place in range(64):
                all_ones, all_zeros = wire.readbit(), wire.readbit()
                if all_ones and all_zeros:
                    return found
                bit = all_ones
                if not (all_ones or all_zeros):
                    bit = (
                        rom[place >> 3] >> (place & 7) & 1
                        if place < previous
                        else place == previous
                    )
                    fork = fork if bit else place
                rom[place >> 3] = rom[place >> 3] & ~(1 << (place & 7)) | bit << (place & 7)
                wire.writebit(bit)
                if place & 15 == 15:
                    yield 0
            if rom[0] == _FAMILY and not wire.crc8(rom):
                found.append(bytes(rom))
            if fork < 0:
                break
        return found
