"""Random numbers that are the same on every Python, so that a seed fixes a whole trace."""


class Dice:
    def __init__(self, seed: int) -> None:
        self._state = (seed * 2654435761 + 12345) % 2147483646 + 1

    def fraction(self) -> float:
        self._state = self._state * 48271 % 2147483647
        return self._state / 2147483647

    def below(self, limit: int) -> int:
        return int(self.fraction() * limit)

    def gauss(self) -> float:
        """Close to a standard normal, and never beyond 3.5."""
        return (sum(self.fraction() for _ in range(4)) - 2) * 1.732

    def fork(self) -> "Dice":
        """A stream of its own, so that one model's draws do not shift another's."""
        return Dice(self.below(1 << 30))
