"""Switches one traction relay, and a charger for each cell.

A cell that is full or hot stops its own charger and no other. The link voltage is the witness
for the relay.
"""

from micropython import const

from bms.demand import CHARGE, DRIVE, Hold
from bms.faults import ACTIVE
from bms.outputs import CHARGE_POS, DRIVE_ENABLE, MAIN_POS
from bms.readings import UNKNOWN_DC

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.demand import Demand
    from bms.faults import Faults
    from bms.readings import Readings
    from bms.settings import Settings

_FIRST_CHARGER = const(64)  # cell 1's bit in `switches`; CHARGE_POS stands for them all
_MOST_CELLS = const(8)
_CLOSE_MS = const(1000)  # for the link to follow the pack
_BREAK_MA = const(2000)  # breaking less than this does not wear the contact
_ATTEMPTS = const(3)
_PROVEN_MS = const(10_000)
_TOP_UP_MV = const(200)  # below full_mv; a full cell relaxes by less


class Sequence:
    def __init__(
        self, settings: "Settings", readings: "Readings", faults: "Faults", demand: "Demand"
    ) -> None:
        self._settings = settings
        self._readings = readings
        self._faults = faults
        self._demand = demand
        self._rules = [(f, f.rule) for f in (faults.cell_overvoltage, faults.charge_overtemp)]
        self._holds = [Hold() for _ in range(_MOST_CELLS)]
        self._full = self._hot = 0  # a bit for each cell
        self._on_mains = False
        self._failures = self._wrong_ms = self._state_ms = self.switches = 0
        self.state = "idle"
        self.busy = False

    def step(self, dt_ms: int) -> None:
        r, demand = self._readings, self._demand
        self._state_ms = min(self._state_ms + dt_ms, 60_000)
        self._leave_to_chargers(r.charger)
        running = self._choose_chargers(dt_ms)
        if self.switches & MAIN_POS and demand.mode != DRIVE:
            self._wind_down()
        elif demand.mode == CHARGE:
            self.state, self.switches = "charge", CHARGE_POS | running * _FIRST_CHARGER
        elif demand.mode == DRIVE and not self.switches:
            self._enter("drive", MAIN_POS)
        elif not demand.mode and self.switches:
            self._enter("idle", 0)
        self._watch_relay(dt_ms)

    def stopped_chargers(self) -> "Iterator[tuple[int, str]]":
        """The cell's number, and why."""
        for cell in range(self._settings.cells if self.state == "charge" else 0):
            if (self._hot | self._full) >> cell & 1:
                yield cell + 1, "hot" if self._hot >> cell & 1 else "full"

    def _enter(self, state: str, switches: int) -> None:
        self.state, self.switches = state, switches
        self.busy = switches == MAIN_POS  # closing or stopping
        self._state_ms = self._wrong_ms = 0

    def _wind_down(self) -> None:
        patience_ms = self._demand.patience_ms
        if patience_ms and self.state == "drive":
            self._enter("stopping", MAIN_POS)
        elif self._state_ms >= patience_ms or abs(self._readings.current_ma) <= _BREAK_MA:
            self._enter("idle", 0)

    def _watch_relay(self, dt_ms: int) -> None:
        r, faults, check_ms = self._readings, self._faults, self._settings.relay_check_ms
        faults.contactor_open.when(False)
        if not r.cells_valid or r.open_wire:
            return
        gap_mv = abs(r.link_mv - r.pack_mv)
        if not self.switches & MAIN_POS:
            live = check_ms and gap_mv < r.pack_mv // 33
            self._wrong_ms = min(self._wrong_ms + dt_ms, check_ms) if live else 0
            faults.contactor_welded.when(live and self._wrong_ms == check_ms)
        elif gap_mv < r.pack_mv // 10:
            self._wrong_ms = 0
            if self.busy and self.state == "drive" and self._state_ms:
                self._enter("drive", MAIN_POS | DRIVE_ENABLE)
            elif self._state_ms >= _PROVEN_MS:
                self._failures = 0
        else:
            self._wrong_ms += dt_ms
            if self._wrong_ms >= _CLOSE_MS:
                self._fail()

    def _fail(self) -> None:
        self._faults.contactor_open.trip()
        self._failures = (self._failures + 1) % _ATTEMPTS
        if not self._failures:
            self._faults.closing_locked.trip()
        self._enter("idle", 0)

    def _leave_to_chargers(self, on_mains: bool) -> None:
        """On mains, the two faults that one cell can raise are shown but block nothing."""
        if on_mains == self._on_mains:
            return
        self._on_mains, faults = on_mains, self._faults
        for fault, rule in self._rules:
            fault.rule = 0 if on_mains else rule
        faults.blocked = 0
        for fault in faults.all:
            if fault.level == ACTIVE:
                faults.blocked |= fault.rule

    def _choose_chargers(self, dt_ms: int) -> int:
        r, s = self._readings, self._settings
        if not r.charger:
            self._full = self._hot = 0
        for cell in range(s.cells):
            hold, bit = self._holds[cell], 1 << cell
            hold.step(dt_ms, r.charger)
            if not (r.charger and r.cells_valid and r.temps_valid):
                continue
            if r.cell_mv[cell] >= s.full_mv and not self._full & bit:
                self._full |= bit
                hold.begin(self._faults.cell_overvoltage)
            elif r.cell_mv[cell] < s.full_mv - _TOP_UP_MV and not hold.left_ms:
                self._full &= ~bit
                hold.started()
            dc = r.temp_max_dc if r.temp_dc[cell] == UNKNOWN_DC else r.temp_dc[cell]
            if dc > s.charge_ot_dc:
                self._hot |= bit
            elif dc <= s.charge_ot_dc - s.temp_release_dc:
                self._hot &= ~bit
        return int((1 << s.cells) - 1 & ~(self._full | self._hot))
