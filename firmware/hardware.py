"""Moves values between a board's drivers and the logic's readings and outputs."""

from micropython import const

from bms.loader import load
from bms.outputs import Outputs
from bms.readings import UNKNOWN_DC, Readings
from drivers.monitor import (
    BLEED_UNCONFIRMED,
    INTERNAL_ERROR,
    MISCOUNTED,
    OPEN_WIRE,
    OVERRIDE,
    OVERVOLTAGE,
    UNDERVOLTAGE,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from seams import Board, Value

    from bms.settings import Settings
    from drivers.monitor import Monitor
    from firmware.sense_wires import SenseWires

# The monitors' own trips lie this far behind the firmware's limits.
_SECOND_LINE_OV_MV = const(50)
_SECOND_LINE_UV_MV = const(100)
_CONTACTS_CLEAR_MS = const(500)  # after the coils go off, any arc has long died
_BOOT_ZEROING_MS = const(2000)
_FRESH_MS = const(300)  # a slow chip leaves a scan without a new conversion now and then


class Hardware:
    def __init__(self, board: "Board", settings: "Settings") -> None:
        self._board = board
        self._settings = settings
        self.readings = Readings()
        self.outputs = Outputs()
        self._monitors: list[Monitor] = []
        self._wires: SenseWires | None = None
        self._fitted: list[Value] = []
        # The coils went off with the reset, and the pack may close before a longer wait is over.
        self._open_ms = _CONTACTS_CLEAR_MS - 1
        self._zeroing_ms = _BOOT_ZEROING_MS
        self._asleep = False
        self.configure()

    def configure(self) -> None:
        board, settings = self._board, self._settings
        board.configure(settings)
        fitted = [getattr(settings, name) for name in board.MONITOR_SETTINGS]
        if fitted != self._fitted:
            self._fitted = fitted
            self._replace_monitors()
        self.readings.assign_probes(settings.probe_roles)
        for monitor in self._monitors:
            monitor.set_trips(
                settings.cell_ov_mv + _SECOND_LINE_OV_MV, settings.cell_uv_mv - _SECOND_LINE_UV_MV
            )

    def read(self, dt_ms: int) -> None:
        if not self._asleep:
            self._read_monitors(dt_ms)
        self._read_current(dt_ms)  # which may have come with a monitor's scan
        self._board.read(self.readings)
        self.readings.judge_inputs(dt_ms)

    def write(self) -> None:
        board, outputs = self._board, self.outputs
        board.switches.write(outputs.switches)
        if self.readings.guard_tripped and not outputs.switches:  # the logic has taken over
            board.switches.locked = False
            board.current.rearm()
        if outputs.switches:
            self._open_ms = 0
        board.write(outputs)
        for monitor in self._monitors:
            monitor.write_bleed()

    def set_sleep(self, asleep: bool, may_power_down: bool) -> None:
        """Once the power-hold is released, only key, charger or USB keep the board running."""
        if not (asleep or self._asleep):
            return
        if not self._asleep:
            self._stop_monitors()
        self._asleep = asleep
        self._board.power_hold.value(
            self.readings.bleed_unconfirmed or not (asleep and may_power_down)
        )

    def stop(self) -> None:
        self._board.stop()
        self._stop_monitors()

    def _stop_monitors(self) -> None:
        for monitor in self._monitors:
            monitor.sleep()
            if monitor.findings & BLEED_UNCONFIRMED:
                self.readings.bleed_unconfirmed = True
        self.readings.cells_valid = self.readings.temps_valid = False

    def _replace_monitors(self) -> None:
        self._stop_monitors()
        self._monitors = monitors = self._board.monitors(self._settings)
        readings, cells = self.readings, self._settings.cells
        readings.resize(cells, sum(monitor.probes for monitor in monitors))
        self.outputs.bleed = bytearray(cells)
        cell = probe = 0
        for monitor in monitors:
            monitor.attach(
                memoryview(readings.cell_mv)[cell : cell + monitor.cells],
                memoryview(readings.probe_dc)[probe : probe + monitor.probes],
                memoryview(self.outputs.bleed)[cell : cell + monitor.cells],
            )
            cell += monitor.cells
            probe += monitor.probes
        if "bq769x0" in self._board.GROUPS:
            wires = load("firmware.sense_wires").SenseWires
            self._wires = wires(monitors, self._settings, readings, self.outputs)

    def _read_monitors(self, dt_ms: int) -> None:
        readings = self.readings
        alarms = findings = cell_age_ms = temp_age_ms = 0
        die_dc = UNKNOWN_DC
        new_temperatures = False
        for monitor in self._monitors:
            monitor.scan(dt_ms)
            alarms |= monitor.alarms
            findings |= monitor.findings
            if monitor.cell_age_ms > cell_age_ms:
                cell_age_ms = monitor.cell_age_ms
            if monitor.temp_age_ms > temp_age_ms:
                temp_age_ms = monitor.temp_age_ms
            if monitor.die_dc > die_dc:
                die_dc = monitor.die_dc
            new_temperatures = new_temperatures or not monitor.temp_age_ms
        readings.monitor_error = alarms & INTERNAL_ERROR != 0
        readings.monitor_ov = alarms & OVERVOLTAGE != 0
        readings.monitor_uv = alarms & UNDERVOLTAGE != 0
        readings.monitor_override = alarms & OVERRIDE != 0
        readings.cells_miscounted = findings & MISCOUNTED != 0
        readings.bleed_unconfirmed = unconfirmed = findings & BLEED_UNCONFIRMED != 0
        if self._wires and self._wires.step(dt_ms, cell_age_ms <= _FRESH_MS and not unconfirmed):
            findings = OPEN_WIRE
        readings.wire_broken = findings & OPEN_WIRE != 0
        # Only what the die has surely reached may stop the balancing or cut the pack.
        readings.die_dc = die_dc - monitor.DIE_ERROR_DC if die_dc > UNKNOWN_DC else UNKNOWN_DC
        readings.judge_cells(cell_age_ms)
        readings.judge_temperatures(temp_age_ms, new_temperatures)

    def _read_current(self, dt_ms: int) -> None:
        sensor, readings = self._board.current, self.readings
        sensor.read(dt_ms)
        if self._open_ms < _CONTACTS_CLEAR_MS:
            self._open_ms += dt_ms
        elif self._board.zero_when_open or self._zeroing_ms > 0:
            sensor.zero()
        if self._zeroing_ms > 0:
            self._zeroing_ms -= dt_ms
        readings.current_valid = sensor.valid
        readings.current_ma = sensor.current_ma
        readings.current_saturated = sensor.saturated
        readings.current_implausible = sensor.implausible
        readings.guard_tripped = sensor.tripped
