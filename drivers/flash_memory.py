"""A memory with the interface of `Eeprom`, in one file per page on a littlefs file system.

littlefs replaces a file's content all at once, when the file is closed, and spreads the wear.
Any write may erase a block, which on an RP2040 stops every interrupt for up to 0.4 s. So this
is only for a board whose short-circuit trip needs no processor.
"""

import errno
import os


class FlashMemory:
    page = 256

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def read(self, address: int, size: int) -> bytes:
        data = b""
        while len(data) < size:
            number, start = divmod(address + len(data), self.page)
            data += self._blank_filled(self._load(number))[start : start + size - len(data)]
        return data

    def write(self, address: int, data: bytes) -> None:
        """`data` must lie within one page."""
        number, start = divmod(address, self.page)
        stored = self._load(number)
        content = bytearray(self._blank_filled(stored))
        content[start : start + len(data)] = data
        if stored is None:
            self._make_folder()
        with open(self._path(number), "wb" if stored is None else "r+b") as file:
            file.write(content)

    def _path(self, number: int) -> str:
        return "%s/%02x" % (self._folder, number)

    def _load(self, number: int) -> "bytes | None":
        try:
            with open(self._path(number), "rb") as file:
                return file.read(self.page)
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
            return None

    def _blank_filled(self, stored: "bytes | None") -> bytes:
        stored = stored or b""
        return stored + b"\xff" * (self.page - len(stored))

    def _make_folder(self) -> None:
        try:
            os.mkdir(self._folder)
        except OSError as error:
            if error.errno != errno.EEXIST:
                raise
