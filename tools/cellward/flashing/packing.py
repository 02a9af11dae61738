"""Writes the one file that firmware/packed.py reads."""

import zlib
from collections.abc import Collection

_ENTRY = 32
_WINDOW_BITS = 12  # the board needs a buffer of this size while it boots


def module_name(path: str) -> str:
    return path.rpartition(".")[0].removesuffix("/__init__").replace("/", ".")


def pack(modules: dict[str, bytes], resident: Collection[str] | None = None) -> bytes:
    """`modules` go by their paths. All stay loaded, unless `resident` names those that do."""
    index, streams = "", b""
    for path, data in modules.items():
        name = module_name(path)
        index += f"{1 + _ENTRY * len(modules) + len(streams):06} {name} ".ljust(_ENTRY)
        stays = resident is None or name in resident
        streams += b"Z" + zlib.compress(data, 9, -_WINDOW_BITS) if stays else data
    if len(index) != _ENTRY * len(modules):
        raise ValueError("a module's name is too long for the index")
    return bytes([len(modules)]) + index.encode() + streams
