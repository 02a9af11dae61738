"""The pins that connect the pack: contactor coils and drive-enable."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Switch


class Coils:
    """`pins` are outputs that are already off, in the order of the mask's bits."""

    def __init__(self, pins: "tuple[Switch, ...]") -> None:
        self._pins = pins
        self._mask = 0
        self.locked = False

    def write(self, mask: int) -> None:
        if mask == self._mask or self.locked:
            return
        self._mask = mask
        pins = self._pins
        for bit in range(len(pins)):  # break before make
            if not mask >> bit & 1:
                pins[bit].off()
        for bit in range(len(pins)):
            if mask >> bit & 1:
                pins[bit].on()
        if self.locked:  # the interrupt came between those lines
            self.drop()

    def drop(self) -> None:
        """Switch everything off until `locked` is cleared. Safe in a hard interrupt."""
        self.locked = True
        self._mask = 0
        try:
            for pin in self._pins:
                pin.off()
        except KeyboardInterrupt:  # it can come between any two pins, in an interrupt too
            self.drop()
