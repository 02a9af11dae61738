"""What the sensors say, with its validity. A value means nothing unless it is valid."""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16, ptr32

    from bms.settings import Settings

UNKNOWN_DC = const(-32768)
NO_CELL_MV = const(300)  # what a shorted input can read

_CELL_EXPIRY_MS = const(1000)
_TEMP_EXPIRY_MS = const(10000)  # a BQ769x0 is blind for 5 s while it measures its die
_OPEN_PROBE_DC = const(-450)
_SHORTED_PROBE_DC = const(1500)
_ODD_DC = const(300)  # no cell of a pack is this much colder than all the others
_CHILLY_DC = const(50)  # above this, it is the others that are odd
_OPEN_WIRE_MV = const(300)
_CLIPPED_MV = const(5500)  # no cell reads this
_CABLE_MV = const(50)  # a larger drop misleads the monitors' own comparators
_KEY_OFF_MS = const(400)  # a change of these inputs counts once it has lasted this long
_PLUG_MS = const(200)

_ON_CELLS = const(0x63)  # "c" in probe_roles
_ON_BOARD = const(0x62)  # "b"
_UNFITTED = const(0x2D)  # "-"

_extremes = array("i", (0, 0))


@micropython.viper
def _survey(cell_mv: ptr16, count: int, out: ptr32) -> int:
    """Return the sum, and put the indices of the lowest and the highest cell into `out`."""
    total = 0
    lowest = 0
    highest = 0
    for i in range(count):
        mv = cell_mv[i]
        total += mv
        if mv < cell_mv[lowest]:
            lowest = i
        if mv > cell_mv[highest]:
            highest = i
    out[0] = lowest
    out[1] = highest
    return total


def _floats(cell_mv: "array[int]", mean_mv: int) -> bool:
    """A broken sense wire floats: one neighbour gains what the other loses."""
    last = 0
    for mv in cell_mv:
        mv -= mean_mv
        if mv * last < 0 and abs(mv + last) < _OPEN_WIRE_MV < min(abs(mv), abs(last)):
            return True
        last = mv
    return False


