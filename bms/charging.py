"""Ends a charge, and drives the charge-slowing, fan and heater outputs."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge
    from bms.outputs import Outputs
    from bms.readings import Readings
    from bms.settings import Settings

_NEAR_FULL_MV = const(200)  # lower down, a small current is a weak charger and not a full pack
_ALMOST_FULL_MV = const(40)
_HELD_MV = const(10)
_TAPER_MS = const(5000)
_TAIL_MS = const(20_000)
_USED_BP = const(200)  # a charge that ended low must not start again at once
_LOW_MV = const(300)  # this near to empty the pack needs charging, whatever the gauge says
_SLOW_HOLD_MS = const(10_000)  # less current lowers the voltage, which would end it at once
_SLOW_RELEASE_MV = const(20)
_THERMOSTAT_DC = const(30)


class Charging:
    def __init__(
        self, settings: "Settings", readings: "Readings", gauge: "Gauge", outputs: "Outputs"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._gauge = gauge
        self._outputs = outputs
        self.full = False
        self._peak_ma = self._peak_mv = self._taper_ms = self._tail_ms = 0
        self._slow_ms = self._due_ms = 0

    def step(self, dt_ms: int, charging: bool) -> None:
        r, gauge = self._readings, self._gauge
        if not charging:
            self._peak_ma = self._peak_mv = self._taper_ms = self._tail_ms = 0
        elif r.cells_valid and r.current_valid:
            self._watch_charge(dt_ms)
        self._due_ms -= dt_ms
        if self._due_ms <= 0:
            self._due_ms = 1000
            self._control_temperature()
            if r.cells_valid and gauge.charged_bp:
                self._allow_recharge(charging)
        self.full = gauge.charged_bp > 0
        if r.cells_valid and (r.charger or self._outputs.slow_charge):
            self._slow_down(dt_ms)

    def _watch_charge(self, dt_ms: int) -> None:
        r, s, gauge = self._readings, self._settings, self._gauge
        current_ma = r.current_ma
        if current_ma > self._peak_ma:
            self._peak_ma = current_ma
        if r.cell_mean_mv > self._peak_mv:
            self._peak_mv = r.cell_mean_mv
        if current_ma > self._peak_ma >> 1 and current_ma > s.capacity_mah >> 9:
            self._taper_ms = self._tail_ms = 0
        elif current_ma > self._peak_ma // s.tail_divisor and current_ma > s.capacity_mah >> 9:
            if self._taper_ms < _TAPER_MS:
                self._taper_ms += dt_ms
            if self._tail_ms > 0:
                self._tail_ms -= dt_ms
        elif self._is_tail():
            self._tail_ms += dt_ms
        if not gauge.charged_bp and (self._tail_ms >= _TAIL_MS or r.cell_mean_mv >= s.full_mv):
            # Under a large current only LiFePO4's steep end proves that the cells are full.
            if r.current_ma < s.capacity_mah // 10 or s.chemistry == "lfp":
                gauge.mark_full()
            gauge.charged_bp = max(gauge.soc_bp, 1)

    def _is_tail(self) -> bool:
        """A true tail comes gradually and holds its voltage; a charger that stops does neither."""
        r, s = self._readings, self._settings
        if r.cell_mean_mv > s.full_mv - _ALMOST_FULL_MV:
            return True
        held = r.cell_mean_mv > self._peak_mv - _HELD_MV
        held = held or r.cell_max_mv > s.cell_ov_mv - _ALMOST_FULL_MV  # by the published limit
        return held and self._taper_ms >= _TAPER_MS and r.cell_max_mv > s.full_mv - _NEAR_FULL_MV

    def _allow_recharge(self, charging: bool) -> None:
        r, s, gauge = self._readings, self._settings, self._gauge
        gauge.charged_bp = max(gauge.charged_bp, gauge.soc_bp)
        used = not r.charger or gauge.soc_bp < gauge.charged_bp - _USED_BP
        wanted = used and gauge.soc_bp < 100 * s.recharge_pct and gauge.settled()
        if not charging and (wanted or r.cell_max_mv < s.cell_uv_mv + _LOW_MV):
            gauge.charged_bp = 0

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

    def _control_temperature(self) -> None:
        r, s, outputs = self._readings, self._settings, self._outputs
        outputs.fan = r.temps_valid and r.temp_max_dc >= s.fan_dc - _THERMOSTAT_DC * outputs.fan
        # The heater never runs blind, beside a hot cell, or from a nearly empty pack.
        outputs.heater = (
            r.temps_valid
            and not (r.cell_probe_failed or outputs.fan)
            and r.temp_min_dc < s.heater_dc + _THERMOSTAT_DC * outputs.heater
            and bool(r.charger or (r.key and r.cells_valid and self._gauge.soc_bp > 2000))
        )
