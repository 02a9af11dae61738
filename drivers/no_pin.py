"""Fills the place of a switch that a board does not have."""


class NoPin:
    def on(self) -> None:
        pass

    def off(self) -> None:
        pass
