"""Checks a scenario file and fills in its defaults. docs/simulator.md describes the format."""

import difflib
import importlib
import math
from collections.abc import Callable, Collection
from pathlib import Path
from statistics import fmean
from typing import Any

from cellward import tree
from cellward.errors import UserError
from cellward.text_files import read_toml
from simulator.vehicle import CONTACTORS

BUILT_IN = Path(__file__).parent / "scenarios"

Table = dict[str, Any]
Check = Callable[[Any, str], Any]  # takes a value and its place, and returns it tidied

# Each fault's arguments, with the default of those that may be left out.
FAULT_ARGUMENTS: dict[str, Table] = {
    "afe_silent": {"afe": 1},
    "afe_frozen": {"afe": 1},
    "afe_reset": {"afe": 1},
    "afe_xready": {"afe": 1},
    "afe_bad_boot": {"afe": 1},
    "afe_override": {"afe": 1},
    "afe_error": {"afe": 1, "mv": None},
    "i2c_stuck": {"afe": 1},
    "afe_crc": {"afe": 1, "rate": None},
    "open_wire": {"cell": None, "mv": 250},
    "thermistor_open": {"sensor": None},
    "thermistor_short": {"sensor": None},
    "probe_temp": {"sensor": None, "degc": None},
    "hall_open": {},
    "hall_offset": {"amps": None},
    "hall_slow": {"hz": 70},
    "spi_dead": {},
    "can_cut": {},
    "can_short": {},
    "insulation": {"side": None, "ohms": None},
    "short_circuit": {"amps": None},
    "weld": {"contactor": None},
    "stuck_open": {"contactor": None},
    "link_short": {},
    "load_ignores_enable": {},
    "loop_hang": {},
    "usb_unplugged": {},
}
_ON_ANY_BOARD = (
    "short_circuit",
    "weld",
    "stuck_open",
    "link_short",
    "load_ignores_enable",
    "loop_hang",
    "usb_unplugged",
)


def load(path: Path) -> Table:
    raw = read_toml(path)
    try:
        return complete(raw)
    except UserError as error:
        raise UserError(f"{path}: {error}") from error


def complete(raw: Table) -> Table:
    """The scenario as the simulator takes it."""
    checks: dict[str, Check] = {
        "board": _one_of(tree.boards()),
        "duration_s": _number(0.001, 1e8),
        "trace_step_s": _number(0.001, 1e8),
        "seed": _whole(0, 2**62),
        "ticks_start_ms": _whole(0, 2**62),
        "commissioned": _flag,
        "pack": lambda value, place: value,
        "vehicle": lambda value, place: value,
        "settings": _settings,
        "at": lambda value, place: value,
    }
    scenario = {
        "board": "pico_30s",
        "trace_step_s": 0.25,
        "seed": 1,
        "ticks_start_ms": 0,
        "commissioned": True,
        "settings": {},
        **_table(raw, "", checks, required=["duration_s"]),
    }
    scenario["vehicle"] = _vehicle(scenario.get("vehicle", {}), _rig(scenario))
    scenario["pack"] = pack = _pack(scenario.get("pack", {}), _rig(scenario))
    try:
        _rig(scenario).parts(scenario)
    except ValueError as error:
        raise UserError(f"{scenario['board']}: {error}") from error
    implied = {
        "chemistry": pack["cell"],
        "cells": str(pack["cells"]),
        "capacity_ah": f"{fmean(pack['capacity_ah']):.3f}",
    }
    scenario["implied_settings"] = implied if scenario["commissioned"] else {}
    events = scenario.get("at", [])
    if not isinstance(events, list):
        raise UserError("write each event as [[at]], with two brackets")
    checked = [event(scenario, each, f"[[at]] number {n}") for n, each in enumerate(events, 1)]
    scenario["at"] = sorted(checked, key=lambda each: each["t"])
    return scenario


def event(scenario: Table, raw: Any, place: str) -> Table:
    rig, cells = _rig(scenario), scenario["pack"]["cells"]
    monitors, probes = rig.parts(scenario)
    source: dict[str, Check] = {"volts": _number(0, 1000), "amps": _number(0, 1000)}
    battery: dict[str, Check] = {"volts": source["volts"], "ohms": _number(0.001, 1e6)}
    charger: dict[str, Check] = source | {
        "slow_amps": source["amps"],
        "soft_start_s": _number(0, 600),
        "waits_s": _number(0, 1e6),
        "contact": _flag,
    }
    if "can_cut" in rig.FAULTS:
        charger["protocol"] = _one_of(["elcon"])
    force: dict[str, Check] = {"cell": _whole(1, cells), "mv": _or_false(_number(0, 6000))}
    fault = _one_of(rig.FAULTS + _ON_ANY_BOARD)
    checks: dict[str, Check] = {
        "t": _number(0, 1e8),
        "key": _flag,
        "load_a": _number(-5000, 5000),
        "charger": _or_false(lambda value, at: _table(value, at, charger, source)),
        "solar": _or_false(lambda value, at: _table(value, at, source, source)),
        "second_pack": _or_false(lambda value, at: _table(value, at, battery, battery)),
        "controller": _flag,
        "temp_c": _per_cell(cells, _number(-60, 200)),
        "force_cell": lambda value, at: _table(value, at, force, force),
        "power": _flag,
        "console": _text,
        "wireless": _text,
        "fault": fault,
        "repair": fault,
    }
    arguments: dict[str, Check] = {
        "afe": _whole(1, monitors),
        "rate": _number(0, 1),
        "mv": _number(-1000, 1000),
        "hz": _number(10, 10_000),
        "cell": _whole(0, cells),
        "sensor": _whole(1, probes),
        "degc": _number(-60, 200),
        "amps": _number(-1e5, 1e5),
        "contactor": _one_of(name for name in CONTACTORS if name in rig.COILS),
        "side": _one_of(["pos", "neg"]),
        "ohms": _number(0, 1e12),
    }
    given = raw if isinstance(raw, dict) else {}
    needed: Table = {}
    for key in ("repair", "fault"):
        if key in given:
            needed = FAULT_ARGUMENTS[fault(given[key], f"{place}: {key}")]
            checks.update({name: arguments[name] for name in needed})
    if "fault" not in given:
        needed = {}  # a repair without arguments mends every instance
    defaults = {name: value for name, value in needed.items() if value is not None}
    return defaults | _table(raw, place, checks, ["t", *(needed.keys() - defaults.keys())])


