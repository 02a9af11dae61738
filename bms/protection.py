"""Compares the readings with the limits, and reports to the fault table."""

from micropython import const

from bms.polarity import Polarity

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.faults import Fault, Faults
    from bms.readings import Readings
    from bms.settings import Settings

    # reading, the side on which it is wrong, limit, warning margin, release margin, fault
    Limit = tuple[str, int, int, int, int, Fault]

_ABOVE = const(1)
_BELOW = const(-1)

_START_UP_MS = const(3000)  # a BQ76940 takes 2 s over its first temperatures
_WARNING_SHARE = const(16)  # a current warns in the last 1/16 below its limit
_STANDBY_SHARE = const(16)  # lamps may take C/16 while a charger starts
_BEYOND_ANY_LIMIT_MA = const(10_000_000)


class Protection:
    def __init__(self, settings: "Settings", readings: "Readings", faults: "Faults") -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self.charger_per_cell = False  # then a warm cell stops only its own
        self.expect_start_up()

    def expect_start_up(self) -> None:
        """The monitors have just been woken, so missing readings are no fault yet."""
        self.start_up_ms = _START_UP_MS

    def configure(self) -> None:
        """Write the table of limits."""
        s, f, cells = self._settings, self._faults, self._settings.cells
        high, low = (s.ov_warning_mv, s.ov_release_mv), (s.uv_warning_mv, s.uv_release_mv)
        pack_high, pack_low = (cells * high[0], cells * high[1]), (cells * low[0], cells * low[1])
        pack_ov_mv = min(s.pack_ov_mv, cells * s.cell_ov_mv)
        pack_uv_mv = max(s.pack_uv_mv, cells * s.cell_uv_mv)
        self._voltages = (
            _limit("cell_max_mv", _ABOVE, s.cell_ov_mv, high, f.cell_overvoltage),
            _limit("cell_min_mv", _BELOW, s.cell_uv_mv, low, f.cell_undervoltage),
            _limit("cell_min_mv", _BELOW, s.cell_damaged_mv, (0, 0), f.cell_damaged),
            _limit("pack_mv", _ABOVE, pack_ov_mv, pack_high, f.pack_overvoltage),
            _limit("pack_mv", _BELOW, pack_uv_mv, pack_low, f.pack_undervoltage),
        )
        margins = s.temp_warning_dc, s.temp_release_dc
        self._temperatures = (
            _limit("checked_dc", _ABOVE, s.charge_ot_dc, margins, f.charge_overtemp),
            _limit("temp_min_dc", _BELOW, s.charge_ut_dc, margins, f.charge_undertemp),
            _limit("temp_max_dc", _ABOVE, s.discharge_ot_dc, margins, f.discharge_overtemp),
            _limit("temp_min_dc", _BELOW, s.discharge_ut_dc, margins, f.discharge_undertemp),
            # Where no probe is fitted these read as very cold.
            _limit("board_dc", _ABOVE, s.board_ot_dc, margins, f.board_overtemp),
            _limit("contactor_dc", _ABOVE, s.contactor_ot_dc, margins, f.contactor_overtemp),
        )
        discharge = _current(_BELOW, s.discharge_oc_ma, f.discharge_overcurrent)
        self._riding = discharge, _current(_ABOVE, regen_limit_ma(s), f.charge_overcurrent)
        self._charging = discharge, _current(_ABOVE, s.charge_oc_ma, f.charge_overcurrent)
        f.discharge_overcurrent.delay_ms = s.overload_ms
        self._standby_ma = max(s.rest_current_ma, s.capacity_mah // _STANDBY_SHARE)
        # Anew, for a setting may have turned the sensor round.
        self._polarity = Polarity(self._readings, f, s.capacity_mah)

    def step(self, dt_ms: int, charging: bool, fed: bool = False) -> None:
        """`charging` is true on the charger's contactors, and `fed` for any lasting source."""
        r = self._readings
        if self.start_up_ms:
            self.start_up_ms = 0 if r.complete() else max(0, self.start_up_ms - dt_ms)
        if not self.start_up_ms:
            self._check_sensors()
        if r.cells_valid:
            self._check_cells()
        if r.temps_valid:
            r.checked_dc = r.temp_min_dc if r.charger and self.charger_per_cell else r.temp_max_dc
            self._check(self._temperatures)
        self._check_short_circuit()
        if r.current_valid:
            self._check_current(charging, fed)
            if not self._polarity.proven:
                self._polarity.step(dt_ms)

    def _check(self, limits: "tuple[Limit, ...]") -> None:
        readings, value_of = self._readings, getattr  # a built-in is slow to look up
        for reading, side, limit, warning, release, fault in limits:
            excess = side * (value_of(readings, reading) - limit)
            if excess > -warning or fault.level or fault.timer_ms:
                fault.watch(excess, warning, release)

    def _check_sensors(self) -> None:
        r, faults = self._readings, self._faults
        faults.monitor_error.when(r.monitor_error and not r.cells_miscounted)
        faults.monitor_lost.when(not (r.cells_valid or r.monitor_error or r.cells_miscounted))
        faults.monitor_override.when(r.monitor_override)
        faults.cell_count.when(r.cells_miscounted or (r.cell_missing and r.cells_valid))
        faults.current_sensor.when(not r.current_valid or r.current_implausible)
        faults.inputs_lost.when(not r.inputs_valid)
        faults.probe_failed.when(r.probe_failed)
        faults.cell_probe_failed.when(
            r.cell_probe_failed and self._settings.probe_failure == "no_charge"
        )
        faults.temperature_unknown.when(r.cells_valid and not r.temps_valid)

    def _check_cells(self) -> None:
        r, faults = self._readings, self._faults
        faults.open_wire.when(r.open_wire)
        if r.wire_broken:  # a monitor's own test is proof
            faults.open_wire.trip()
        if r.open_wire or r.cell_missing:  # neither the extreme cells nor the sum are real
            return
        self._check(self._voltages)
        # The second line: the monitors' own comparators, which have had their own delay.
        if r.monitor_ov:
            faults.cell_overvoltage.trip()
        if r.monitor_uv:
            faults.cell_undervoltage.trip()

    def _check_short_circuit(self) -> None:
        r, faults = self._readings, self._faults
        if r.guard_tripped and not (r.current_valid or r.short_present):
            faults.current_sensor.trip()  # to the guard, a broken sensor wire looks the same
        elif r.guard_tripped or (
            r.current_valid and r.current_ma < -self._settings.short_circuit_ma
        ):
            faults.short_circuit.trip()
        # An empty link capacitor can look like a short too, so this input only holds the fault.
        faults.short_circuit.present = r.short_present or not r.inputs_valid

    def _check_current(self, charging: bool, fed: bool) -> None:
        r, s, faults = self._readings, self._settings, self._faults
        r.checked_ma = r.current_ma
        if r.current_saturated:
            r.checked_ma = _BEYOND_ANY_LIMIT_MA if r.current_ma > 0 else -_BEYOND_ANY_LIMIT_MA
        braking = not (charging or fed)
        faults.charge_overcurrent.delay_ms = (braking and s.regen_overload_ms) or s.overload_ms
        self._check(self._riding if braking else self._charging)
        faults.load_not_disabled.when(charging and r.checked_ma < -self._standby_ma)


def regen_limit_ma(settings: "Settings") -> int:
    return settings.regen_oc_ma or settings.charge_oc_ma


def _limit(
    reading: str, side: int, limit: int, margins: "tuple[int, int]", fault: "Fault"
) -> "Limit":
    return reading, side, limit, margins[0], margins[1], fault


def _current(side: int, limit_ma: int, fault: "Fault") -> "Limit":
    return "checked_ma", side, side * limit_ma, limit_ma // _WARNING_SHARE, 0, fault
