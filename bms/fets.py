"""Switches a discharge FET and a charge FET, back to back between the pack and one port.

Each blocks one direction only, so a fault turns off just the FET of its own direction. The
other direction then flows through that FET's body diode, which heats it, until the fault clears.
"""

from micropython import const

from bms.demand import DRIVE
from bms.faults import ACTIVE, BRIEF, NO_CHARGE, NO_DISCHARGE
from bms.outputs import CHARGE_POS, DRIVE_ENABLE, MAIN_POS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.demand import Demand
    from bms.faults import Fault, Faults
    from bms.readings import Readings
    from bms.settings import Settings

_LEAK_MS = const(1500)  # well over the age of a current reading


class Sequence:
    """MAIN_POS is the discharge FET, and CHARGE_POS the charge FET."""

    def __init__(
        self, settings: "Settings", readings: "Readings", faults: "Faults", demand: "Demand"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self._demand = demand
        self._leak_ms = self.switches = 0
        self.state = "idle"
        self.busy = False
        faults.discharge_overcurrent.rule |= BRIEF  # it ends with the load, not with time

    def step(self, dt_ms: int) -> None:
        r, s, demand = self._readings, self._settings, self._demand
        flow_ma = r.current_ma if r.current_valid and abs(r.current_ma) > s.rest_current_ma else 0
        self._watch_leak(dt_ms, flow_ma)
        self._hold_overload()
        if r.cells_valid:
            self._release_early(flow_ma)

        blocked = self._faults.blocked | demand.peer_blocks
        if flow_ma < 0 and r.cell_max_mv <= s.cell_ov_mv:
            blocked &= ~NO_CHARGE  # spare the body diode, as on a whole ride in the cold
        self.switches = 0
        self.state = "idle"
        if demand.mode:
            self.state = "drive" if demand.mode == DRIVE else "charge"
            self.switches = (
                (0 if blocked & NO_DISCHARGE else MAIN_POS)
                | (0 if blocked & NO_CHARGE else CHARGE_POS)
                | (DRIVE_ENABLE if demand.mode == DRIVE else 0)
            )
        elif demand.asked == DRIVE and self._faults.discharge_overcurrent.level == ACTIVE:
            # The load stays enabled behind the open FETs, or it would seem to have been removed.
            self.state, self.switches = "fault", DRIVE_ENABLE

    def _watch_leak(self, dt_ms: int, flow_ma: int) -> None:
        """A current through a FET that is off: it has failed short."""
        leaks = flow_ma and not self.switches & (CHARGE_POS if flow_ma > 0 else MAIN_POS)
        self._leak_ms = min(self._leak_ms + dt_ms, _LEAK_MS) if leaks else 0
        self._faults.contactor_welded.when(self._leak_ms == _LEAK_MS)

    def _hold_overload(self) -> None:
        r, overcurrent = self._readings, self._faults.discharge_overcurrent
        if r.overload_tripped or (overcurrent.level == ACTIVE and r.short_present):
            overcurrent.trip()

    def _release_early(self, flow_ma: int) -> None:
        """Back within its limit, a load ends an overvoltage and a charger an undervoltage."""
        r, s, faults = self._readings, self._settings, self._faults
        if flow_ma < 0 and r.cell_max_mv <= s.cell_ov_mv and r.pack_mv <= s.pack_ov_mv:
            _release(faults.cell_overvoltage)
            _release(faults.pack_overvoltage)
        elif flow_ma > 0 and r.charger and r.cell_min_mv >= s.cell_uv_mv:
            _release(faults.cell_undervoltage)
            if r.pack_mv >= s.pack_uv_mv:
                _release(faults.pack_undervoltage)


def _release(fault: "Fault") -> None:
    if fault.level == ACTIVE:
        fault.release()
