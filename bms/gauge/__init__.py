"""The state of charge, counted from the rested voltage."""

import struct

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.readings import Readings
    from bms.settings import Settings

# Rested millivolts at 0, 10, ... 100 %.
_LITHIUM_ION_MV = (2900, 3380, 3500, 3590, 3660, 3750, 3850, 3930, 4030, 4080, 4190)
_LFP_MV = (2500, 3190, 3240, 3270, 3290, 3300, 3310, 3320, 3330, 3340, 3550)


class Gauge:
    def __init__(self, settings: "Settings") -> None:
        self._settings = settings
        self._rest = 0
        self.known = False
        self.soc_bp = self.cycles = self.energy_in_wh = self.energy_out_wh = 0
        self.health_bp = 10_000
        self.to_full_s = self.to_empty_s = -1

    def configure(self) -> None:
        self.capacity_mah: int = self._settings.capacity_mah

    def step(self, dt_ms: int, readings: "Readings", bleed_ma: int) -> None:
        if not self.known and readings.cells_valid:
            curve = _LFP_MV if self._settings.chemistry == "lfp" else _LITHIUM_ION_MV
            for i in range(10):
                span_mv = curve[i + 1] - curve[i]
                above_mv = max(0, min(readings.cell_mean_mv - curve[i], span_mv))
                self.soc_bp += 1000 * above_mv // span_mv
            self.known = True
        elif self.known and readings.current_valid:
            self._rest += (readings.current_ma - bleed_ma) * dt_ms
            per_bp = 360 * self.capacity_mah
            self.soc_bp = max(0, min(self.soc_bp + self._rest // per_bp, 10_000))
            self._rest %= per_bp

    def dump(self) -> bytes:
        return struct.pack("<BH", 0, self.soc_bp)

    def restore(self, record: bytes) -> None:
        self.soc_bp = struct.unpack("<BH", record)[1]
        self.known = True

    def use_profile(self, record: "bytes | None") -> None:
        """Counting needs no profile."""
