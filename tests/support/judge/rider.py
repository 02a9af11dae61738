"""What a rider may rely on, with default settings, sound parts and nobody typing `clear`."""

from judge.verdicts import Judge

_START_S = 3
_TIME_CONSTANTS = 4  # of the link, which no firmware can hurry
# A converter keeps the link short of the pack. That shows only once it stops rising, and is tested.
_LOADED_S, _LOADED_TIME_CONSTANTS = 1, 2
_GIVE_BACK_S = 5
_RAREST_RETRY_S = 65
_FILLED = 0.94
_MOST_CLOSINGS = 10
_STAYS_FULL_S = 120
_NEAR_EMPTY_V = 0.02


class Finished(BaseException):
    """The day's last event is over and its charge has ended well."""


class Rider(Judge):
    def __init__(self, scenario, settings):
        super().__init__(scenario, settings)
        vehicle = scenario["vehicle"]
        self._start_s = _START_S
        if "precharge_done_pct" in settings:
            link_s = vehicle["precharge_ohm"] * vehicle["link_uf"] / 1e6
            self._start_s += _TIME_CONSTANTS * link_s
            if vehicle["standing_w"]:
                self._start_s += _LOADED_S + _LOADED_TIME_CONSTANTS * link_s
        self._has_fets = "shunt_uohm" in settings
        self._last_event_s = max([event["t"] for event in scenario["at"]], default=0)
        self._due_s = None  # when the drive must be there
        self._drove = self._driving = self._emptied = self._charging = False
        self._retries = self._closings = 0
        self._full_s = 0.0

    def see(self, m):
        if m.key and not m.charger:
            self._judge_ride(m)
        elif m.charger or not self._bounces(m):
            self._due_s = None
            self._drove = self._driving = self._emptied = False
        if m.charger:
            self._judge_charge(m)
        else:
            self._closings, self._charging, self._full_s = 0, False, 0.0

    def _bounces(self, m):
        """The key is back within a tenth of a second."""
        events = self.scenario["at"] if self._due_s is not None else ()
        return any(event.get("key") and 0 <= event["t"] - m.t < 0.1 for event in events)

    def _judge_ride(self, m):
        driving = m.drive_enable and "main_pos" in m.coils
        if self._due_s is None:
            self._due_s, self._retries = m.t + self._start_s, 0
        if min(m.cell_v) < self.settings["cell_uv_mv"] / 1000 + _NEAR_EMPTY_V:
            self._emptied = True  # the cell comes first
        if m.load_a < 0:
            self._retries += driving and self._drove and not self._driving
            wait_s = min(_GIVE_BACK_S * 2**self._retries, _RAREST_RETRY_S)
            self._due_s = max(self._due_s, m.t + 0.25 + wait_s)
        elif driving and m.t > self._due_s:
            self._retries = 0
        if not (driving or self._emptied) and m.t > self._due_s:
            self.convict("took the drive away" if self._drove else "did not drive", m, m.reported)
        if self._has_fets and self._drove and not (self._emptied or "main_pos" in m.coils):
            self.convict("opened the discharge FET", m, m.reported)
        self._driving = driving
        self._drove = self._drove or (driving and m.current_a != 0)

    def _judge_charge(self, m):
        main_path = "charge_neg" in m.coils or self._has_fets
        charging = m.cell_chargers or ("charge_pos" in m.coils and main_path)
        self._closings += charging and not self._charging
        self._charging = charging
        if self._closings > _MOST_CLOSINGS:
            self.convict("closed over 10 times for a charge", m)
        soc = sum(m.soc) / len(m.soc)
        done = m.state == "full" and not m.reported and soc >= _FILLED
        self._full_s = self._full_s + m.dt if done else 0.0
        if m.t > self._last_event_s and self._full_s > _STAYS_FULL_S:
            raise Finished
        if m.t > self.scenario["duration_s"] - 1 and not done:
            rule = "did not fill the pack" if soc < _FILLED else "did not end in full"
            self.convict(rule, m, f"{m.state} at {100 * soc:.1f} % {m.reported}")
