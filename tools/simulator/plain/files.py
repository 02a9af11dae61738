"""MicroPython's `vfs`, and the firmware's `open` and `os`, which see only what is mounted."""

import builtins
import errno
import os
from typing import IO, Protocol


class FileSystem(Protocol):
    def open(self, path: str, mode: str) -> IO[bytes]: ...

    def mkdir(self, path: str) -> None: ...


_mounted: dict[str, FileSystem] = {}


class VfsPosix:
    def __init__(self, root: str) -> None:
        self._root = root

    def open(self, path: str, mode: str) -> IO[bytes]:
        return builtins.open(self._root + path, mode)

    def mkdir(self, path: str) -> None:
        os.mkdir(self._root + path)


def mount(files: FileSystem, point: str) -> None:
    _mounted[point] = files


def umount(point: str) -> None:
    _mounted.pop(point, None)


def open(path: str, mode: str) -> IO[bytes]:
    files, rest = _find(path)
    return files.open(rest, mode)


def mkdir(path: str) -> None:
    files, rest = _find(path)
    try:
        files.mkdir(rest)
    except OSError as error:
        error.errno = error.args[0]  # as in MicroPython, where one argument is enough
        raise


def _find(path: str) -> tuple[FileSystem, str]:
    for point, files in _mounted.items():
        if (path + "/").startswith(point + "/"):
            return files, path[len(point) :]
    raise OSError(errno.ENOENT, path)
