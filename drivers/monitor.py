"""The interface of every cell monitor."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    pass

NEVER_MS = const(1_000_000)  # the age of what has not been read, and where ages stop growing
NO_TEMPERATURE = const(-32768)

# The bits of `alarms`.
OVERVOLTAGE = const(0x04)
UNDERVOLTAGE = const(0x08)
OVERRIDE = const(0x10)  # something outside has forced the chip's switches off
INTERNAL_ERROR = const(0x20)

# The bits of `findings`.
OPEN_WIRE = const(1)
MISCOUNTED = const(2)  # the chip has more cells than it was told
BLEED_UNCONFIRMED = const(4)  # a bleed switch may be on, and the chip cannot be reached


class Monitor:
    """A monitor never raises over a bad bus or chip: its readings simply grow old."""

    DIE_ERROR_DC = 0  # by how much `die_dc` may be too high

    def __init__(self, cells: int, probes: int) -> None:
        self.cells = cells
        self.probes = probes
        self.cell_age_ms = self.temp_age_ms = NEVER_MS
        self.die_dc = NO_TEMPERATURE
        self.alarms = 0  # from the chip's own checks, as of the last scan
        self.findings = 0  # from the driver's
        self.test_bleed = -1  # or a mask of cells that a BQ769x0 bleeds in place of the array's

    def attach(self, cell_mv: "memoryview", probe_dc: "memoryview", bleed: "memoryview") -> None:
        """Take this monitor's slices of the pack's arrays: 'H', 'h' and bytes."""
        self._cell_mv = cell_mv
        self._probe_dc = probe_dc
        self._bleed = bleed

    def scan(self, dt_ms: int) -> None:
        """Refresh the arrays, and set the age of whatever is new to 0."""
        cell_ms, temp_ms = self.cell_age_ms + dt_ms, self.temp_age_ms + dt_ms
        self.cell_age_ms = cell_ms if cell_ms < NEVER_MS else NEVER_MS
        self.temp_age_ms = temp_ms if temp_ms < NEVER_MS else NEVER_MS

    def set_trips(self, over_mv: int, under_mv: int) -> None:
        """Set the chip's own comparators, if it has any."""

    def write_bleed(self) -> None:
        """Make the bleed switches follow the array."""

    def sleep(self) -> None:
        """Stop bleeding and draw as little as possible, until the next scan."""
        self.cell_age_ms = self.temp_age_ms = NEVER_MS
