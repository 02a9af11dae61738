"""Our pack in the terms of other makers' protocols, which expect two FETs and cell probes."""

from micropython import const

from bms.faults import ACTIVE, NO_CHARGE, NO_DISCHARGE
from bms.readings import UNKNOWN_DC

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.core import Bms
    from bms.faults import Fault

_ON_CELLS = const(0x63)  # "c" in probe_roles


def blocks(fault: "Fault", rule: int) -> bool:
    return fault.level == ACTIVE and fault.rule & rule != 0


def fets(bms: "Bms") -> int:
    """Bit 0 while no fault or peer forbids charging, and bit 1 likewise for discharging."""
    return ~(bms.faults.blocked | bms.demand.peer_blocks) & (NO_CHARGE | NO_DISCHARGE)


def cell_probes_dc(bms: "Bms") -> "list[int]":
    """The working probes on the cells. Tools would take any other for a cell's."""
    r = bms.readings
    pairs = zip(r.probe_roles, r.temp_dc)
    return [dc for role, dc in pairs if role == _ON_CELLS and dc != UNKNOWN_DC]


def bleeding(bms: "Bms", count: int) -> bytearray:
    """`count` bytes, with cell 1 in bit 0 of the first."""
    bits = bytearray(count)
    for i, on in enumerate(bms.outputs.bleed[: 8 * count]):
        bits[i >> 3] |= on << (i & 7)
    return bits


def remaining_mah(bms: "Bms") -> int:
    capacity_mah, soc_bp = bms.gauge.capacity_mah, bms.gauge.soc_bp
    return (capacity_mah // 100 * soc_bp + capacity_mah % 100 * soc_bp // 100) // 100
