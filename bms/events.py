"""Takes a snapshot at each event, and queues it for the stored log without allocating."""

import struct

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge
    from bms.readings import Readings

# kind, cause, boot number, seconds since boot, pack in 0.1 V, current in 0.1 A,
# lowest and highest cell in mV, hottest cell in degC, charge in 0.5 %, the suspect cell.
FORMAT = "<BBHIHhHHbBB"
SIZE = const(19)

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


class Events:
    def __init__(self, readings: "Readings", gauge: "Gauge") -> None:
        self._readings = readings
        self._gauge = gauge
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
            min((r.temp_max_dc + 5) // 10, 127) if r.temps_valid else -128,
            (self._gauge.soc_bp + 25) // 50 if self._gauge.known else 255,
            1 + (r.highest_cell if high else r.lowest_cell) if cells else 0,
        )
        self.waiting += 1

    def oldest(self, boot: int) -> bytes:
        entry = self._queue[self._first * SIZE : (self._first + 1) * SIZE]
        struct.pack_into("<H", entry, 2, boot & 0xFFFF)
        return bytes(entry)

    def drop_oldest(self) -> None:
        self._first = (self._first + 1) % _QUEUE
        self.waiting -= 1
