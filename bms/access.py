"""The PIN of the wireless console, and the lockout after wrong guesses."""

from micropython import const

_FREE_GUESSES = const(3)
_FIRST_LOCKOUT_MS = const(30_000)
_DOUBLINGS = const(11)  # up to 17 hours


class Access:
    def __init__(self) -> None:
        self.pin = ""  # none: the wireless console stays read-only
        self.failures = 0
        self.lockout_ms = self.unlocked_ms = 0

    def step(self, dt_ms: int) -> None:
        if self.lockout_ms:
            self.lockout_ms = max(0, self.lockout_ms - dt_ms)
        if self.unlocked_ms:
            self.unlocked_ms = max(0, self.unlocked_ms - dt_ms)

    def set_failures(self, failures: int) -> None:
        self.failures = min(failures, _FREE_GUESSES + _DOUBLINGS)
        excess = self.failures - _FREE_GUESSES
        self.lockout_ms = _FIRST_LOCKOUT_MS << excess if excess >= 0 else 0

    def dump(self) -> bytes:
        return bytes((self.failures,)) + self.pin.encode()

    def restore(self, record: "bytes | None") -> None:
        """A restart begins the lockout again, in full."""
        if record:
            self.set_failures(record[0])
            self.pin = record[1:].decode()
