"""What a display of two lines of 16 characters shows, one screen after the other."""

from micropython import const

from bms.decimals import decimal
from bms.demand import CHARGE
from bms.faults import ACTIVE, WARNING
from bms.readings import UNKNOWN_DC

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.core import Bms

# The places in `turns`.
_CELL = const(0)
_CAUSE = const(1)
_WAS_CAUSE = const(2)


class Screens:
    """The cells take turns. While something is held back, every other screen names a cause."""

    def __init__(self, bms: "Bms", turns: "list[int] | None" = None) -> None:
        """`turns` is the `turns` of an earlier one, to go on where that has stopped."""
        self._bms = bms
        self.turns = turns or [-1, -1, False]

    def next(self) -> "tuple[str, str]":
        turns = self.turns
        causes = [] if turns[_WAS_CAUSE] else list(self._causes())
        turns[_WAS_CAUSE] = bool(causes)
        if causes:
            turns[_CAUSE] = (turns[_CAUSE] + 1) % len(causes)
            return causes[turns[_CAUSE]]
        return self._pack(), self._next_cell()

    def _pack(self) -> str:
        r, gauge = self._bms.readings, self._bms.gauge
        if not (r.cells_valid and r.current_valid):
            return self._bms.state()
        volts = decimal(r.pack_mv, 3, int(r.pack_mv < 99_950))
        amps = decimal(r.current_ma, 3, int(abs(r.current_ma) < 9950))
        return "%sV %sA %s" % (volts, amps, "%d%%" % ((gauge.soc_bp + 50) // 100) * gauge.known)

    def _next_cell(self) -> str:
        r = self._bms.readings
        if not r.cells_valid:
            return ""
        self.turns[_CELL] = cell = (self.turns[_CELL] + 1) % len(r.cell_mv)
        dc = r.temp_dc[cell] if len(r.temp_dc) == len(r.cell_mv) else r.temp_max_dc
        degrees = decimal(dc, 1, 0) + "C" if r.temps_valid and dc != UNKNOWN_DC else ""
        return "#%d %sV %s" % (cell + 1, decimal(r.cell_mv[cell], 3, 3), degrees)

    def _causes(self) -> "Iterator[tuple[str, str]]":
        bms = self._bms
        r, demand = bms.readings, bms.demand
        for level, mark in ((ACTIVE, "!"), (WARNING, "?")):
            for fault in bms.faults.all:
                if fault.level == level:
                    yield self._named(mark, fault.name)
        if demand.hold().left_ms and demand.cut_by and not demand.cut_by.level:
            yield self._named("wait", demand.cut_by.name)
        if r.key and r.charger:
            yield "no driving", "while plugged in"
        if demand.asked == CHARGE and bms.charging.full:
            yield "no charging", "the pack is full"
        if demand.asked & demand.peer_blocks:
            yield "switched off", "over the bus"
        if hasattr(bms.sequence, "stopped_chargers"):
            for cell, why in bms.sequence.stopped_chargers():
                yield "charger %d off" % cell, "its cell is " + why

    def _named(self, mark: str, name: str) -> "tuple[str, str]":
        r = self._bms.readings
        first, _, rest = name.partition("_")
        if mark != "wait" and first == "cell" and r.cells_valid and "probe" not in rest:
            first += " %d" % (1 + (r.highest_cell if rest == "overvoltage" else r.lowest_cell))
        return mark + " " + first, rest.replace("_", " ")
