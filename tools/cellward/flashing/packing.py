"""Writes the one compressed file that firmware/packed.py reads."""

import zlib
from pathlib import PurePosixPath

_WINDOW_BITS = 11  # the board needs a buffer of this size while it imports


def pack(modules: dict[str, bytes]) -> bytes:
    streams = {f"/{path}": zlib.compress(data, 9, -_WINDOW_BITS) for path, data in modules.items()}
    folders = {str(folder) for path in streams for folder in PurePosixPath(path).parents}
    starts = dict.fromkeys([*sorted(folders), *streams], 0)
    start = 2 + len(_index(starts))
    for path, stream in streams.items():
        starts[path] = start
        start += len(stream)
    index = _index(starts)
    return len(index).to_bytes(2, "little") + index + b"".join(streams.values())


def _index(starts: dict[str, int]) -> bytes:
    return "".join(f"\n{path} {start:06}" for path, start in starts.items()).encode()
