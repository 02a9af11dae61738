"""Imports by name, so that what is not in use costs no RAM."""

import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


def load(name: str) -> "Any":
    """Import a module and keep it."""
    __import__(name)
    return sys.modules[name]


def borrow(name: str) -> "Any":
    """Import a module that the collector may take back once the caller lets go of it."""
    if name in sys.modules:
        return sys.modules[name]
    module = load(name)
    del sys.modules[name]
    package, child = name.rsplit(".", 1)
    delattr(sys.modules[package], child)
    return module
