"""Imports by name, so that what is not in use costs no RAM."""

import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# What an import must leave free. It can be tried again, but its module's work cannot.
_WORKING_GAPS = const(6)
_WORKING_BYTES = const(224)
_HEADER_BYTES = const(32)  # what an object or a stored record may add

#: The last of these is asked to free some of the heap, and returns true if it could.
donors: "list[Callable[[], bool]]" = []


def load(name: str) -> "Any":
    """Import a module and keep it. Where that is only for speed, call this at each use and hold
    on to nothing: a board that is short of heap may then drop the module (firmware/packed.py)."""
    if name not in sys.modules:
        _with_room(__import__, name)
        [make_room(_WORKING_BYTES) for _ in range(_WORKING_GAPS)]  # all at once
    return sys.modules[name]


def borrow(name: str) -> "Any":
    """Import a module that the collector may take back once the caller lets go of it."""
    if name in sys.modules:
        return sys.modules[name]
    module = load(name)
    let_go(name)
    return module


def make_room(size: int) -> object:
    """See to a gap for `size` bytes, if one can be had. It opens when the result is dropped."""
    try:
        return _with_room(bytearray, size + _HEADER_BYTES)
    except MemoryError:
        return None


def _with_room(work: "Callable[[Any], object]", argument: object) -> object:
    while True:
        try:
            return work(argument)
        except MemoryError:
            if not (donors and donors[-1]()):
                raise


def let_go(name: str) -> None:
    """Forget a module, if it is loaded."""
    if sys.modules.pop(name, None):
        package, _, child = name.rpartition(".")
        if package in sys.modules:
            sys.modules[package].__dict__.pop(child, None)
