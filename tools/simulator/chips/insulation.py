"""The insulation bridge: two relays, Rm, and an inverting amplifier on the chassis."""

REFERENCE_V = 1.65
HEALTHY_OHM = 20e6

_RM_OHM = 600e3
_RS_OHM = 6.8e3


class InsulationBridge:
    def __init__(self) -> None:
        self.ohm = {"pos": HEALTHY_OHM, "neg": HEALTHY_OHM}
        self.relay_pos = self.relay_neg = False

    def output_v(self, pack_v: float) -> float:
        if self.relay_pos == self.relay_neg:
            return REFERENCE_V
        near, far = self.ohm["pos"], self.ohm["neg"]
        if self.relay_neg:
            near, far, pack_v = far, near, -pack_v
        terminal_v = (pack_v / far + REFERENCE_V / _RM_OHM) / (1 / near + 1 / far + 1 / _RM_OHM)
        return REFERENCE_V - (terminal_v - REFERENCE_V) * _RS_OHM / _RM_OHM
