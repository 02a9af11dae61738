"""What the logic asks of the board."""

from micropython import const

# The bits of `switches`.
MAIN_NEG = const(1)
PRECHARGE = const(2)
MAIN_POS = const(4)
CHARGE_NEG = const(8)
CHARGE_POS = const(16)
DRIVE_ENABLE = const(32)


class Outputs:
    def __init__(self) -> None:
        self.switches = 0
        self.bleed = bytearray()  # 0 or 1 per cell
        self.floor_mv = 0  # no cell may be bled below this
        self.bridge_pos = self.bridge_neg = False  # the insulation bridge's relays
        self.fan = self.heater = self.slow_charge = False
