"""The rows of a trace: what the firmware believes, beside what is true."""

import math

from simulator.emitters import micropython
from simulator.vehicle import CONTACTORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from simulator.world import World

FIRMWARE_COLUMNS = (
    "state",
    "faults",
    "current_a",
    "soc",
    "cell_min_v",
    "cell_max_v",
    "charge_limit_a",
    "discharge_limit_a",
    "warnings",
    "insulation_ohm",
    "soc_counted",
    "health",
)
COLUMNS = (
    ("time_s",)
    + FIRMWARE_COLUMNS
    + tuple("coil_" + name for name in CONTACTORS)
    + ("balancing", "drive_enable", "fan", "heater", "slow_charge", "powered", "monitors_awake")
    + ("true_current_a", "true_soc", "true_soc_std", "true_cell_min_v", "true_cell_max_v")
    + ("true_cell_std_mv", "true_link_v", "true_pack_v", "display")
)
UNKNOWN = ("",) * len(FIRMWARE_COLUMNS)


def beliefs(bms: "Any") -> "tuple[str, ...]":
    """FIRMWARE_COLUMNS, from the firmware's own objects."""
    r, limits, insulation = bms.readings, bms.limits, bms.insulation
    return (
        bms.state(),
        bms.faults.names(),
        "%.3f" % (r.current_ma / 1000) if r.current_valid else "",
        "%.4f" % (bms.gauge.soc_bp / 10_000) if bms.gauge.known else "",
        "%.3f" % (r.cell_min_mv / 1000) if r.cells_valid else "",
        "%.3f" % (r.cell_max_mv / 1000) if r.cells_valid else "",
        "%.2f" % (limits.charge_ma / 1000) if limits.known else "",
        "%.2f" % (limits.discharge_ma / 1000) if limits.known else "",
        bms.faults.names(1),
        str(insulation.ohm) if insulation and insulation.known else "",
        "%.4f" % (bms.gauge.counted_bp / 10_000) if bms.gauge.known else "",
        "%.4f" % (bms.gauge.health_bp / 10_000) if bms.gauge.known else "",
    )


@micropython.native
def _mean_and_deviation(values: "list[float]") -> "tuple[float, float]":
    mean = sum(values) / len(values)
    variance = sum([value * value for value in values]) / len(values) - mean * mean
    return mean, math.sqrt(max(variance, 0))


class Trace:
    """Emits a row every `trace_step_s`, and one at each change of a coil."""

    def __init__(
        self,
        world: "World",
        firmware_columns: "Callable[[], tuple[str, ...]]",
        emit: "Callable[[str], None]",
    ) -> None:
        self._world = world
        self._firmware_columns = firmware_columns
        self._emit = emit
        self._step_s = world.scenario["trace_step_s"]
        self._steps = 0
        self._coils = [name for name in CONTACTORS if name in world.rig.COILS]
        # One pattern for the row, since each new string costs the unix port a search of its names.
        self._pattern = ",".join(
            ["%.4f"]
            + ["%s"] * len(FIRMWARE_COLUMNS)
            + ["%d" if name in self._coils else "" for name in CONTACTORS]
            + ["%d" * world.pack.cells, "%d,%d,%d,%d,%d,%d"]
            + ["%.3f,%.5f,%.5f,%.4f,%.4f,%.2f,%.2f,%.3f,%s"]
        )
        self._coil_row_due = False
        world.on_coil_change = self._on_coil_change
        world.call_at(0, self._regular_row)
        emit(",".join(COLUMNS))

    def finish(self) -> None:
        """End with a row at the very end, also where the steps do not divide the duration."""
        if self._world.now_us > round((self._steps - 1) * self._step_s * 1e6):
            self._row()

    def _regular_row(self) -> int:
        self._row()
        self._steps += 1
        return round(self._steps * self._step_s * 1e6)

    def _on_coil_change(self) -> None:
        if not self._coil_row_due:  # coils that switch together share a row
            self._coil_row_due = True
            self._world.call_at(self._world.now_us + 50, self._coil_row)

    def _coil_row(self) -> None:
        self._coil_row_due = False
        self._row()

    @micropython.native
    def _row(self) -> None:
        world = self._world
        rig, pack, vehicle = world.rig, world.pack, world.vehicle
        volts = pack.cell_volts()
        signals = rig.signals
        fields: list[Any] = [world.now_us // 100 / 10_000]
        fields += self._firmware_columns() if world.powered else UNKNOWN
        fields += [vehicle.contactors[name].coil for name in self._coils]
        fields += rig.bleeding()
        fields += vehicle.drive_enable, signals["fan"], signals["heater"], signals["slow_charge"]
        fields += world.powered, rig.monitors_awake(), pack.current_a + 0.0
        fields += _mean_and_deviation(pack.soc)
        fields += min(volts), max(volts), 1000 * _mean_and_deviation(volts)[1]
        fields += vehicle.link_v(world.now_us), sum(volts), rig.shown
        self._emit(self._pattern % tuple(fields))
