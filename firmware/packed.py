"""Imports the firmware's modules out of one file, where the drive and the heap are small.

The file starts with its index: the number of entries in one byte, then 32 bytes for each module:
where it starts, in six digits, and its name. A module that stays loaded is the letter Z and a
deflate stream. Any other is a .mpy file as it is: after the boot there is no gap to inflate in.

Those others of bms/ are only cached in `sys.modules`. When the heap is short, an import forgets
them, and each goes as soon as nothing of it is in use. So they must keep no state.
"""

import asyncio
import builtins
import gc
import sys

import deflate
import vfs
from micropython import const

_FILE = const("firmware.pack")
_WINDOW_BITS = const(12)
_ENTRY = const(32)
_IS_FILE = const(0x8000)
_ROOM_BYTES = const(16_000)  # the largest command, a whole import of settings, and gaps

_plain_import = __import__
_staying: "list[str]" = []
_loading: "list[tuple[str, int]]" = []  # name and start, the innermost last


class Archive:
    """A file system with one file: the module that is being imported.

    MicroPython keeps the path and the last name of whatever it imports for good, which would
    add up to 2 KB. This way it sees the same ones each time.
    """

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        if path != "/_packed.mpy":
            raise OSError(2)
        return (_IS_FILE,) + (0,) * 9

    def open(self, path: str, mode: str) -> object:
        name, start = _loading[-1]
        module = sys.modules[name] = sys.modules.pop("_packed")
        module.__name__ = module.__path__ = name  # type: ignore[assignment]  # any may be a package
        file = open(_FILE, "rb")  # noqa: SIM115  (the importer closes it)
        file.seek(start)
        if file.read(1) == b"Z":
            _staying.append(name)
            return deflate.DeflateIO(file, deflate.RAW, _WINDOW_BITS, True)
        file.seek(start)
        return file


def _import(name: str, *arguments: object) -> object:
    if name.partition(".")[0] not in ("bms", "boards", "drivers", "firmware"):
        return _plain_import(name, *arguments)  # type: ignore[arg-type]
    if name not in sys.modules:
        if not _loading and gc.mem_free() < _ROOM_BYTES:
            for other in list(sys.modules):
                if other.startswith("bms.") and other not in _staying:
                    del sys.modules[other]
        _loading.append((name, _start_of(name)))
        try:
            _plain_import("_packed")
        except BaseException:
            sys.modules.pop(name, None)
            raise
        finally:
            _loading.pop()
    return sys.modules[name]


def _start_of(name: str) -> int:
    """The index is read in small parts, for the heap may have no large gap."""
    key = (" %s " % name).encode()
    with open(_FILE, "rb") as file:
        for left in range(file.read(1)[0], 0, -4):
            entries = file.read(_ENTRY * min(left, 4))
            at = entries.find(key)
            if at >= 0:
                return int(entries[at - 6 : at])
    raise ImportError(name)


# The firmware uses only its core, and the rest of the package takes 0.6 KB.
sys.modules["asyncio"] = asyncio.core  # type: ignore[attr-defined]
del asyncio

vfs.mount(Archive(), "/p")  # type: ignore[arg-type]
sys.path.insert(0, "/p")
builtins.__import__ = _import  # type: ignore[assignment]
