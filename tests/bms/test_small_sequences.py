"""The FET and relay sequences with a locked heap. tests/boards has their rules, from the pins."""

import micropython

from bms.core import Bms
from bms.outputs import CHARGE_POS, DRIVE_ENABLE, MAIN_POS, Outputs
from bms.readings import Readings
from bms.settings import Settings
from logic import change
from unit import cases, equal

ALL_CHARGERS = 0x1F << 6


class Board:
    GROUPS = ("relay",)
    DEFAULTS = RANGES = {}

    def __init__(self, sequence):
        self.SEQUENCE = sequence

    def objection(self, setting):
        return None


@cases(
    ("bms.fets", MAIN_POS | CHARGE_POS | DRIVE_ENABLE, MAIN_POS | CHARGE_POS, 0),
    ("bms.relay", MAIN_POS | DRIVE_ENABLE, CHARGE_POS | ALL_CHARGERS, CHARGE_POS | 0x1E << 6),
)
def test_a_ride_a_charge_and_a_fault_allocate_nothing(sequence, driving, charging, one_full):
    settings, r, outputs = Settings(Board(sequence)), Readings(), Outputs()
    change(settings, chemistry="lfp", cells=5, capacity_ah=40)
    r.resize(5, 5)
    r.assign_probes("c")
    outputs.bleed = bytearray(5)
    for cell in range(5):
        r.cell_mv[cell], r.probe_dc[cell] = 3300, 250
    r.current_valid = r.inputs_valid = True
    bms = Bms(settings, r, outputs)

    def run():
        micropython.heap_lock()
        try:
            for _ in range(24):
                r.judge_cells(0)
                r.judge_temperatures(0, True)
                r.link_mv = r.pack_mv if outputs.switches & MAIN_POS else 0
                bms.step(250)
        finally:
            micropython.heap_unlock()
        return outputs.switches

    r.key = True
    equal(run(), driving)
    r.charger = True
    equal(run(), charging)
    r.cell_mv[0] = 3650 if one_full else 3700  # full, or past cell_ov_mv
    equal(run(), one_full)
    r.charger = r.key = False
    equal(run(), 0)
