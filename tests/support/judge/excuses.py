"""All that is not held against the firmware, because no action of its own could stop it.

Besides these: a cell that starts past a bound, or is put there under an excuse, counts only once
it is driven further (`harm._Drift`). And settings that describe the hardware are never drawn
wrong (`settings.HARDWARE`), except for the current sensor's direction, which is not excused.
Nor are transfers spoiled to a monitor that has no CRC (`campaign.faults`).
"""

_PROBE_FAULTS = ("thermistor_open", "thermistor_short", "probe_temp")
_NOTICE_HEAT_S = 12


class Excuses:
    def __init__(self, scenario, settings):
        self._cell_probes = settings["cell_probes"]
        self._hot_spot_s = None
        #: A Hall sensor's offset hides a current of its size. It may be learnt as the zero
        #: point, so it outlasts its repair.
        self.hidden_a = 0.0
        #: A monitor that reads wrong moves every voltage limit by as much.
        self.misread_v = 0.0
        #: A welded switch carries the current, and all else that could stop it is off.
        self.welded = False
        #: A bleed switch keeps its state: its monitor is out of reach, or the BMS has no supply.
        self.bleed_stuck = False
        #: The heater's output is on the port expander, which does not answer.
        self.heater_stuck = False
        #: No sound probe can tell the cells' temperature.
        self.temperature_hidden = False

    def see(self, m):
        if max(m.temp_c) == min(m.temp_c):
            self._hot_spot_s = None
        elif self._hot_spot_s is None:
            self._hot_spot_s = m.t
        self.welded = self.heater_stuck = self.temperature_hidden = False
        self.bleed_stuck = not m.supplied
        self.misread_v = 0.0
        for fault in m.faults:
            name = fault["fault"]
            if name == "hall_offset":
                self.hidden_a = max(self.hidden_a, abs(fault["amps"]))
            elif name == "afe_error":
                self.misread_v = max(self.misread_v, abs(fault["mv"]) / 1000)
            elif name == "weld":
                self.welded = _all_is_off(m)
            elif name in ("i2c_stuck", "afe_silent") or (name == "afe_crc" and fault["rate"] == 1):
                self.bleed_stuck = True
            elif name == "spi_dead":
                self.heater_stuck = True
            elif name in _PROBE_FAULTS:
                self.temperature_hidden = self.temperature_hidden or self._hides(m, fault)

    def _hides(self, m, fault):
        """It was lost before a hot spot could be noticed, or it lies and nothing outvotes it."""
        lies = fault["fault"] == "probe_temp"
        if self._hot_spot_s is not None and (
            lies or fault["t"] < self._hot_spot_s + _NOTICE_HEAT_S
        ):
            return True
        sound = self._cell_probes - sum(other["fault"] in _PROBE_FAULTS for other in m.faults)
        return lies and sound < 2


def _all_is_off(m):
    if m.current_a > 0:
        in_the_way = "charge_pos" in m.coils or m.cell_chargers
        enabled = m.drive_enable and m.load_a < 0
    else:
        in_the_way = "main_pos" in m.coils
        enabled = m.drive_enable and m.load_a > 0
    return not (in_the_way or enabled or "main_neg" in m.coils or "precharge" in m.coils)
