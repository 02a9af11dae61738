"""Finds a charger, ends its charge, allows the next, and drives the outputs that go with it."""

from micropython import const

from bms import climate
from bms.gauge import profile
from bms.gauge.fixed import ONE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge
    from bms.outputs import Outputs
    from bms.readings import Readings
    from bms.settings import Settings

_SECOND_MS = const(1000)
_FED_MS = const(30_000)  # a current that lasts this long is no braking
_GIVE_UP_MS = const(300_000)
_TRY_AGAIN_MS = const(1_800_000)

# Further under full_mv, a small current is a fading source and not a full pack.
_NEAR_FULL_MV = const(60)
_NEAR_FULL_LFP_MV = const(200)
_ALMOST_FULL_MV = const(40)
_HELD_MV = const(10)
_TAPER_MS = const(5000)
_TAIL_MS = const(20_000)
_REACHED_MS = const(1000)  # the cells' readings lead or lag a step of the current by less
_LEAST_SHARE = const(512)  # a current under C/512 is none
_CEILING_MV = const(10)  # under cell_ov_mv: one cell here ends the charge before it is a fault
_AHEAD_MV = const(25)  # under cell_ov_mv: a charge that ends here was ended by one cell

_WORTHWHILE_MS = const(30_000)  # after a shorter charge, only bleeding can make room for another
_BLEED_MS = const(3_600_000)
_ROOM_MV = const(20)  # under full_mv, where the highest cell must rest for a charge to go on
_USED_BP = const(200)  # a charge that ended low must not start again at once
_LOW_MV = const(300)  # this near to empty the pack needs charging, whatever the gauge says
_DOUBT_MV = const(15)  # by which a rested cell must contradict the gauge
_HEATING_BP = const(2000)  # an emptier pack does not heat itself

_SLOW_HOLD_MS = const(10_000)  # less current lowers the voltage, which would end it at once
_SLOW_RELEASE_MV = const(20)


