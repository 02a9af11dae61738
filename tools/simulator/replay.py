"""The entry of `cellward replay` on the unix port: a measured log stands in for the pack."""

import json

from simulator.port import processor
from simulator.port.commission import Workbench, commission
from simulator.port.host_link import tell
from simulator.world import NEVER, World

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_ZEROING_US = 3_000_000
_POLL_US = 50_000


class LoggedPack:
    """Every cell is the logged one. Its current flows whatever the contactors do."""

    def __init__(self, cells: int) -> None:
        self.cells = cells
        self.current_a = self.cell_v = 0.0
        self.temp_c = [25.0] * cells
        self.bleed_a = [0.0] * cells

    def advance(self, dt_s: float, charge_as: float) -> None:
        """The log says what happens."""

    def volts(self, first: int, last: int) -> "list[float]":
        return [self.cell_v] * (last - first)

    def terminal_v(self) -> float:
        return self.cell_v * self.cells


def main(job_path: str) -> None:
    """`rows` names a file with the columns time_us, sensed_a, cell_v, temp_c."""
    with open(job_path) as file:
        job = json.load(file)
    scenario, storage = job["scenario"], job["storage"]
    commission(scenario, storage)
    _store(Workbench(scenario, storage), job["profile"], job["start_bp"])

    world = World(scenario, storage)
    world.usb_power = True
    world.pack = LoggedPack(world.pack.cells)  # type: ignore[assignment]
    with open(job["rows"]) as file:
        player = _play(world, ([float(field) for field in line.split()] for line in file))
        world.call_at(0, lambda: next(player))
        processor.run(world, lambda error: tell("crash", world.now_us / 1e6, repr(error)))


def _store(bench: Workbench, profile: "str | None", start_bp: "int | None") -> None:
    """Leave in the board's memory what the firmware is to find there at boot."""
    from bms.gauge import Gauge
    from bms.settings import Settings

    store, finish = bench.store, bench.finish
    if profile:
        finish(store.profile.load())
        finish(store.profile.save(bytes.fromhex(profile)))
    if start_bp is not None:
        gauge = Gauge(Settings(bench.board, finish(store.settings.load())))
        gauge.set_charge(start_bp)
        finish(store.gauge.load())
        finish(store.gauge.save(gauge.dump()))


def _play(world: "Any", rows: "Iterator[list[float]]") -> "Iterator[int]":
    """Yields the times at which it wants to go on."""

    def show(row: "list[float]") -> None:
        pack = world.pack
        _, pack.current_a, pack.cell_v, temp_c = row
        if temp_c != pack.temp_c[0]:
            pack.temp_c = [temp_c] * pack.cells
        world.rig.sense()

    # The monitors stay silent while the sensor is zeroed. Otherwise the firmware would see a
    # voltage under load without its current, which no log holds.
    first = next(rows)
    show([0, 0, first[2], first[3]])
    world.rig.set_fault("afe_silent", True, {})
    yield _ZEROING_US
    show(first)
    yield world.now_us + 500_000
    world.rig.set_fault("afe_silent", False, {})
    bms = processor.running().bms
    while not bms.readings.cells_valid:
        yield world.now_us + _POLL_US
    yield world.now_us + _POLL_US
    start_us = world.now_us
    _report(bms)
    for row in rows:
        show(row)
        yield start_us + int(row[0])
        _report(bms)
    tell("end", world.now_us / 1e6)
    yield NEVER


def _report(bms: "Any") -> None:
    r, gauge = bms.readings, bms.gauge
    print(
        "%d,%d,%d,%d,%d,%d,%d"
        % (
            r.cells_valid and r.current_valid and gauge.known,
            gauge.soc_bp,
            gauge.counted_bp,
            r.cell_min_mv,
            r.cell_max_mv,
            r.current_ma,
            gauge.health_bp,
        )
    )
