"""The simulator's entry on the unix port. `cellward.simulation` writes the job."""

import io
import json
import sys

from simulator.port import processor
from simulator.port.commission import commission
from simulator.port.host_link import HostLink, send_rows, tell, tell_row_later
from simulator.trace import UNKNOWN, Trace, beliefs
from simulator.world import World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WATCH_US = 250_000
_BATCHED_STEP_S = 1  # sparser rows go at once: the host shows its progress by them


def main(job_path: str) -> None:
    with open(job_path) as file:
        job = json.load(file)
    try:
        commission(job["scenario"], job["storage"])
    except ValueError as error:
        tell("refused", str(error))
        return
    if job["run"]:
        simulate(job, World(job["scenario"], job["storage"]))


def simulate(job: "dict[str, Any]", world: World) -> None:
    world.usb_power = "usb" in job["links"]
    watched = job["links"] or job["speed"] or job["view"]
    in_batches = not watched and world.scenario["trace_step_s"] <= _BATCHED_STEP_S
    trace = Trace(world, _firmware_columns, tell_row_later if in_batches else print)
    link = HostLink(world, job["links"], job["speed"])
    world.call_at(0, _Watcher(world, job["view"]).watch)
    if world.scenario["vehicle"]["obeys_limits"]:
        world.call_at(0, lambda: pass_on_limits(world))
    try:
        processor.run(world, lambda error: _tell_crash(world, error))
    finally:
        send_rows()
    link.exchange()
    trace.finish()
    tell("end", world.now_us / 1e6)


def _firmware_columns() -> "tuple[str, ...]":
    firmware = processor.running()
    return beliefs(firmware.bms) if firmware else UNKNOWN


def pass_on_limits(world: World) -> int:
    """Stands in for the bus. The vehicle follows at its next tick, and stops if the BMS does."""
    firmware = processor.running() if world.powered else None
    if firmware:
        limits = firmware.bms.limits
        world.vehicle.obey(
            limits.discharge_ma / 1e3, limits.charge_ma / 1e3, limits.charge_mv / 1e3
        )
    else:
        world.vehicle.obey(0, 0, 0)
    return world.now_us + _WATCH_US


def _tell_crash(world: World, error: Exception) -> None:
    tell("crash", world.now_us / 1e6, traceback_of(error))


def traceback_of(error: Exception) -> str:
    if sys.implementation.name != "micropython":
        import traceback

        return "".join(traceback.format_exception(type(error), error, error.__traceback__))
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    return text.getvalue()


class _Watcher:
    """Tells the host of every change of state, however far apart the trace's rows are."""

    def __init__(self, world: World, view: bool) -> None:
        self._world = world
        self._view = view
        self._seen: Any = None
        self._error: Any = None

    def watch(self) -> int:
        world = self._world
        firmware = processor.running() if world.powered else None
        state = firmware.bms.state() if firmware else "starting" if world.powered else "off"
        seen = state, firmware.bms.faults.names() if firmware else ""
        if seen != self._seen:
            self._seen = seen
            tell("state", world.now_us / 1e6, *seen)
        if firmware and firmware.services.error not in (None, self._error):
            self._error = firmware.services.error
            _tell_crash(world, self._error)
        if firmware and self._view and firmware.bms.readings.cells_valid:
            tell("cells", list(firmware.bms.readings.cell_mv))
        return world.now_us + _WATCH_US
