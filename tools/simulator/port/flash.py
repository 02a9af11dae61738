"""The /store folder of an RP2040's littlefs, kept in the simulator's storage folder."""

import errno

import vfs  # type: ignore[import-not-found]

from simulator.port import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_OPEN_US = 1000
_PROGRAM_US = 1500
_ERASE_US = 45_000
_WRITES_PER_ERASE = 8  # of 256 bytes, with their metadata, into a block of 4 KB
# Now and then littlefs erases several blocks in one call, and the flash may take 0.4 s for each.
_LONGEST_WRITE_US = 3 * 400_000
WRITES_PER_LONGEST = 700


def mount() -> None:
    try:
        vfs.umount("/store")
    except OSError:
        pass
    vfs.mount(_Flash(machine.clock.world.storage), "/store")


class _Flash:
    """The time is spent first, so a power cut leaves a file as it was, as littlefs does."""

    def __init__(self, storage: str) -> None:
        self._files = vfs.VfsPosix(storage)
        self._writes = 0
        try:
            self._files.mkdir("/store")
        except OSError as error:
            if error.errno != errno.EEXIST:
                raise

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def mkdir(self, path: str) -> None:
        raise OSError(errno.EEXIST)

    def open(self, path: str, mode: str) -> "Any":
        machine.clock.spend(_OPEN_US)
        if mode != "rb":
            self._writes += 1
            machine.clock.spend(_PROGRAM_US if self._writes % _WRITES_PER_ERASE else _ERASE_US)
            if not self._writes % WRITES_PER_LONGEST:
                machine.clock.spend(_LONGEST_WRITE_US)
        return self._files.open("/store" + path, mode)
