"""Reads MicroPython's objects out of the chip's RAM, as a debugger would.

The firmware thus runs exactly as it is flashed, and watching it takes none of its time.
The layouts are those of py/obj.h and py/qstr.h for a 32-bit port.
"""

import array
import importlib
import struct
from typing import Any

from cellward.emulator.chip import Chip
from cellward.flashing.shrinking import Symbols

_FLASH, _RAM = 0x10000000, 0x20000000
_STATIC_DATA_BYTES = 32 * 1024  # the interpreter's own state lies this early in RAM
_IMMEDIATES = {0x06: None, 0x0E: False, 0x1E: True}
_INSTANCE_TYPE = 0x0200  # a type's flag for a class written in Python
_POOL_HEADER = 24


class Unreadable(Exception):
    """The object does not exist yet, or the interpreter is in the middle of changing it."""


class Instance:
    """An object on the chip. Its methods run on the PC, from the same source."""

    def __init__(self, memory: "Memory", address: int) -> None:
        self._memory_, self._address_ = memory, address

    def __getattr__(self, name: str) -> Any:
        memory = self._memory_
        members = memory.table(self._address_)
        if (short := memory.symbols.attribute(name)) in members:
            return memory.value(members[short])
        found = getattr(memory.class_of(self._address_), name)
        return found.__get__(self) if hasattr(found, "__get__") else found


class Memory:
    def __init__(self, chip: Chip, symbols: Symbols) -> None:
        self.symbols = symbols
        self._origins = {symbols.place(*origin): origin for origin in symbols.moved}
        self._flash, self._ram = chip.mcu.flash, chip.mcu.sram
        self._last_pool = self._modules = self._globals = 0  # where the interpreter keeps them

    def module_value(self, module: str, name: str) -> Any:
        """A module's global variable, by its name on the chip, or None if it has none yet."""
        try:
            address = self.loaded_modules().get(module, 0)
            return self.value(self.table(self._word(address + 4))[name])
        except (Unreadable, KeyError):
            return None

    def running_module(self) -> str:
        """The module whose function the interpreter is in."""
        try:
            return str(self.value(self.table(self._word(self._globals))["__name__"]))
        except (Unreadable, KeyError):
            return ""

    def value(self, word: int) -> Any:
        """Objects of a kind that nothing here needs come back as the name of their type."""
        if word & 1:
            return (word - (word >> 31 << 32)) >> 1
        if word & 7 == 2:
            return self._name(word >> 3)
        if word in _IMMEDIATES:
            return _IMMEDIATES[word]
        flags, name = struct.unpack("<HH", self._bytes(self._word(word) + 4, 4))
        if flags & _INSTANCE_TYPE:
            return Instance(self, word)
        kind = self._name(name)
        first, second, third = self._words(word + 4, 3)
        if kind == "tuple":
            return tuple(map(self.value, self._words(word + 8, first)))
        if kind == "list":
            return list(map(self.value, self._words(third, second)))
        if kind == "dict":
            return {key: self.value(item) for key, item in self.table(word).items()}
        if kind in ("str", "bytes", "bytearray"):
            data = self._bytes(third, second)
            return data.decode(errors="replace") if kind == "str" else data
        if kind == "array":
            items = array.array(chr(first & 0xFF).replace("l", "i").replace("L", "I"))
            items.frombytes(self._bytes(third, second * items.itemsize))
            return items
        if kind.endswith("Error"):
            return f"{kind}: {', '.join(map(str, self.value(third)))}"
        return kind

    def table(self, address: int) -> dict[str, int]:
        """The entries of a dict or an instance. The keys 0 and 4 mark empty places."""
        size, entries = self._words(address + 8, 2)
        words = self._words(entries, 2 * size)
        return {self.value(key): item for key, item in zip(words[::2], words[1::2]) if key > 4}

    def class_of(self, address: int) -> type:
        """An object's class as the PC has it, which it does only for those in bms/."""
        kind = self._word(address)
        short = self._name(self._word(kind + 4) >> 16)
        for host, at in self.loaded_modules().items():
            module, name = self._origins.get((host, short), (host, None))
            if module.startswith("bms.") and self.table(self._word(at + 4)).get(short) == kind:
                for key, found in vars(importlib.import_module(module)).items():
                    if key == name or (name is None and self.symbols.attribute(key) == short):
                        return found
        raise AttributeError(short)

    def loaded_modules(self) -> dict[str, int]:
        """`sys.modules`, as addresses."""
        if not self._modules:
            self._find_interpreter()
        return self.table(self._modules)

    def _find_interpreter(self) -> None:
        """An image has no symbols, but the chain of name pools is unmistakable. The pointer to
        its end follows the running code's locals and globals, and precedes `sys.modules`."""
        places = range(_RAM, _RAM + _STATIC_DATA_BYTES, 4)
        self._last_pool = next((at for at in places if self._ends_pools(self._word(at))), 0)
        before = range(self._last_pool - 4, self._last_pool - 64, -4)
        self._globals = next((at for at in before if self._is_dict(self._word(at))), 0)
        after = range(self._last_pool, self._last_pool + 256, 4)
        self._modules = next((at for at in after if self._is_dict(at)), 0)

    def _ends_pools(self, pool: int) -> bool:
        try:
            earlier, first, _, count = self._words(pool, 4)
            while earlier:
                end = first & 0x7FFFFFFF
                earlier, first, _, count = self._words(earlier, 4)
                if not count or (first & 0x7FFFFFFF) + count != end:
                    return False
        except Unreadable:
            return False
        return pool >= _RAM and self._word(pool) != 0 and first & 0x7FFFFFFF == 0

    def _is_dict(self, address: int) -> bool:
        try:
            return self._name(self._word(self._word(address) + 4) >> 16) == "dict"
        except Unreadable:
            return False

    def _name(self, number: int) -> str:
        pool = self._word(self._last_pool)
        while True:
            earlier, first, _, count = self._words(pool, 4)
            index = number - (first & 0x7FFFFFFF)
            if index >= count:
                raise Unreadable
            if index >= 0:
                text = self._word(pool + _POOL_HEADER + 4 * index)
                return self._bytes(text, 256).partition(b"\0")[0].decode(errors="replace")
            pool = earlier

    def _word(self, address: int) -> int:
        return self._words(address, 1)[0]

    def _words(self, address: int, count: int) -> tuple[int, ...]:
        data = self._bytes(address, 4 * count)
        return struct.unpack(f"<{count}I", data)

    def _bytes(self, address: int, size: int) -> bytes:
        region, offset = (
            (self._ram, address - _RAM) if address >= _RAM else (self._flash, address - _FLASH)
        )
        if size and not 0 <= offset <= len(region) - size:
            raise Unreadable
        return bytes(region[offset : offset + size])
