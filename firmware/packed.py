"""Lets `import` read compressed modules out of one file, where the flash drive is small.

The file starts with its index: the index's length in two bytes, then a line for each module
and folder, with the path and where the module's deflate stream starts, or 0.
"""

import sys

import deflate
import vfs
from micropython import const

_FILE = "firmware.pack"
_WINDOW_BITS = const(11)
_IS_FOLDER = const(0x4000)
_IS_FILE = const(0x8000)


class Archive:
    """As much of a file system as the importer uses."""

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def stat(self, path: str) -> "tuple[int, ...]":
        return (_IS_FILE if _start_of(path) else _IS_FOLDER,) + (0,) * 9

    def open(self, path: str, mode: str) -> "deflate.DeflateIO":
        file = open(_FILE, "rb")  # noqa: SIM115  (the importer closes it)
        file.seek(_start_of(path))
        return deflate.DeflateIO(file, deflate.RAW, _WINDOW_BITS, True)


def _start_of(path: str) -> int:
    with open(_FILE, "rb") as file:
        index = file.read(int.from_bytes(file.read(2), "little"))
    key = ("\n%s " % path).encode()
    at = index.find(key)
    if at < 0:
        raise OSError(2)
    return int(index[at + len(key) : at + len(key) + 6])


vfs.mount(Archive(), "/p")  # type: ignore[arg-type]
sys.path.insert(0, "/p")