def _rig(scenario: Table) -> Any:
    return importlib.import_module(f"simulator.rigs.{scenario['board']}").Rig


def _pack(raw: Any, rig: Any) -> Table:
    count = _whole(1, 1000)
    cells = count(raw.get("cells", rig.CELLS), "pack: cells") if isinstance(raw, dict) else 0
    checks = {
        "cell": _one_of(["nmc", "nca", "lfp"]),
        "cells": count,
        "capacity_ah": _per_cell(cells, _number(0.01, 10_000)),
        "resistance_mohm": _per_cell(cells, _number(0, 10_000)),
        "busbar_mohm": _per_cell(cells, _number(0, 1000)),
        "leak_ma": _per_cell(cells, _number(0, 100_000)),
        "soc": _per_cell(cells, _number(-0.2, 1.2)),
        "temp_c": _per_cell(cells, _number(-60, 200)),
    }
    pack: Table = {
        "cell": rig.CHEMISTRY,
        "cells": cells,
        "capacity_ah": [100.0] * cells,
        "busbar_mohm": [0.0] * cells,
        "leak_ma": [0.0] * cells,
        "soc": [0.6] * cells,
        "temp_c": [25.0] * cells,
        **_table(raw, "pack", checks),
    }
    pack.setdefault("resistance_mohm", [100 / ah for ah in pack["capacity_ah"]])
    return pack


def _vehicle(raw: Any, rig: Any) -> Table:
    checks = {
        "precharge_ohm": _number(0.001, 1e12),
        "link_uf": _number(0, 1e12),
        "link_bleeder_ohm": _number(0.001, 1e12),
        "standing_w": _number(0, 10_000),
        "obeys_limits": _flag,
    }
    return {
        "precharge_ohm": 47,
        "link_uf": rig.LINK_UF,
        "link_bleeder_ohm": 10_000,
        "standing_w": 0,
        "obeys_limits": False,
        **_table(raw, "vehicle", checks),
    }


def _settings(raw: Any, place: str) -> dict[str, str]:
    """As they would be typed. The firmware's own checks judge them."""
    if not isinstance(raw, dict):
        raise UserError(f"{place} must be a table")
    return {
        name.lower(): ("off", "on")[value] if isinstance(value, bool) else str(value).lower()
        for name, value in raw.items()
    }


def _table(raw: Any, place: str, checks: dict[str, Check], required: Collection[str] = ()) -> Table:
    if not isinstance(raw, dict):
        raise UserError(f"{place} must be a table")
    prefix = f"{place}: " if place else ""
    for key in raw:
        if key not in checks:
            close = difflib.get_close_matches(key, checks, 1)
            hint = f"did you mean {close[0]}?" if close else f"known are {', '.join(checks)}"
            raise UserError(f"{prefix}unknown key {key}; {hint}")
    for key in required:
        if key not in raw:
            raise UserError(f"{prefix}{key} is missing")
    return {key: checks[key](value, prefix + key) for key, value in raw.items()}


def _that(is_right: Callable[[Any], bool], wanted: str) -> Check:
    def check(value: Any, place: str) -> Any:
        if not is_right(value):
            raise UserError(f"{place} must be {wanted}, not {value!r}")
        return value

    return check


def _number(low: float, high: float) -> Check:
    return _that(
        lambda v: type(v) in (int, float) and math.isfinite(v) and low <= v <= high,
        f"a number from {low:g} to {high:g}",
    )


def _whole(low: int, high: int) -> Check:
    return _that(lambda v: type(v) is int and low <= v <= high, f"a whole number, {low} to {high}")


def _one_of(words: Any) -> Check:
    choices = list(words)
    return _that(lambda value: value in choices, f"one of {', '.join(choices)}")


def _or_false(check: Check) -> Check:
    return lambda value, place: value if value is False else check(value, place)


def _per_cell(cells: int, check: Check) -> Check:
    def check_each(value: Any, place: str) -> list[float]:
        values = value if isinstance(value, list) else [value] * cells
        if len(values) != cells:
            raise UserError(f"{place} has {len(values)} values for {cells} cells")
        return [float(check(each, place)) for each in values]

    return check_each


_flag = _that(lambda value: isinstance(value, bool), "true or false")
_text = _that(lambda value: isinstance(value, str), "a text in quotes")
