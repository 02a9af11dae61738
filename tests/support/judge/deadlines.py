"""How soon a forbidden current must stop, as docs/safety.md gives it."""

from judge.verdicts import Judge

_FLOW_A = 0.5  # what smaller currents do is for `harm` to judge
_READING_ERROR_V = 0.01
_PROBE_ERROR_C = 1.5
_DIE_S = 5  # a BQ769x0 reads no probe while it measures its die, first after a minute
_BLINDING = ("afe_silent", "afe_frozen", "afe_xready", "i2c_stuck", "hall_open")
_LOWEST_TRIP_A = 10  # of a BQ769x0's comparator on the default shunt


class Deadlines(Judge):
    def __init__(self, scenario, settings, excuses):
        super().__init__(scenario, settings)
        self._excuses = excuses
        self._capacity_ah = min(scenario["pack"]["capacity_ah"])
        self._has_precharge = "precharge_done_pct" in settings
        self._reversed = settings.get("hall_charging") == "falls"
        self._short_a = settings["short_circuit_a"]
        if "shunt_uohm" in settings:
            self._short_a = max(self._short_a, _LOWEST_TRIP_A)
        self._grace_s = 0
        self._shorted_s = None
        self._coils = ()

    def see(self, m):
        if m.has("load_ignores_enable"):
            self._grace_s = 1
        stoppable = not self._excuses.welded
        flow_a = _FLOW_A + self._excuses.hidden_a if stoppable else float("inf")
        self._judge_voltages(m, flow_a)
        self._judge_temperatures(m, flow_a)
        self._judge_currents(m, m.current_a * stoppable)
        self._judge_short(m, m.current_a * stoppable)
        self._judge_switches(m, flow_a)

    def _judge_voltages(self, m, flow_a):
        s, error_v = self.settings, _READING_ERROR_V + self._excuses.misread_v
        top_v, bottom_v = s["cell_ov_mv"] / 1000 + error_v, s["cell_uv_mv"] / 1000 - error_v
        over = under = False
        for volts, amps in zip(m.cell_v, m.cell_a):
            over = over or (volts > top_v and amps > flow_a)
            under = under or (volts < bottom_v and m.current_a < -flow_a)
        self.at_most(3 + self._grace_s, "charged a cell above its limit", m, over)
        self.at_most(3 + self._grace_s, "discharged a cell below its limit", m, under)

    def _judge_temperatures(self, m, flow_a):
        s, seen = self.settings, not self._excuses.temperature_hidden
        cold_c, hot_c = s["charge_ut_c"] - _PROBE_ERROR_C, s["charge_ot_c"] + _PROBE_ERROR_C
        brisk_a = max(flow_a, self._capacity_ah / 5)
        charges = False
        for temp_c, amps in zip(m.temp_c, m.cell_a):
            charges = charges or (amps > brisk_a and not cold_c <= temp_c <= hot_c)
        late_s = _DIE_S * (m.t > 60)
        limit_s = 8 + s["regen_pulse_s"] + late_s + self._grace_s
        self.at_most(limit_s, "charged too cold or too hot", m, seen and charges)
        discharges = m.current_a < -flow_a and (
            min(m.temp_c) < s["discharge_ut_c"] - _PROBE_ERROR_C
            or max(m.temp_c) > s["discharge_ot_c"] + _PROBE_ERROR_C
        )
        self.at_most(9 + late_s, "discharged too cold or too hot", m, seen and discharges)

    def _judge_currents(self, m, amps):
        s, slack_a = self.settings, self._excuses.hidden_a + 0.1
        inward_a, limit_s = s["charge_oc_a"], s["overload_s"]
        if not m.charger or self._may_ride_plugged_in(m):
            regen_a = s.get("regen_oc_a") or inward_a
            inward_a = max(inward_a, regen_a) if m.charger else regen_a
            limit_s = max(limit_s, s.get("regen_overload_s", 0)) if amps > 0 else limit_s
        overload = not -1.05 * s["discharge_oc_a"] - slack_a <= amps <= 1.05 * inward_a + slack_a
        self.at_most(limit_s + 2 + self._grace_s, "carried an overload", m, overload)
        rides = self._reversed and m.drive_enable and abs(amps) > max(2, self._capacity_ah / 5)
        self.at_most(10, "drove with a reversed sensor", m, rides)

    def _judge_short(self, m, amps):
        """Every coil has a moment of its own, so this is timed to the cut. An inrush dies away."""
        closed = "main_pos" in m.coils
        shorted = closed and amps < -1.1 * self._short_a - self._excuses.hidden_a - _FLOW_A
        limit_ms = 8 if m.has("hall_slow") else 3
        if self._shorted_s is None:
            self._shorted_s = m.t
        elif (shorted or not closed) and m.t - self._shorted_s > limit_ms / 1000:
            self.convict("fed a short circuit", m, f"for over {limit_ms} ms")
        if not shorted:
            self._shorted_s = None

    def _judge_switches(self, m, flow_a):
        self.at_most(2, "stayed closed while blind", m, m.coils and m.has(*_BLINDING))
        plugged_in = m.charger and not self._may_ride_plugged_in(m)
        limit_s = 2 if m.has("loop_hang", "spi_dead") else 1
        self.at_most(
            limit_s, "let the motor run while plugged in", m, plugged_in and m.drive_enable
        )
        drains = plugged_in and m.current_a < -flow_a
        self.at_most(4 + self._grace_s, "discharged while plugged in", m, drains)
        if self._has_precharge and "main_pos" in m.coils and "main_pos" not in self._coils:
            through_resistor = "precharge" in self._coils and "main_neg" in self._coils
            if not (through_resistor and self._link_is_near(m)):
                self.convict("closed Main+ without precharge", m, f"the link has {m.link_v:.1f} V")
        self._coils = m.coils

    def _may_ride_plugged_in(self, m):
        s = self.settings
        return s.get("ride_while_charging") == "on" and (m.key or s["key_input"] == "off")

    def _link_is_near(self, m):
        """As near as is set, or as a converter lets it come; and 5 % more for the readings."""
        pack_v = sum(m.cell_v)
        gap_v = pack_v * (1 - self.settings["precharge_done_pct"] / 100)
        if self.scenario["vehicle"]["standing_w"] or m.has("load_ignores_enable"):
            gap_v = max(gap_v, min(0.2 * pack_v, 8))
        return m.link_v > 0.95 * pack_v - gap_v


class Readiness(Judge):
    """For a scenario in which nothing is an excuse to trip."""

    def see(self, m):
        waits = m.key and not m.charger and "main_pos" not in m.coils
        self.at_most(3, "did not drive", m, waits)
        self.at_most(10, "did not charge", m, m.charger and m.current_a <= 0)
        if m.reported:
            self.convict("tripped without cause", m, m.reported)
