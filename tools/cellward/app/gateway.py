"""Shares one console among the app's visitors, and holds each to what it may do."""

import dataclasses
import threading
import time
from collections.abc import Callable

from cellward.client.console import Console, Refused, check_command

_READING = {"status", "cells", "temperatures", "faults", "info", "log", "get", "settings", "help"}
_CHANGING = {"set", "preset", "clear"}
_UNLOCK_S = 300  # as on the wireless console


@dataclasses.dataclass
class Visitor:
    """A remote one is treated as the wireless console is, whichever console the port leads to."""

    remote: bool
    unlocked_until: float = 0

    def locked(self) -> bool:
        return self.remote and time.monotonic() >= self.unlocked_until


class Gateway:
    def __init__(self, console: Console) -> None:
        self.console = console
        self._turn = threading.Lock()

    def ask(self, visitor: Visitor, command: str, emit: Callable[[str], None]) -> None:
        """Pass each line of the reply to `emit`."""
        check_command(command)
        name, *words = command.lower().replace("=", " ").split() or [""]
        if name in _CHANGING:
            _require_unlock(visitor)
        elif name == "pin":
            if visitor.remote:
                raise Refused("the PIN can only be set over USB, not through a network")
        elif name not in _READING | {"unlock", "lock"}:
            raise Refused("the app does not pass on that command")
        with self._turn:
            if name == "unlock" and visitor.remote:
                # The wired console says ok to any `unlock`, so the PIN has to be checked apart.
                self.console.ask(" ".join(["verify", *words]))
                visitor.unlocked_until = time.monotonic() + _UNLOCK_S
            elif name == "lock":
                visitor.unlocked_until = 0
            for line in self.console.lines(command):
                emit("locked=1" if line == "locked=0" and visitor.locked() else line)

    def change(self, visitor: Visitor, values: dict[str, str]) -> None:
        """In one turn, so that no other visitor's `set` can land between `begin` and `commit`."""
        _require_unlock(visitor)
        with self._turn:
            self.console.change(values)


def _require_unlock(visitor: Visitor) -> None:
    if visitor.locked():
        raise Refused("this connection is read-only; unlock it with the PIN")
