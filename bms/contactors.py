"""Closes and opens the five contactors in order, and tests each of them on the way.

They have no auxiliary contacts, so the link and inlet voltages are the only witnesses:

    closing   Main- alone      a rising link shows that Main+ or the precharge is welded
              precharge        neither too slow nor too fast
              Main+            then precharge off, and drive-enable on
    charging  Charge- alone, then Charge+ alone: a live inlet shows that the other is welded
    opening   drive-enable and charge pair off; wait for the current to fall
              Main- alone      the link must start to fall, or Main+ is welded
              precharge alone  it must go on falling, or Main- is welded
"""

from micropython import const

from bms.demand import DRIVE
from bms.outputs import CHARGE_NEG, CHARGE_POS, DRIVE_ENABLE, MAIN_NEG, MAIN_POS, PRECHARGE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from bms.demand import Demand
    from bms.faults import Fault, Faults
    from bms.readings import Readings
    from bms.settings import Settings

_OPERATE_MS = const(80)  # a contactor has moved and stopped bouncing
_INLET_TEST_MS = const(180)
_GAP_MS = const(1000)  # twice the greatest age of a cell reading
_PROVEN_MS = const(10_000)  # a closing that has lasted this long was a success
_ATTEMPTS = const(3)
_BREAK_MA = const(2000)  # breaking less than this does not wear a contact
_LINK_NOISE_MV = const(300)


class Sequence:
    """Each stage is a method that runs once a step, until it enters the next."""

    def __init__(
        self, settings: "Settings", readings: "Readings", faults: "Faults", demand: "Demand"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self._demand = demand
        self._failures = self._stage_ms = 0
        self._open()
        self._dt_ms = 0
        self._inlet_was_apart = False

    def step(self, dt_ms: int) -> None:
        self._dt_ms = dt_ms
        if self._stage_ms < 60_000:
            self._stage_ms += dt_ms
        faults = self._faults
        if faults.blocked:  # their time to clear is the precharge resistor's cool-down
            faults.precharge_slow.when(False)
            faults.precharge_fast.when(False)
            faults.contactor_open.when(False)
        if self.switches and not self._demand.mode:
            if not self._demand.patience_ms or self.state == "precharge":
                self._open()
            elif self.state != "stopping":
                self._enter(Sequence._wind_down, MAIN_NEG | MAIN_POS, "stopping")
                return
        self._stage(self)

    def _enter(self, stage: "Callable[[Sequence], None]", switches: int, state: str) -> None:
        self._stage = stage
        self.switches = switches
        self.state = state
        self.busy = state in ("precharge", "stopping")  # wants its next step soon
        self._stage_ms = self._gap_ms = 0
        self._first_link_mv = self._readings.link_mv

    def _open(self) -> None:
        self._enter(Sequence._wait, 0, "idle")

    def _fail(self, fault: "Fault") -> None:
        fault.trip()
        self._failures += 1
        if self._failures >= _ATTEMPTS:
            self._failures = 0
            self._faults.closing_locked.trip()
        self._open()

    def _welded(self) -> None:
        self._faults.contactor_welded.trip()
        self._open()

    def _wait(self) -> None:
        if self._demand.mode:
            self._enter(Sequence._negative_alone, MAIN_NEG, "precharge")

    def _negative_alone(self) -> None:
        r = self._readings
        if r.link_mv - self._first_link_mv > r.pack_mv // 20:
            self._welded()
        elif self._stage_ms >= _OPERATE_MS:
            self._enter(Sequence._precharge, MAIN_NEG | PRECHARGE, "precharge")

    def _precharge(self) -> None:
        r, settings, faults = self._readings, self._settings, self._faults
        timeout_ms = settings.precharge_timeout_ms
        if self._stage_ms < _OPERATE_MS:
            return
        if r.link_mv < r.pack_mv and r.current_ma > 2 * settings.rest_current_ma:
            self._fail(faults.current_sensor)  # the pack feeds the link, so it reads backwards
        elif abs(r.pack_mv - r.link_mv) <= r.pack_mv * (100 - settings.precharge_done_pct) // 100:
            if self._stage_ms < settings.precharge_min_ms and self._first_link_mv < r.pack_mv // 2:
                self._fail(faults.precharge_fast)
            else:
                self._enter(Sequence._join, MAIN_NEG | PRECHARGE | MAIN_POS, "precharge")
        # A link that will make it has passed 50 % by a quarter of the time: spare the resistor.
        elif self._stage_ms >= (timeout_ms // 4 if r.link_mv < r.pack_mv // 4 else timeout_ms):
            flows = r.link_mv > self._first_link_mv + _LINK_NOISE_MV or not self._at_rest()
            self._fail(faults.precharge_slow if flows else faults.contactor_open)

    def _join(self) -> None:
        if self._stage_ms < _OPERATE_MS:
            return
        if self._demand.mode == DRIVE:
            self._enter(Sequence._closed, MAIN_NEG | MAIN_POS | DRIVE_ENABLE, "drive")
        else:
            self._inlet_was_apart = self._inlet_gap_mv() > self._readings.pack_mv // 50
            self._enter(Sequence._test_inlet, MAIN_NEG | MAIN_POS | CHARGE_NEG, "precharge")

    def _test_inlet(self) -> None:
        r = self._readings
        if self._stage_ms < _INLET_TEST_MS:
            return
        joined = self._inlet_was_apart and self._inlet_gap_mv() < r.pack_mv // 100
        if joined or r.current_ma > 4 * self._settings.rest_current_ma:
            self._welded()
        elif self.switches & CHARGE_NEG:
            self._enter(Sequence._test_inlet, MAIN_NEG | MAIN_POS | CHARGE_POS, "precharge")
        else:
            self._enter(Sequence._closed, self.switches | CHARGE_NEG, "charge")

    def _closed(self) -> None:
        r = self._readings
        gap_mv = abs(r.link_mv - r.pack_mv)
        if self.switches & CHARGE_POS:
            gap_mv = max(gap_mv, 2 * self._inlet_gap_mv())
        if gap_mv > r.pack_mv // 20 and (gap_mv > r.pack_mv // 5 or self._at_rest()):
            self._gap_ms += self._dt_ms
            if self._gap_ms >= _GAP_MS:
                self._fail(self._faults.contactor_open)
        else:
            self._gap_ms = 0
            if self._stage_ms >= _PROVEN_MS:
                self._failures = 0

    def _wind_down(self) -> None:
        r = self._readings
        if abs(r.current_ma) > _BREAK_MA:
            if self._stage_ms >= self._demand.patience_ms:
                self._open()
        elif self._settings.weld_check_ms and r.link_mv > r.pack_mv // 2:
            self._enter(Sequence._test_link, MAIN_NEG, "stopping")
        else:
            self._open()

    def _test_link(self) -> None:
        r = self._readings
        fell = self._first_link_mv - r.link_mv >= max(r.pack_mv // 200, _LINK_NOISE_MV)
        if not fell and r.link_mv < r.pack_mv + r.pack_mv // 10:  # a coasting motor may lift it
            if self._stage_ms >= self._settings.weld_check_ms or r.current_ma < -_BREAK_MA:
                self._welded()
        elif self.switches == MAIN_NEG and r.link_mv > r.pack_mv // 2:
            self._enter(Sequence._test_link, PRECHARGE, "stopping")
        else:
            self._open()

    def _inlet_gap_mv(self) -> int:
        return abs(self._readings.inlet_mv - self._readings.link_mv)

    def _at_rest(self) -> bool:
        return bool(abs(self._readings.current_ma) <= self._settings.rest_current_ma)
