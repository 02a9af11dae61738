"""Our own CAN frames. `cellward dbc` prints their layout."""

from struct import pack_into

from micropython import const

from bms.protocols.summary import fill
from bms.readings import UNKNOWN_DC

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.core import Bms

KBPS = const(500)
PERIOD_MS = const(250)

_CELLS = const(8)  # ids count from the base; the summary's rows come first
_PROBES = const(9)
_LONGEST_CYCLE = const(12)  # rounds in which every cell and probe is sent, however many


def frames(bms: "Bms", data: "bytearray | memoryview") -> "Iterator[int | None]":
    r, settings = bms.readings, bms.settings
    counter = slow = group = 0
    while True:
        for n in range(4):  # the pack and its limits, then two of the other six rows
            row = n if n < 2 else n + slow
            fill(bms, row, "<4H", data, 0)
            if n < 2:
                data[7] = counter
            yield settings.can_base_id + row
        counter = counter + 1 & 0xFF
        slow = (slow + 2) % 6

        for _ in range(max(3, (len(r.cell_mv) + len(r.temp_dc)) // (3 * _LONGEST_CYCLE) + 1)):
            cell_groups = (len(r.cell_mv) + 2) // 3
            if 3 * (group - cell_groups) >= len(r.temp_dc):
                group = 0
            is_cells = group < cell_groups
            values = r.cell_mv if is_cells else r.temp_dc
            count = len(values) if (r.cells_valid if is_cells else r.temps_valid) else 0
            data[0] = group if is_cells else group - cell_groups
            data[1] = 0
            for n in range(3):
                i = 3 * data[0] + n
                value = values[i] if i < count else -1 if is_cells else UNKNOWN_DC
                pack_into("<H", data, 2 + 2 * n, value & 0xFFFF)
                if is_cells and i < count:
                    data[1] |= bms.outputs.bleed[i] << n
            group += 1
            yield settings.can_base_id + (_CELLS if is_cells else _PROBES)
        yield None