class Readings:
    def __init__(self) -> None:
        self.resize(0, 0)
        self.probe_roles = b""
        self.pack_mv = self.cell_min_mv = self.cell_max_mv = self.cell_mean_mv = 0
        self.lowest_cell = self.highest_cell = 0  # indices into cell_mv
        self.open_wire = self.wire_broken = False  # by any sign, and by a monitor's own test
        self.cells_miscounted = False  # a monitor sees more cells than are set
        self.cell_missing = True  # an input has read no cell ever since the count was set
        self.monitor_error = self.monitor_ov = self.monitor_uv = self.monitor_override = False
        self.bleed_unconfirmed = False  # a bleed switch may be on, and its chip cannot be told
        self._cable_cell = self._cable_uohm = self._raw_mv = self._mended_mv = 0

        self.temp_min_dc = self.temp_max_dc = 0  # of the cells
        self.checked_dc = 0  # the one of those that charge_ot_c applies to
        self.board_dc = self.contactor_dc = self.die_dc = UNKNOWN_DC
        self.probe_failed = self.cell_probe_failed = False
        self.burnt = 0  # the sum of the values that failed probes are held at
        self._hot_dc = 600

        self.current_valid = False
        self.current_ma = 0  # the mean since the last step
        self.checked_ma = 0  # the same, but beyond any limit while the sensor is saturated
        self.trickle_ma = 0  # a smaller current has no certain sign, and shows only in a sum
        self.current_saturated = False
        self.current_implausible = False  # valid as a number, but not to be trusted
        self.guard_tripped = False  # the fast guard has dropped the coils
        self.overload_tripped = False  # a monitor's own comparator has cut the discharge
        self.surge_tripped = False  # its short-circuit comparator has, which inrush does too

        self.inputs_valid = False
        self.key = self.charger = self.short_present = False
        self._charger = self._keyless = False
        self._key_ms = self._charger_ms = _KEY_OFF_MS  # the first reading counts at once
        self.link_mv = 0
        self.inlet_mv = 0  # measured only while a charger is plugged in
        self.bridge_mv = 0  # across the insulation bridge's measuring resistor

    def resize(self, cells: int, probes: int) -> None:
        """Make the arrays that the monitors fill."""
        self.cell_mv = array("H", bytes(2 * cells))
        self.probe_dc = array("h", bytes(2 * probes))  # as measured
        self.temp_dc = array("h", [UNKNOWN_DC] * probes)  # as believed
        self.cells_valid = self.temps_valid = False
        self.cell_missing = True

    def configure(self, s: "Settings") -> None:
        self._hot_dc = min(s.charge_ot_dc, s.discharge_ot_dc, s.board_ot_dc, s.contactor_ot_dc)
        self._hot_dc -= s.temp_release_dc
        self.trickle_ma = min(s.rest_current_ma, s.capacity_mah // 8) // 4
        self._keyless = s.key_input == "off"
        self._cable_cell = s.cable_cell - 1
        self._cable_uohm = s.cable_uohm if 0 < s.cable_cell <= len(self.cell_mv) else 0

    def assign_probes(self, roles: str) -> None:
        probes = len(self.probe_dc)
        self.probe_roles = (roles + roles[-1] * probes)[:probes].encode()

    def judge_cells(self, age_ms: int) -> None:
        self.cells_valid = valid = age_ms <= _CELL_EXPIRY_MS
        if not valid:
            return
        cell_mv, extremes = self.cell_mv, _extremes
        count = len(cell_mv)
        if self._cable_uohm:
            self._allow_for_cable()
        self.pack_mv = pack_mv = _survey(cell_mv, count, extremes)
        self.lowest_cell = lowest = extremes[0]
        self.highest_cell = highest = extremes[1]
        self.cell_min_mv = min_mv = cell_mv[lowest]
        self.cell_max_mv = max_mv = cell_mv[highest]
        self.cell_mean_mv = mean_mv = (pack_mv + (count >> 1)) // count
        self.cell_missing = self.cell_missing and min_mv < NO_CELL_MV
        self.open_wire = self.wire_broken or max_mv > _CLIPPED_MV
        if max_mv - min_mv > 2 * _OPEN_WIRE_MV and _floats(cell_mv, mean_mv):
            self.open_wire = True

    def judge_temperatures(self, age_ms: int, changed: bool) -> None:
        if age_ms > _TEMP_EXPIRY_MS:
            self.temps_valid = False
        elif changed:
            self._sort_probes()

    def judge_inputs(self, dt_ms: int) -> None:
        """Call once the board has set `key` and `charger`: takes their bounce out."""
        if self.key or self._keyless:
            self._key_ms = 0
            self.key = True
        elif self._key_ms < _KEY_OFF_MS:
            self._key_ms += dt_ms
            self.key = True
        if self.charger == self._charger or self._charger_ms >= _PLUG_MS:
            self._charger, self._charger_ms = self.charger, 0
        else:
            self._charger_ms += dt_ms
            self.charger = self._charger

    def complete(self) -> bool:
        """Everything that protection needs is known."""
        return self.cells_valid and self.temps_valid and self.current_valid and self.inputs_valid

    def trusted(self) -> bool:
        """And the cells' voltages are real ones."""
        return not (self.open_wire or self.cell_missing) and self.complete()

    def _allow_for_cable(self) -> None:
        """The last step's current is as old as the cell's reading."""
        cell_mv, cell = self.cell_mv, self._cable_cell
        if cell_mv[cell] != self._mended_mv:  # the monitor has measured anew
            self._raw_mv = cell_mv[cell]
        drop_mv = self.current_ma // 100 * self._cable_uohm // 10_000 * self.current_valid
        cell_mv[cell] = self._mended_mv = max(0, self._raw_mv - drop_mv)
        if abs(drop_mv) > _CABLE_MV:
            self.monitor_ov = self.monitor_uv = False

    def _sort_probes(self) -> None:
        coldest_dc = second_dc = _SHORTED_PROBE_DC
        hottest_dc = contactor_dc = UNKNOWN_DC
        board_dc = self.die_dc
        self.probe_failed = self.cell_probe_failed = False
        self.burnt = coldest = working = 0
        roles, probe_dc, temp_dc = self.probe_roles, self.probe_dc, self.temp_dc
        for i in range(len(roles)):
            role, dc = roles[i], probe_dc[i]
            if role == _UNFITTED:
                dc = UNKNOWN_DC
            elif not _OPEN_PROBE_DC < dc < _SHORTED_PROBE_DC:
                dc = self._give_up(i)
            elif role == _ON_CELLS:
                working += 1
                if dc < coldest_dc:
                    coldest, coldest_dc, second_dc = i, dc, coldest_dc
                elif dc < second_dc:
                    second_dc = dc
            temp_dc[i] = dc
            if role == _ON_CELLS:
                hottest_dc = dc if dc > hottest_dc else hottest_dc
            elif role == _ON_BOARD:
                board_dc = dc if dc > board_dc else board_dc
            elif dc > contactor_dc:
                contactor_dc = dc
        self.temps_valid = working > 0
        if coldest_dc < _CHILLY_DC and second_dc - coldest_dc > _ODD_DC and working > 2:  # outvoted
            temp_dc[coldest], coldest_dc = UNKNOWN_DC, second_dc
            self._give_up(coldest)
        self.temp_min_dc, self.temp_max_dc = coldest_dc, hottest_dc
        self.board_dc, self.contactor_dc = board_dc, contactor_dc

    def _give_up(self, probe: int) -> int:
        """A probe that fails while hot may have burnt, so it keeps its value."""
        self.probe_failed = True
        if self.probe_roles[probe] == _ON_CELLS:
            self.cell_probe_failed = True
        dc = self.temp_dc[probe]
        if dc <= self._hot_dc:
            return UNKNOWN_DC
        self.burnt += dc
        return dc
