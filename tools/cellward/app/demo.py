"""A simulated pack behind the app, and the controls that the page offers for it."""

import contextlib
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cellward import links, scenario
from cellward.errors import UserError
from cellward.scenario import Table
from cellward.simulation import Simulation

PACK = Path(__file__).parent / "demo.toml"

_FOREVER_S = 1e8
_FULL_CELL_V = {"lfp": 3.6}
_FULL_LITHIUM_ION_V = 4.17
_LOAD_C = (-1.5, 5)  # the slider's ends, as multiples of the capacity
_CHARGER_C = 0.5


class Switch(NamedTuple):
    group: str
    label: str
    on: Table  # the scenario event that turns it on
    off: Table


class Demo:
    def __init__(self, plan: Table, simulation: Simulation, port: str) -> None:
        self.port = port
        self._plan = plan
        self._simulation = simulation
        self._turn = threading.Lock()
        self._switches = {
            name: switch for name, switch in _switches(plan).items() if self._possible(switch.on)
        }
        at_start = {
            name: value for event in plan["at"] if not event["t"] for name, value in event.items()
        }
        self._values: Table = {name: bool(at_start.get(name)) for name in self._switches}
        self._values["load_a"] = at_start.get("load_a", 0)

    def describe(self) -> Table:
        return {
            "switches": [
                {"name": name, "group": switch.group, "label": switch.label}
                for name, switch in self._switches.items()
            ],
            "load_range_a": [round(c * self._plan["pack"]["capacity_ah"][0]) for c in _LOAD_C],
            "values": self._values,
        }

    def move(self, controls: dict[str, Any]) -> None:
        """Only the named controls: a free event could type on the wired console."""
        for name, value in controls.items():
            if name == "load_a":
                event = {name: value}
            elif name in self._switches and isinstance(value, bool):
                event = self._switches[name].on if value else self._switches[name].off
            else:
                raise UserError("the demo has no such control")
            with self._turn:
                try:
                    self._simulation.send(self._checked(event))
                except OSError as error:
                    raise UserError("the simulator has stopped") from error
                self._values[name] = value

    def _checked(self, event: Table) -> Table:
        return scenario.event(self._plan, {"t": 0, **event}, "demo")

    def _possible(self, event: Table) -> bool:
        """Not every board has the hardware for every fault."""
        try:
            return bool(self._checked(event))
        except UserError:
            return False


@contextlib.contextmanager
def running(path: Path) -> Iterator[Demo]:
    """The scenario in real time, for as long as the block lasts."""
    if sys.platform == "win32":
        raise UserError("the demo needs the simulator, which on Windows runs only inside WSL")
    plan = scenario.load(path) | {"duration_s": _FOREVER_S, "trace_step_s": _FOREVER_S}
    with (
        tempfile.TemporaryDirectory(prefix="cellward-") as folder,
        links.pseudo_terminals(Path(folder)) as ends,
        Simulation(plan, links={"usb": ends["usb"]}, speed=1) as simulation,
    ):
        messages = iter(simulation)
        next(messages)  # raises if the firmware refuses the scenario's settings
        threading.Thread(target=_drain, args=[messages], daemon=True).start()
        yield Demo(plan, simulation, str(Path(folder) / "usb"))


def _drain(messages: Iterator[object]) -> None:
    """The simulator would stall on a full pipe. Its end shows on the page as a lost link."""
    with contextlib.suppress(UserError, ValueError):
        for _ in messages:
            pass


def _switches(plan: Table) -> dict[str, Switch]:
    pack = plan["pack"]
    charger = {
        "volts": pack["cells"] * _FULL_CELL_V.get(pack["cell"], _FULL_LITHIUM_ION_V),
        "amps": _CHARGER_C * pack["capacity_ah"][0],
    }

    def fault(label: str, name: str, **arguments: Any) -> Switch:
        return Switch("Faults", label, {"fault": name, **arguments}, {"repair": name})

    def forced(label: str, cell: int, mv: int) -> Switch:
        on, off = ({"force_cell": {"cell": cell, "mv": value}} for value in (mv, False))
        return Switch("Faults", label, on, off)

    return {
        "key": Switch("Vehicle", "Key", {"key": True}, {"key": False}),
        "charger": Switch("Vehicle", "Charger", {"charger": charger}, {"charger": False}),
        "high_cell": forced("Cell 2 too high", 2, 4320),
        "low_cell": forced("Cell 3 empty", 3, 2600),
        "hot": Switch("Faults", "Hot cells", {"temp_c": 68}, {"temp_c": pack["temp_c"]}),
        "silent": fault("Dead cell monitor", "afe_silent"),
        "leak": fault("Leak to the chassis", "insulation", side="pos", ohms=5000),
        "short": fault("Short circuit", "short_circuit", amps=2000),
        "power_cut": Switch("Faults", "BMS without power", {"power": False}, {"power": True}),
    }
