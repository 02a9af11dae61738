"""Closes and opens the five contactors in order, and tests each of them on the way.

They have no auxiliary contacts, so the link and inlet voltages and the current are the witnesses:

    closing   precharge alone  only if the last opening did not prove Main- sound
              Main- alone      the link must not rise
              precharge        the link must keep rising, within the resistor's energy
              Main+            then precharge off, and drive-enable on
    charging  Charge- alone, then Charge+ alone: the inlet must not join the link
    opening   drive-enable and charge pair off; wait for the current to fall
              Main- alone, then precharge alone: the link should fall

A contactor that is closed alone conducts only if its partner is welded. But other things move
these voltages too, so a wrong one is a suspicion. The proof is that it follows the contactor
when that is opened and closed again.
"""

from micropython import const

from bms.demand import DRIVE
from bms.outputs import CHARGE_NEG, CHARGE_POS, DRIVE_ENABLE, MAIN_NEG, MAIN_POS, PRECHARGE
from bms.switching import BREAK_MA, Switching

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from bms.demand import Demand
    from bms.faults import Faults
    from bms.readings import Readings
    from bms.settings import Settings

_MAINS = MAIN_NEG | MAIN_POS
_PAIR = CHARGE_NEG | CHARGE_POS

_OPERATE_MS = const(80)  # a contactor has moved and stopped bouncing
_INLET_TEST_MS = const(180)
_PROBE_MS = const(400)  # for a nearly full link to rise through the resistor; else half
_GAP_MS = const(1000)  # twice the greatest age of a cell reading
_LINK_NOISE_MV = const(300)
_LOADED_GAP_MV = const(8000)  # the most by which a converter may hold the link down
_SIGN_MA = const(80)  # a Hall sensor's reading moves by far less from one step to the next
_WHOLE = const(64)  # the pack's voltage, as a share across the resistor