class Charging:
    def __init__(
        self, settings: "Settings", readings: "Readings", gauge: "Gauge", outputs: "Outputs"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._gauge = gauge
        self._outputs = outputs
        self.charger_per_cell = False  # then a cell that is ahead stops only its own
        self.full = False
        self.wanted = True  # the source that is there may go on
        self.fed = False  # a source charges the pack during a ride: solar, an inverter, two wires
        self.cut_short = False  # one cell ended the last charge
        self.given_up_ms = 0  # until a charger that gave nothing is tried again
        self._topped = self._plugged = False
        self._fed_ms = self._idle_ms = self._bled_ms = self._slow_ms = self._due_ms = 0
        self._begin()

    def step(self, dt_ms: int, charging: bool, riding: bool = False, bleeding: int = 0) -> None:
        r, gauge = self._readings, self._gauge
        if not (charging or self.fed) or self.full:
            if self._run_ms:
                self._begin()
        elif r.cells_valid and r.current_valid:
            self._watch_charge(dt_ms, charging)
        self._due_ms -= dt_ms
        if self._due_ms <= 0:
            self._due_ms = _SECOND_MS
            self._each_second(charging, riding, bleeding)
        self.full = gauge.charged_bp > 0
        self.wanted = not (self.given_up_ms or (self.full and (r.charger or self._topped)))
        if r.cells_valid and (r.charger or self._outputs.slow_charge):
            self._slow_down(dt_ms)

    def wait(self, dt_ms: int) -> None:
        """Call in every step while `given_up_ms` runs, in sleep too."""
        self.given_up_ms = max(0, self.given_up_ms - dt_ms) if self._readings.charger else 0

    def may_balance(self) -> bool:
        """Between charges too, unless `full_when` asks for everything to stop at full_mv."""
        goes_on = not self.full or self.cut_short or self._settings.full_when == "rested"
        return (self._readings.charger or self.fed) and goes_on and not self.given_up_ms

    def _begin(self) -> None:
        self._peak_ma = self._peak_mv = self._taper_ms = self._tail_ms = self._run_ms = 0
        self._reached_ms = 0

    def _each_second(self, charging: bool, riding: bool, bleeding: int) -> None:
        r, s, gauge = self._readings, self._settings, self._gauge
        least_ma = max(r.trickle_ma, s.capacity_mah // _LEAST_SHARE)
        if not riding:
            self._fed_ms = 0
        elif r.current_ma > 4 * least_ma or r.charger:
            self._fed_ms = min(self._fed_ms + _SECOND_MS, _FED_MS + 5 * _SECOND_MS)
        elif r.current_ma < -4 * least_ma or not self.fed:
            self._fed_ms = max(0, self._fed_ms - 2 * _SECOND_MS)
        self.fed = self._fed_ms >= _FED_MS

        idle = charging and r.current_ma <= least_ma
        self._idle_ms = self._idle_ms + _SECOND_MS if idle else self._idle_ms * 15 // 16
        if self._idle_ms >= _GIVE_UP_MS:
            self._idle_ms, self.given_up_ms = 0, _TRY_AGAIN_MS

        if r.cells_valid:
            if gauge.charged_bp and not charging and self._may_recharge(bleeding):
                gauge.charged_bp = 0
                self._topped = self.cut_short = False
            self._plugged = r.charger
        from_pack = r.key and r.cells_valid and gauge.soc_bp > _HEATING_BP
        climate.control(s, r, self._outputs, (r.charger and not self.given_up_ms) or from_pack)

    def _watch_charge(self, dt_ms: int, charging: bool) -> None:
        r, s, gauge = self._readings, self._settings, self._gauge
        current_ma = r.current_ma
        if self._run_ms < _WORTHWHILE_MS:
            self._run_ms += dt_ms
        if current_ma > self._peak_ma:
            self._peak_ma = current_ma
        if r.cell_mean_mv > self._peak_mv:
            self._peak_mv = r.cell_mean_mv
        flows = current_ma > s.capacity_mah // _LEAST_SHARE
        if flows and current_ma > self._peak_ma >> 1:
            self._taper_ms = self._tail_ms = 0
        elif flows and current_ma > self._peak_ma // s.tail_divisor:
            if self._taper_ms < _TAPER_MS:
                self._taper_ms += dt_ms
            if self._tail_ms > 0:
                self._tail_ms -= dt_ms
        elif self._is_tail():
            self._tail_ms += dt_ms
        if self._tail_ms >= _TAIL_MS or self._is_reached(dt_ms):
            # Under a large current only LiFePO4's steep end proves that the cells are full.
            if current_ma < s.capacity_mah // 10 or s.chemistry == "lfp":
                gauge.mark_full()
            gauge.charged_bp = max(gauge.soc_bp, 1)
            self._topped = not charging
            self.cut_short = r.cell_max_mv > s.cell_ov_mv - _AHEAD_MV
            self._bled_ms = _BLEED_MS if self._run_ms >= _WORTHWHILE_MS else 0

    def _is_reached(self, dt_ms: int) -> bool:
        """By the mean, or by one cell."""
        r, s = self._readings, self._settings
        if r.cell_max_mv >= s.cell_ov_mv - _CEILING_MV:
            return not (r.open_wire or self.charger_per_cell)
        over_mv = r.cell_mean_mv - s.full_mv
        if over_mv >= 0 and s.full_when == "rested":
            drop_mv = r.current_ma * 1000 // (self._gauge.resistance.ma_per_v or 1)
            # The resistance may be only the profile's. Above C/2 its error would cost points.
            over_mv -= 2 * drop_mv if r.current_ma > s.capacity_mah // 2 else drop_mv
        self._reached_ms = self._reached_ms + dt_ms if over_mv >= 0 else 0
        return self._reached_ms >= _REACHED_MS

    def _is_tail(self) -> bool:
        """A true tail comes gradually and holds its voltage; a charger that stops does neither."""
        r, s = self._readings, self._settings
        if r.cell_mean_mv > s.full_mv - _ALMOST_FULL_MV:
            return True
        held = r.cell_mean_mv > self._peak_mv - _HELD_MV
        held = held or r.cell_max_mv > s.cell_ov_mv - _ALMOST_FULL_MV  # by the published limit
        near_mv = _NEAR_FULL_LFP_MV if s.chemistry == "lfp" else _NEAR_FULL_MV
        return held and self._taper_ms >= _TAPER_MS and r.cell_max_mv > s.full_mv - near_mv

    def _may_recharge(self, bleeding: int) -> bool:
        r, s, gauge = self._readings, self._settings, self._gauge
        gauge.charged_bp = max(gauge.charged_bp, gauge.soc_bp)
        if self.cut_short and (r.charger or self.fed):
            if bleeding and self._bled_ms < _BLEED_MS:
                self._bled_ms += _SECOND_MS
            if self._bled_ms >= _BLEED_MS and r.cell_max_mv < s.full_mv - _ROOM_MV:
                return True
        if r.charger and not self._plugged:  # a stored pack has lost charge that nobody counted
            limit = profile.rested(gauge.filter.words, ONE // 100 * s.recharge_pct)
            if r.cell_max_mv < limit // (ONE // 1000) - _DOUBT_MV:
                return True
        used = not (r.charger or self.fed) or gauge.soc_bp < gauge.charged_bp - _USED_BP
        wanted = used and gauge.soc_bp < 100 * s.recharge_pct and gauge.settled()
        return wanted or r.cell_max_mv < s.cell_uv_mv + _LOW_MV

    def _slow_down(self, dt_ms: int) -> None:
        r, s, outputs = self._readings, self._settings, self._outputs
        release_mv = _SLOW_RELEASE_MV * outputs.slow_charge
        if not r.charger:
            self._slow_ms = 0
        elif r.cell_max_mv >= s.slow_charge_mv - release_mv or r.cell_min_mv < s.gentle_below_mv:
            self._slow_ms = _SLOW_HOLD_MS
        elif self._slow_ms > 0:
            self._slow_ms -= dt_ms
        outputs.slow_charge = self._slow_ms > 0
