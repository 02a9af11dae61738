"""An RS-485 line behind a transceiver whose DE and /RE are on one pin."""

from simulator.buses import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.world import World


class Rs485Line(Line):
    """Wrong direction timing loses bytes, as on the wire.

    The peer gets nothing that the board sends with the pin low, and the board gets nothing
    that arrives with the pin high.
    """

    def __init__(self, world: "World") -> None:
        super().__init__(world, 9600)
        self.driving = False
        self.release_us = 0  # the longest from a reply's last bit to the pin going low

    def on_direction(self, level: "int | None") -> None:
        """What to wire to the pin, which has a pull-down."""
        self.pump()
        late_us = self._world.now_us - self.sending_until_us
        if self.driving and not level:
            self.release_us = max(self.release_us, late_us)
            if late_us < 0:
                self.sent = self.sent[: late_us // self.byte_us()]
                self.sending_until_us += late_us
        self.driving = bool(level)

    def pump(self) -> int:
        if self.waiting:
            before = self.received
            super().pump()
            if self.driving:
                self.received = before
        return len(self.received)

    def write(self, data: bytes) -> None:
        if self.driving:
            super().write(data)
