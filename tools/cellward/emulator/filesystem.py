"""The Pico's littlefs, written and read from outside while the chip stands still."""

from collections.abc import Mapping
from pathlib import PurePosixPath

from littlefs import LittleFS, UserContext

from cellward.emulator.chip import Chip

_BLOCK = 4096
_BLOCKS = 352  # the last 1408 KB of the 2 MB flash
_REGION = slice(2 * 1024 * 1024 - _BLOCKS * _BLOCK, 2 * 1024 * 1024)


def _volume(contents: bytes) -> LittleFS:
    context = UserContext(buffsize=len(contents))
    context.buffer[:] = contents
    return LittleFS(
        context=context,
        block_size=_BLOCK,
        block_count=_BLOCKS,
        prog_size=256,
    )


def write_files(chip: Chip, files: Mapping[str, bytes]) -> None:
    """Format the file system and fill it. Names are relative to its root."""
    volume = _volume(b"\xff" * (_BLOCKS * _BLOCK))
    for name, data in files.items():
        if "/" in name:
            volume.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
        with volume.open(name, "wb") as file:
            file.write(data)
    volume.unmount()
    chip.mcu.flash[_REGION] = volume.context.buffer


def read_files(chip: Chip, top: str = "/") -> dict[str, bytes]:
    volume = _volume(bytes(chip.mcu.flash[_REGION]))
    files: dict[str, bytes] = {}
    if top != "/" and top.lstrip("/") not in volume.listdir("/"):
        return files
    for folder, _, names in volume.walk(top):
        for name in names:
            path = PurePosixPath(folder, name)
            with volume.open(str(path), "rb") as file:
                files[str(path).lstrip("/")] = file.read()
    return files
