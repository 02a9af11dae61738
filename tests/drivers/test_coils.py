from drivers.coils import Coils
from unit import cases, equal


class Pin:
    """Ctrl-C arrives just before it goes off, so many times."""

    def __init__(self):
        self.level = self.interruptions = 0

    def on(self):
        self.level = 1

    def off(self):
        if self.interruptions:
            self.interruptions -= 1
            raise KeyboardInterrupt
        self.level = 0


@cases((0, 1), (2, 1), (5, 3))
def test_ctrl_c_cannot_cut_a_drop_short(place, times):
    pins = tuple(Pin() for _ in range(6))
    coils = Coils(pins)
    coils.write(0b111111)
    pins[place].interruptions = times
    coils.drop()
    equal([pin.level for pin in pins], [0] * 6)
