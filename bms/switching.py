"""What every switch sequence has: stages, failed closings, their cool-down and the lock-out."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.demand import Demand
    from bms.faults import Fault, Faults
    from bms.readings import Readings
    from bms.settings import Settings

BREAK_MA = const(2000)  # breaking less than this does not wear a contact

_ATTEMPTS = const(3)
_PROVEN_MS = const(10_000)  # a closing that has lasted this long was a success
_LONGEST_MS = const(60_000)


class Switching:
    """A board's `Sequence` adds `_advance`, which sets `switches` as `demand` asks."""

    ONE_WAY = False  # it can block one direction and pass the other
    CHARGER_PER_CELL = False  # it stops a hot cell's charger by itself

    if TYPE_CHECKING:

        def _advance(self, dt_ms: int) -> None: ...

    def __init__(
        self, settings: "Settings", readings: "Readings", faults: "Faults", demand: "Demand"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self._demand = demand
        self._failures = self._asked = 0
        self._set(0, "idle")

    def step(self, dt_ms: int) -> None:
        if self._stage_ms < _LONGEST_MS:
            self._stage_ms += dt_ms
        faults, asked = self._faults, self._demand.asked
        if faults.blocked:
            # Their time to clear is the cool-down, which no cycle of the key shortens.
            faults.precharge_slow.when(False)
            faults.precharge_fast.when(False)
            faults.contactor_open.when(False)
            if faults.closing_locked.level and asked and asked != self._asked:  # key or plug cycled
                faults.closing_locked.release()
        self._asked = asked
        self._advance(dt_ms)

    def _set(self, switches: int, state: str) -> None:
        self.switches = switches
        self.state = state
        self.busy = state in ("precharge", "stopping")  # wants its next step soon
        self._stage_ms = 0
        self._wrong_ms = 0  # for how long a witness has contradicted the switches

    def _open(self) -> None:
        self._set(0, "idle")

    def _fail(self, fault: "Fault") -> None:
        fault.trip()
        self._failures = (self._failures + 1) % _ATTEMPTS
        if not self._failures:
            self._faults.closing_locked.trip()
        self._open()

    def _watch_closed(self, dt_ms: int, apart: bool, patience_ms: int) -> None:
        """`apart` if the two sides of a closed contact differ."""
        self._wrong_ms = self._wrong_ms + dt_ms if apart else 0
        if self._wrong_ms >= patience_ms:
            self._fail(self._faults.contactor_open)
        elif self._stage_ms >= _PROVEN_MS and not apart:
            self._failures = 0
