"""Drives the fan and the heater."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.outputs import Outputs
    from bms.readings import Readings
    from bms.settings import Settings

_THERMOSTAT_DC = const(30)


def control(s: "Settings", r: "Readings", outputs: "Outputs", energy_to_spare: bool) -> None:
    outputs.fan = r.temps_valid and r.temp_max_dc >= s.fan_dc - _THERMOSTAT_DC * outputs.fan
    # The heater never runs blind, or beside a cell that is hot by any of its limits.
    outputs.heater = (
        r.temps_valid
        and r.temp_min_dc < s.heater_dc + _THERMOSTAT_DC * outputs.heater
        and not (r.cell_probe_failed or outputs.fan)
        and r.temp_max_dc < min(s.charge_ot_dc, s.discharge_ot_dc) - s.temp_release_dc
        and energy_to_spare
    )
