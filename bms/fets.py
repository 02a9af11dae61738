"""Switches a discharge FET and a charge FET, back to back between the pack and one port.

Each blocks one direction only, so a fault turns off just the FET of its own direction. The
other direction then flows through that FET's body diode, which heats it, until the fault clears.

There is no precharge. A controller's empty capacitor trips the monitor's short-circuit
comparator, but keeps the charge of those 200 us. So a few more pulses fill it, and never a short.
"""

from micropython import const

from bms.demand import DRIVE
from bms.faults import ACTIVE, NO_CHARGE, NO_DISCHARGE
from bms.outputs import CHARGE_POS, DRIVE_ENABLE, MAIN_POS
from bms.switching import Switching

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.demand import Demand
    from bms.faults import Fault, Faults
    from bms.readings import Readings
    from bms.settings import Settings

_LEAK_MS = const(1500)  # well over the age of a current reading
_FILLED_MS = const(1000)  # a discharge FET that has stayed on this long is through the inrush
_RUNNING_SHARE = const(8)  # of discharge_oc_a: a controller that draws this is already full
# An idle controller looks like a load to the monitor, so its word counts only for this long.
_OVERLOAD_MS = const(30_000)
_SHORT_MS = const(5000)


class Sequence(Switching):
    """MAIN_POS is the discharge FET, and CHARGE_POS the charge FET."""

    ONE_WAY = True

    def __init__(
        self, settings: "Settings", readings: "Readings", faults: "Faults", demand: "Demand"
    ) -> None:
        Switching.__init__(self, settings, readings, faults, demand)
        self._surges = self._cut_ms = self._last_ma = 0

    def _advance(self, dt_ms: int) -> None:
        r, demand = self._readings, self._demand
        at_rest = not r.current_valid or abs(r.current_ma) <= self._settings.rest_current_ma
        flow_ma = 0 if at_rest else r.current_ma
        self._watch_leak(dt_ms, flow_ma)
        self._watch_surges()
        waits_for_load = self._wait_for_load(dt_ms)
        if r.cells_valid:
            self._release_early(flow_ma)
        self._last_ma = flow_ma

        switches, state = CHARGE_POS if demand.inlet else 0, "idle"
        if waits_for_load and demand.asked == DRIVE:
            # The monitor sees a load only with both FETs off, and only while it stays enabled.
            switches, state = DRIVE_ENABLE, "fault"
        elif demand.mode and self._faults.short_circuit.level != ACTIVE:
            state = "drive" if demand.mode == DRIVE else "charge"
            switches = self._allowed(flow_ma)
        self.busy = bool(switches & MAIN_POS and (r.surge_tripped or not self.switches & MAIN_POS))
        if state == "drive" and not self.busy:  # the motor would empty the capacitor again
            switches |= DRIVE_ENABLE
        self.switches, self.state = switches, state

    def _allowed(self, flow_ma: int) -> int:
        refused = self._demand.refused
        if flow_ma < 0 and self._readings.cell_max_mv <= self._settings.cell_ov_mv:
            refused &= ~NO_CHARGE  # spare the body diode, as on a whole ride in the cold
        discharge = 0 if refused & NO_DISCHARGE else MAIN_POS
        return discharge if refused & NO_CHARGE else discharge | CHARGE_POS

    def _watch_leak(self, dt_ms: int, flow_ma: int) -> None:
        """A current through a FET that is off: it has failed short."""
        leaks = flow_ma and not self.switches & (CHARGE_POS if flow_ma > 0 else MAIN_POS)
        self._wrong_ms = min(self._wrong_ms + dt_ms, _LEAK_MS) if leaks else 0
        self._faults.contactor_welded.when(self._wrong_ms == _LEAK_MS)

    def _watch_surges(self) -> None:
        r, s = self._readings, self._settings
        if r.surge_tripped or not self.switches & MAIN_POS:
            self._stage_ms = 0
        elif self._stage_ms >= _FILLED_MS:
            self._surges = 0
        if r.surge_tripped:
            running = not self._surges and -self._last_ma > s.discharge_oc_ma // _RUNNING_SHARE
            self._surges += 1
            if running or self._surges > s.inrush_retries:
                self._surges = 0
                self._faults.short_circuit.trip()

    def _wait_for_load(self, dt_ms: int) -> bool:
        """Keep a cut in force while its load seems to be there. True during an over-current."""
        r, faults = self._readings, self._faults
        overcurrent, short = faults.discharge_overcurrent, faults.short_circuit
        if r.overload_tripped:
            overcurrent.trip()
        is_cut = overcurrent.level == ACTIVE or short.level == ACTIVE
        self._cut_ms = min(self._cut_ms + dt_ms, _OVERLOAD_MS) if is_cut else 0
        if self._cut_ms >= _SHORT_MS:
            short.present = False
        if overcurrent.level != ACTIVE:
            return False
        if not self._demand.asked:  # the key ends the wait
            self._cut_ms = _OVERLOAD_MS
        if r.short_present and self._cut_ms < _OVERLOAD_MS:
            overcurrent.trip()
        return True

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
