"""One BQ769x0 with a shunt and FETs, as the settings describe it."""

from micropython import const

from boards import bq_stack, probes
from drivers.bq769x0_bus import Registers
from drivers.bq769x0_protector import HIGHEST_OCD_UV, HIGHEST_SCD_UV, Protector

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from seams import Lookup, Names, SettingName, Settings

SETTINGS: "Names" = bq_stack.SETTINGS + probes.SETTINGS


def objection(setting: "Lookup") -> "str | None":
    """Why the chip cannot have these settings."""
    uohm = setting("shunt_uohm")
    name: SettingName
    for name, highest_uv in (
        ("discharge_oc_a", HIGHEST_OCD_UV),
        ("charge_oc_a", HIGHEST_SCD_UV),
        ("short_circuit_a", HIGHEST_SCD_UV),
    ):
        if setting(name) > highest_uv * 1000 // uohm:
            return "%s can be %d at most while shunt_uohm is %d" % (name, highest_uv // uohm, uohm)
    return bq_stack.objection(setting) or probes.objection(setting)


def monitor(bus: bq_stack.Bus, s: "Settings") -> Protector:
    registers = Registers(bus.i2c, int(s.monitor_address, 16), s.monitor_crc == "on")
    cells, groups = bq_stack.layout(s.cells, s.monitor_chip)[0]
    return Protector(registers, cells, groups, probes.thermistor(s), bus.revive)


def set_trips(chip: Protector, s: "Settings") -> None:
    overload_uv = s.discharge_oc_ma * s.shunt_uohm // 1000 * s.overload_trip_pct // 100
    short_uv = s.short_circuit_ma * s.shunt_uohm // 1000
    chip.set_current_trips(overload_uv, s.overload_trip_ms, short_uv)


def status(chip: Protector, shunt_uohm: int) -> "Iterator[str]":
    for name, mv in zip(("overload_trip_a", "short_trip_a"), chip.current_trips_mv()):
        yield "%s=%.1f" % (name, 1000 * mv / shunt_uohm)
