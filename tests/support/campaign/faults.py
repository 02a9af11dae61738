"""Any fault that a board's hardware or its vehicle can have."""

import importlib

from cellward import scenario
from rides import at

_OF_ANY_VEHICLE = (
    *("short_circuit", "link_short", "load_ignores_enable", "loop_hang"),
    *("weld", "stuck_open", "usb_unplugged"),
)


def rig_of(board):
    return importlib.import_module(f"simulator.rigs.{board}").Rig


def draw_fault(dice, raw, start, end, short_circuit_a, ride_a):
    """The events that start and end one fault in the scenario `raw`."""
    rig, plan = rig_of(raw["board"]), scenario.complete(raw)
    name = dice.choice(rig.FAULTS + _OF_ANY_VEHICLE)
    if name == "afe_crc" and plan["settings"].get("monitor_crc") == "off":
        name = "afe_silent"  # a chip without a CRC acts on a spoiled write
    monitors, probes = rig.parts(plan)
    choices = {
        "afe": dice.randint(1, max(monitors, 1)),
        "rate": dice.choice([0.05, 0.5, 1]),
        "mv": dice.randint(-40, 40),
        "hz": dice.choice([70, 250]),
        "cell": dice.randint(0, plan["pack"]["cells"]),
        "sensor": dice.randint(1, probes),
        "degc": dice.choice([-30, 70, 100]),
        "amps": dice.uniform(1.2, 5) * short_circuit_a,
        "contactor": dice.choice(rig.COILS),
        "side": dice.choice(["pos", "neg"]),
        "ohms": dice.choice([100, 5000, 30_000]),
    }
    if name == "hall_offset":
        choices["amps"] = dice.choice([-1, 1]) * dice.uniform(0.01, 0.3) * ride_a
    if name == "open_wire":
        choices["mv"] = dice.choice([0, 250, 900])
    arguments = {key: choices[key] for key in scenario.FAULT_ARGUMENTS[name]}
    return [at(start, fault=name, **arguments), at(end, repair=name)]
