"""Times each fault of the fault table, and knows what they block between them."""

from micropython import const

from bms.loader import borrow

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from seams import FaultName

# The bits of a fault's rule.
NO_CHARGE = const(1)
NO_DISCHARGE = const(2)
NO_START = const(4)  # no new closing and no charger, but a ride may go on
EMERGENCY = const(8)  # open without waiting for the current to fall
LATCHED = const(16)  # stays, across restarts too, until the owner clears it
KEPT = const(32)  # clears by itself, but a restart must not hide it; alone, it marks a warning
STRICT = const(64)  # while past its limit, it blocks even a short pulse of regeneration
BRIEF = const(128)  # the cells were not stressed, so a cut needs no long hold
NO_GAIN = const(256)  # while past its limit, the ledger sums the charge that still comes in

# A fault's level.
CLEAR = const(0)
WARNING = const(1)
ACTIVE = const(2)

# A timer runs down 8 times slower than up, so a value that keeps crossing its limit trips too.
_DRAIN_SHIFT = const(3)


class Fault:
    def __init__(
        self, faults: "Faults", name: "FaultName", rule: int, delay_ms: int, release_ms: int
    ) -> None:
        self._faults = faults
        self.name = name
        self.rule = rule
        self.delay_ms = delay_ms
        self._release_ms = release_ms
        self.level = CLEAR
        self.present = False  # the cause of an active fault is still there
        self.timer_ms = 0

    def watch(self, excess: int, warning_margin: int, release_margin: int) -> None:
        """Judge a value that is `excess` past its limit, or inside it if that is negative.

        While the value is unknown, do not call this: the fault then neither trips nor clears.
        """
        faults = self._faults
        if excess > 0:
            faults.looming |= self.rule
        if self.level == ACTIVE:
            self.present = excess > -release_margin
            if self.present or self.rule & LATCHED:
                self.timer_ms = 0
            else:
                self.timer_ms += faults.dt_ms
                if self.timer_ms >= self._release_ms:
                    self.release()
        elif excess > 0:
            self.level = WARNING
            self.timer_ms += faults.dt_ms
            if self.timer_ms >= self.delay_ms:
                self.trip()
        else:
            self.level = WARNING if excess > -warning_margin else CLEAR
            if self.timer_ms:
                self.timer_ms = max(0, self.timer_ms - (faults.dt_ms >> _DRAIN_SHIFT))

    def when(self, condition: object) -> None:
        """Judge a cause that is either there or not."""
        if condition or self.level or self.timer_ms:
            self.watch(1 if condition else 0, 0, 0)

    def warn(self, condition: object) -> None:
        """For a row that is only ever a warning."""
        level = WARNING if condition else CLEAR
        if level != self.level:
            self.level = level
            self._faults.changed(self)

    def trip(self) -> None:
        self.timer_ms = 0
        if self.level != ACTIVE:
            self.level = ACTIVE
            self._faults.changed(self)

    def release(self) -> None:
        self.timer_ms = 0
        self.level = CLEAR
        self._faults.changed(self)


class Faults:
    """Each row of the table is an attribute: `faults.cell_overvoltage`."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Fault: ...

    def __init__(self, on_trip: "Callable[[Fault], None]") -> None:
        rows = borrow("bms.tables.faults").ROWS
        self.all = tuple(Fault(self, *row[:4]) for row in rows)
        for fault in self.all:
            setattr(self, fault.name, fault)
        self._on_trip = on_trip
        self.dt_ms = 0
        self.blocked = 0  # the rules of all active faults together
        self.looming = 0  # the same for faults whose value is past its limit in this step
        self.unsaved = False  # dump() would give something new

    def begin_step(self, dt_ms: int) -> None:
        self.dt_ms = dt_ms
        self.looming = 0

    def changed(self, fault: Fault) -> None:
        if fault.rule & (LATCHED | KEPT):
            self.unsaved = True
        if fault.level == ACTIVE:
            self.blocked |= fault.rule
            self._on_trip(fault)
            return
        self.blocked = 0
        for other in self.all:
            if other.level == ACTIVE:
                self.blocked |= other.rule

    def first(self, rule: int) -> "Fault | None":
        """An active fault whose rule has any of these bits."""
        if self.blocked & rule:
            for fault in self.all:
                if fault.level == ACTIVE and fault.rule & rule:
                    return fault
        return None

    def names(self, level: int = ACTIVE) -> str:
        return "|".join(fault.name for fault in self.all if fault.level == level)

    def clear_latched(self) -> None:
        for fault in self.all:
            if fault.level == ACTIVE and fault.rule & LATCHED and not fault.present:
                fault.release()

    def dump(self) -> bytes:
        """The row numbers of the faults that must outlast a restart."""
        return bytes(
            number
            for number, fault in enumerate(self.all)
            if fault.level == _kept_level(fault) and fault.rule & (LATCHED | KEPT)
        )

    def restore(self, record: bytes) -> None:
        for number in record:
            if number < len(self.all):
                fault = self.all[number]
                fault.level = _kept_level(fault)
                self.blocked |= fault.rule


def _kept_level(fault: Fault) -> int:
    return WARNING if fault.rule == KEPT else ACTIVE