class Sequence(Switching):
    """Each stage is a method that runs once a step, until it enters the next."""

    def __init__(
        self, settings: "Settings", readings: "Readings", faults: "Faults", demand: "Demand"
    ) -> None:
        Switching.__init__(self, settings, readings, faults, demand)
        self._untested = False  # Main- has carried current since it was last seen to open
        self._tested = 0  # the contactor that is being closed alone
        self._heat_ms = 0  # the resistor's energy, as a time at the pack's whole voltage
        self._done_mv = self._precharge_ms = self._rested_mv = 0
        self._open()

    def _advance(self, dt_ms: int) -> None:
        if not self._demand.mode and self.state != "idle":
            if not self._demand.patience_ms or self.state == "precharge":
                self._open()
            elif self.state != "stopping":
                self._enter(Sequence._wind_down, _MAINS, "stopping")
                return
        self._stage(self, dt_ms)

    def _enter(self, stage: "Callable[[Sequence, int], None]", switches: int, state: str) -> None:
        self._set(switches, state)
        self._stage = stage
        r = self._readings
        self._first_link_mv = r.link_mv
        self._first_ma = r.current_ma
        self._first_gap_mv = abs((r.inlet_mv if switches & MAIN_POS else r.pack_mv) - r.link_mv)
        self._noise_mv = max(r.pack_mv // 300, _LINK_NOISE_MV)

    def _open(self) -> None:
        self._suspicions = 0
        self._enter(Sequence._wait, 0, "idle")

    def _welded(self) -> None:
        self._faults.contactor_welded.trip()
        self._open()

    def _wait(self, dt_ms: int) -> None:
        if self._demand.mode:
            doubt = self._untested or self._faults.weld_unproven.level
            self._test(PRECHARGE if doubt else MAIN_NEG, "precharge")

    def _test(self, contactor: int, state: str) -> None:
        self._tested = contactor
        self._enter(Sequence._alone, contactor, state)

    def _alone(self, dt_ms: int) -> None:
        r, stage_ms, noise_mv = self._readings, self._stage_ms, self._noise_mv
        if stage_ms < _OPERATE_MS:
            return
        rise_mv, live = r.link_mv - self._first_link_mv, r.link_mv > r.pack_mv // 2
        gap_mv = r.pack_mv - r.link_mv
        if r.current_ma < min(self._first_ma, 0) - 2 * BREAK_MA:
            self._welded()
        elif self.state == "stopping" and not self._suspicions:
            if rise_mv > noise_mv or (live and rise_mv > -2 * noise_mv):
                if stage_ms >= self._settings.weld_check_ms // 2:
                    self._suspect()
            # A load draws the link down through a weld and the resistor too, but only so far.
            elif self._tested == PRECHARGE or stage_ms >= self._precharge_ms:
                self._pass(True)
        elif rise_mv > noise_mv:
            drawn = self._first_ma - r.current_ma > self._settings.rest_current_ma
            jumped = rise_mv > r.pack_mv // 4 and abs(gap_mv) < r.pack_mv // 50
            if drawn or jumped or self._suspicions:
                self._welded()
            else:
                self._suspect()
        elif not (live or self._suspicions) or stage_ms >= _PROBE_MS >> (gap_mv > r.pack_mv // 5):
            self._pass(gap_mv > r.pack_mv // 10)

    def _suspect(self) -> None:
        self._suspicions = 1
        self._enter(Sequence._let_fall, 0, self.state)

    def _let_fall(self, dt_ms: int) -> None:
        closing = self.state == "precharge"
        rise_mv = self._readings.link_mv - self._first_link_mv
        limit_ms = self._settings.weld_check_ms
        if closing and rise_mv < -self._noise_mv // 2:
            limit_ms *= 4  # a slow bleeder is worth the wait
        if self._demand.mode and not closing:
            self._open()  # the closing takes over the test
        elif rise_mv <= -2 * self._noise_mv:
            self._test(self._tested, self.state)
        elif self._stage_ms == dt_ms:  # a weld went on conducting until the contactor let go
            self._first_link_mv += max(rise_mv, 0)
        elif rise_mv > self._noise_mv or self._stage_ms >= limit_ms:
            self._pass(False)

    def _pass(self, proven: bool) -> None:
        """No weld has shown behind the tested contactor. `proven` if one would have."""
        closing = self.state == "precharge"
        if self._tested == PRECHARGE or (self._suspicions and not proven):
            self._faults.weld_unproven.warn(not proven)
        self._suspicions = 0
        if self._tested == PRECHARGE:
            self._untested = False
            if closing:
                self._enter(Sequence._pause, 0, "precharge")
            else:
                self._open()
        elif closing:
            self._heat_ms = self._precharge_ms = self._done_mv = 0
            self._rested_mv = self._readings.pack_mv
            self._enter(Sequence._precharge, MAIN_NEG | PRECHARGE, "precharge")
        elif proven:
            self._test(PRECHARGE, "stopping")
        else:
            self._open()

    def _pause(self, dt_ms: int) -> None:
        """A relay may let go more slowly than Main- closes, which would look like a weld."""
        self._test(MAIN_NEG, "precharge")

    def _precharge(self, dt_ms: int) -> None:
        r, s, faults = self._readings, self._settings, self._faults
        # The pack's reading comes late, and may still show the sag of the first current.
        pack_mv, link_mv, stage_ms = max(r.pack_mv, self._rested_mv), r.link_mv, self._stage_ms
        gap_mv = abs(pack_mv - link_mv)
        share = min(gap_mv * _WHOLE // (pack_mv + 1) + 1, _WHOLE)
        self._heat_ms += dt_ms * share * share // (_WHOLE * _WHOLE)
        self._precharge_ms = min(self._precharge_ms + dt_ms, s.weld_check_ms)
        self._wrong_ms += dt_ms
        if stage_ms < _OPERATE_MS:
            return
        stall_ms = s.precharge_timeout_ms // 4
        done_mv = pack_mv * (100 - s.precharge_done_pct) // 100
        loaded_mv = min(4 * done_mv, _LOADED_GAP_MV)
        feeds = self._first_link_mv < pack_mv - pack_mv // 10 and link_mv < pack_mv + self._noise_mv
        if feeds and r.current_ma - max(self._first_ma, 0) > max(s.rest_current_ma // 3, _SIGN_MA):
            self._fail(faults.current_reversed)
        elif gap_mv <= done_mv or 0 < pack_mv - link_mv <= self._done_mv:
            if stage_ms < s.precharge_min_ms and self._first_link_mv < pack_mv // 2:
                self._fail(faults.precharge_fast)
            else:
                self._untested = s.weld_check_ms > 0
                self._enter(Sequence._join, _MAINS | PRECHARGE, "precharge")
        elif self._heat_ms >= s.precharge_timeout_ms:
            self._fail(faults.precharge_slow)
        elif gap_mv < self._first_gap_mv - self._first_gap_mv // 32:
            # It rises. The largest capacitor that may be filled gains 4 times this in `stall_ms`.
            self._first_gap_mv, self._wrong_ms = gap_mv, 0
        elif 0 < pack_mv - link_mv <= loaded_mv:
            if self._wrong_ms >= min(stall_ms, max(stage_ms // 3, 2 * _OPERATE_MS)):
                self._done_mv = min(gap_mv + 4 * self._noise_mv, loaded_mv)  # allows for the sag
                self._enter(Sequence._sag, MAIN_NEG, "precharge")
        elif self._wrong_ms >= stall_ms:
            live = link_mv > min(self._first_link_mv + self._noise_mv, pack_mv // 2)
            flows = live or abs(r.current_ma) > s.rest_current_ma
            self._fail(faults.precharge_slow if flows else faults.contactor_open)

    def _sag(self, dt_ms: int) -> None:
        """The link has stopped short. A load lets it sag now; another battery does not."""
        if self._first_link_mv - self._readings.link_mv > 2 * self._noise_mv:
            self._enter(Sequence._precharge, MAIN_NEG | PRECHARGE, "precharge")
        elif self._stage_ms >= self._settings.precharge_timeout_ms:
            self._fail(self._faults.precharge_slow)

    def _join(self, dt_ms: int) -> None:
        if self._stage_ms < _OPERATE_MS:
            return
        if self._demand.mode == DRIVE:
            self._enter(Sequence._closed, _MAINS | DRIVE_ENABLE, "drive")
        else:
            self._begin_inlet(CHARGE_NEG)

    def _begin_inlet(self, contactor: int) -> None:
        self._tested, self._suspicions = contactor, 0
        switches = self.switches & DRIVE_ENABLE | _MAINS | contactor
        self._enter(Sequence._test_inlet, switches, self.state)

    def _test_inlet(self, dt_ms: int) -> None:
        """The inlet must follow on, off and on again. A charger's soft start passes only once."""
        if self._stage_ms < _INLET_TEST_MS:
            return
        r, tested = self._readings, self._tested
        off_mv, on_mv = self._first_gap_mv, abs(r.inlet_mv - r.link_mv)
        gained_ma = r.current_ma - self._first_ma
        if not self.switches & tested:
            off_mv, on_mv, gained_ma = on_mv, off_mv, -gained_ma
        joins = off_mv > r.pack_mv // 50 and on_mv < r.pack_mv // 100
        riding = self.state == "drive"  # then the current is the rider's
        if joins or (gained_ma > 4 * self._settings.rest_current_ma and not riding):
            self._suspicions += 1
            if self._suspicions == 3:
                self._welded()
            else:
                self._enter(Sequence._test_inlet, self.switches ^ tested, self.state)
        elif tested == CHARGE_NEG:
            self._begin_inlet(CHARGE_POS)
        else:
            self._enter(Sequence._closed, self.switches | _PAIR, "drive" if riding else "charge")

    def _closed(self, dt_ms: int) -> None:
        r, joined = self._readings, self.switches & _PAIR != 0
        if self.state == "drive" and self._demand.inlet != joined:
            if joined:
                self._enter(Sequence._closed, _MAINS | DRIVE_ENABLE, "drive")
            else:
                self._begin_inlet(CHARGE_NEG)
            return
        gap_mv = abs(r.link_mv - r.pack_mv)
        if joined:
            gap_mv = max(gap_mv, 2 * abs(r.inlet_mv - r.link_mv))
        at_rest = abs(r.current_ma) <= self._settings.rest_current_ma
        self._watch_closed(dt_ms, gap_mv > r.pack_mv // (20 if at_rest else 5), _GAP_MS)

    def _wind_down(self, dt_ms: int) -> None:
        if abs(self._readings.current_ma) > BREAK_MA:
            if self._stage_ms >= self._demand.patience_ms:
                self._open()
        elif self._settings.weld_check_ms:
            self._suspicions = 0
            self._test(MAIN_NEG, "stopping")
        else:
            self._open()
