"""The pack in rows of four 16-bit words. A row is one CAN frame, or four Modbus registers."""

from struct import pack_into

from micropython import const

from bms.faults import ACTIVE, WARNING
from bms.outputs import DRIVE_ENABLE
from bms.protocols import fit
from bms.readings import UNKNOWN_DC

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.core import Bms

# A state is sent as its place here, so new ones go at the end.
STATES = (
    "starting",
    "idle",
    "precharge",
    "drive",
    "charge",
    "stopping",
    "full",
    "hold",
    "fault",
    "setup",
    "sleep",
)

_UNKNOWN = const(0xFFFF)
_UNKNOWN_SIGNED = const(0x8000)


def fill(bms: "Bms", row: int, layout: str, data: "bytearray | memoryview", at: int) -> None:
    """`layout` is "<4H" or ">4H"."""
    r, gauge = bms.readings, bms.gauge
    a = b = c = d = _UNKNOWN
    if row == 0:
        if r.cells_valid:
            a = fit(r.pack_mv, 100)
        b = fit(r.current_ma, 100, -0x7FFF, 0x7FFF) if r.current_valid else _UNKNOWN_SIGNED
        if gauge.known:
            c = fit(gauge.soc_bp, 10)
        d = STATES.index(bms.state())
    elif row == 1:
        limits = bms.limits
        a = b = 0
        if limits.known:  # rounded down, as they are limits
            a, b, c = limits.charge_ma // 100, limits.discharge_ma // 100, limits.charge_mv // 100
        d = (
            bms.faults.blocked & 3
            | bms.demand.peer_blocks << 2
            | r.key << 4
            | r.charger << 5
            | (bms.outputs.switches & DRIVE_ENABLE != 0) << 6
            | bool(bms.balancer.bleeding) << 7
        )
    elif row == 2:
        if r.cells_valid:
            a, b = r.cell_min_mv, r.cell_max_mv
            c, d = r.lowest_cell + 1, r.highest_cell + 1
    elif row == 3:
        a = b = c = d = UNKNOWN_DC
        if r.temps_valid:
            a, b = r.temp_min_dc, r.temp_max_dc
            c, d = r.board_dc, r.contactor_dc
    elif row == 4:
        if gauge.known:
            a, b, c = fit(gauge.health_bp, 10), fit(gauge.capacity_mah, 100), fit(gauge.cycles, 1)
        if bms.insulation and bms.insulation.known:
            d = fit(bms.insulation.ohm, 1000)
    elif row == 5:
        a, b = len(r.cell_mv), len(r.temp_dc)
        if gauge.known and gauge.to_full_s >= 0:
            c = fit(gauge.to_full_s, 60)
        if gauge.known and gauge.to_empty_s >= 0:
            d = fit(gauge.to_empty_s, 60)
    else:
        a = b = c = d = 0
    pack_into(layout, data, at, a & 0xFFFF, b & 0xFFFF, c & 0xFFFF, d & 0xFFFF)
    if row > 5:  # a bit for each row of the fault table
        level = ACTIVE if row == 6 else WARNING
        swap = layout == ">4H"
        bit = 0
        for fault in bms.faults.all:
            if fault.level == level:
                data[at + (bit >> 3 ^ swap)] |= 1 << (bit & 7)
            bit += 1  # noqa: SIM113 (enumerate allocates)
