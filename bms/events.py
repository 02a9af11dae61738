"""Takes a snapshot at each event, and queues it for the stored log without allocating."""

import struct

from micropython import const

from bms.readings import UNKNOWN_DC

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Faults
    from bms.gauge import Gauge
    from bms.readings import Readings

# kind, cause, boot number, seconds since boot, pack in 0.1 V, current in 0.1 A,
# lowest and highest cell in mV, hottest cell in degC, charge in 0.5 %, the suspect cell,
# and for a fault of temperature its probe and that one's degC. Older entries lack the last two.
FORMAT = "<BBHIHhHHbBBBb"
SIZE = const(21)
NO_TEMPERATURE = const(-128)

# The kinds. The cause of FAULT and CUT is a row of the fault table; that of the others follows.
BOOT = const(0)
FAULT = const(1)
CUT = const(2)
OPEN = const(3)
CLEARED = const(4)

POWER_ON = const(0)
WATCHDOG = const(1)
KEY_OFF = const(2)
PLUGGED_IN = const(3)
UNPLUGGED = const(4)
FULL = const(5)
PEER = const(6)
OWNER = const(7)

_QUEUE = const(8)


def _degrees(dc: int) -> int:
    return max(NO_TEMPERATURE, min((dc + 5) // 10, 127))


def _blamed_probe(r: "Readings", fault: str) -> int:
    """The index of the probe whose reading trips that fault, or -1."""
    failed, cold = fault.endswith("probe_failed"), fault.endswith("undertemp")
    if not (failed or cold or fault.endswith("overtemp")):
        return -1
    roles = b"b" if fault == "board_overtemp" else b"k" if fault == "contactor_overtemp" else b"c"
    blamed, worst = -1, UNKNOWN_DC
    for i in range(len(r.probe_roles)):
        role, dc = r.probe_roles[i], r.temp_dc[i]
        if role == roles[0] or (fault == "probe_failed" and role != ord("-")):
            if failed and dc != r.probe_dc[i]:
                return i
            if not failed and dc != UNKNOWN_DC and (-dc if cold else dc) > worst:
                blamed, worst = i, -dc if cold else dc
    return blamed


class Events:
    def __init__(
        self, readings: "Readings", gauge: "Gauge", faults: "Faults | None" = None
    ) -> None:
        self._readings = readings
        self._gauge = gauge
        self._faults = faults
        self._queue = bytearray(_QUEUE * SIZE)
        self._first = 0
        self._ms = 0
        self.uptime_s = 0
        self.waiting = 0

    def step(self, dt_ms: int) -> None:
        self._ms += dt_ms
        if self._ms >= 1000:
            self.uptime_s += self._ms // 1000
            self._ms %= 1000

    def add(self, kind: int, cause: int) -> None:
        """A full queue keeps its oldest events: they hold the first cause."""
        if self.waiting == _QUEUE:
            return
        r = self._readings
        cells = r.cells_valid
        high = r.cell_max_mv - r.cell_mean_mv > r.cell_mean_mv - r.cell_min_mv
        probe, probe_dc = -1, UNKNOWN_DC
        if self._faults and kind in (FAULT, CUT):
            name = self._faults.all[cause].name
            probe = _blamed_probe(r, name)
            if probe >= 0:
                probe_dc = r.probe_dc[probe] if "probe" in name else r.temp_dc[probe]
            if name == "board_overtemp" and r.die_dc > probe_dc:
                probe, probe_dc = -1, r.die_dc
        struct.pack_into(
            FORMAT,
            self._queue,
            (self._first + self.waiting) % _QUEUE * SIZE,
            kind,
            cause,
            0,  # the log numbers the boots
            self.uptime_s,
            (r.pack_mv + 50) // 100 if cells else 0,
            (r.current_ma + 50) // 100 if r.current_valid else -32768,
            r.cell_min_mv if cells else 0,
            r.cell_max_mv if cells else 0,
            _degrees(r.temp_max_dc) if r.temps_valid else NO_TEMPERATURE,
            (self._gauge.soc_bp + 25) // 50 if self._gauge.known else 255,
            1 + (r.highest_cell if high else r.lowest_cell) if cells else 0,
            1 + probe,
            _degrees(probe_dc),
        )
        self.waiting += 1

    def oldest(self, boot: int) -> bytes:
        entry = self._queue[self._first * SIZE : (self._first + 1) * SIZE]
        struct.pack_into("<H", entry, 2, boot & 0xFFFF)
        return bytes(entry)

    def drop_oldest(self) -> None:
        self._first = (self._first + 1) % _QUEUE
        self.waiting -= 1
