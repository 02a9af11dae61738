"""What a cell may never see, whatever the settings, the current's size and the restarts."""

from judge.verdicts import Judge

_ABOVE_V, _BELOW_V = 0.05, 0.1
_UNWELCOME_GAIN = 0.01  # of the capacity
_PROBE_ERROR_C = 1.5
_READING_ERROR_V = 0.01
_NOTICE_HEAT_S = 14  # 9 s, and 5 s more while a BQ769x0 measures its die
_BLEED_ROUND_S = 25  # cells are chosen anew every 20 s
_TEST_PULSES = 0.1  # the share of the time for which an open-wire test may close a bleed switch
_CUT_S = 4


class _Drift:
    """How far a cell has been moved one way, since it was last excused or turned back."""

    def __init__(self, sign, soc):
        self._sign = sign
        self._from = sign * soc

    def follow(self, soc, excused):
        here = self._sign * soc
        if excused or here < self._from:
            self._from = here
        return here - self._from


class Harm(Judge):
    def __init__(self, scenario, settings, excuses):
        super().__init__(scenario, settings)
        self._excuses = excuses
        pack = scenario["pack"]
        self._capacity_as = 3600 * min(pack["capacity_ah"])
        self._up = [_Drift(1, soc) for soc in pack["soc"]]
        self._down = [_Drift(-1, soc) for soc in pack["soc"]]
        self._unwelcome = [_Drift(1, soc) for soc in pack["soc"]]
        self._bled_s = [0.0] * pack["cells"]
        self._temp_c = None
        self._peak_a = self._hidden = 0.0
        self._top_v = settings["cell_ov_mv"] / 1000 + _ABOVE_V
        self._bottom_v = settings["cell_uv_mv"] / 1000 - _BELOW_V
        self._floor_v = max(settings["balance_floor_mv"], settings["cell_uv_mv"]) / 1000
        self._cold_c = settings["charge_ut_c"] - _PROBE_ERROR_C
        self._hot_c = settings["charge_ot_c"] + _PROBE_ERROR_C
        self._too_hot_c = min(self._hot_c, settings["discharge_ot_c"] + _PROBE_ERROR_C)

    def see(self, m):
        self._judge_voltages(m)
        self._judge_temperatures(m)
        self._judge_bleeding(m)

    def _judge_voltages(self, m):
        """A cell that is already past a bound may still get what flows until the first cut."""
        excuses, misread_v = self._excuses, self._excuses.misread_v
        self._peak_a = max(self._peak_a, abs(m.current_a))
        first_cut = 0.001 + min(_CUT_S * self._peak_a / self._capacity_as, 0.004)
        shifted = m.temp_c != self._temp_c  # the cold moves a cell's rested voltage by itself
        self._temp_c = m.temp_c
        for cell, volts in enumerate(m.rested_v):
            excused = shifted or excuses.welded or cell in m.forced
            excused = excused or 0 < max(volts - self._top_v, self._bottom_v - volts) < misread_v
            stuck = excuses.bleed_stuck and m.bleeding[cell]
            up = self._up[cell].follow(m.soc[cell], excused)
            down = self._down[cell].follow(m.soc[cell], excused or stuck)
            if volts > self._top_v and up > first_cut:
                self.convict("overcharged a cell", m, f"cell {cell + 1} rests at {volts:.3f} V")
            if volts < self._bottom_v and down > first_cut:
                self.convict("drained a cell", m, f"cell {cell + 1} rests at {volts:.3f} V")

    def _judge_temperatures(self, m):
        excuses = self._excuses
        excused = excuses.welded or excuses.temperature_hidden
        self._hidden += excuses.hidden_a * m.dt / self._capacity_as
        for cell, temp_c in enumerate(m.temp_c):
            welcome = self._cold_c <= temp_c <= self._hot_c
            gain = self._unwelcome[cell].follow(m.soc[cell] - self._hidden, welcome or excused)
            if gain > _UNWELCOME_GAIN:
                self.convict("filled a cell too cold or too hot", m, f"at {temp_c:g} degC")
        heats = m.heater and max(m.temp_c) > self._too_hot_c
        heats = heats and not (excuses.heater_stuck or excuses.temperature_hidden)
        self.at_most(_NOTICE_HEAT_S, "heated a hot cell", m, heats)

    def _judge_bleeding(self, m):
        floor_v = self._floor_v - _READING_ERROR_V - self._excuses.misread_v
        before = 0
        for cell, bleeds in enumerate(m.bleeding):
            if bleeds and before:
                self.convict("bled two neighbours", m)
            before = bleeds
            low = bleeds and max(m.cell_v[cell], m.rested_v[cell]) < floor_v
            if low and not (self._excuses.bleed_stuck or cell in m.forced):
                self._bled_s[cell] += m.dt
                if self._bled_s[cell] > _BLEED_ROUND_S:
                    detail = f"cell {cell + 1} at {m.cell_v[cell]:.3f} V"
                    self.convict("bled a cell below its floor", m, detail)
            elif self._bled_s[cell]:
                self._bled_s[cell] = max(0.0, self._bled_s[cell] - _TEST_PULSES * m.dt)
