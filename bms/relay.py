"""Switches one traction relay, and a charger for each cell.

A cell that is full or hot stops its own charger and no other. The link voltage is the witness
for the relay. With no second contact to open, nothing can make a welded one let go of it, so a
link that stays live is a warning. It is a weld if the pack also feeds a load, or if a link that
has no other source does not move at all.
"""

from micropython import const

from bms.demand import CHARGE, DRIVE, Hold
from bms.faults import ACTIVE, NO_CHARGE
from bms.outputs import CHARGE_POS, DRIVE_ENABLE, MAIN_POS
from bms.readings import UNKNOWN_DC
from bms.switching import BREAK_MA, Switching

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
_TOP_UP_MV = const(200)  # below full_mv; a full cell relaxes by less
_LFP_REST_MV = const(3450)  # only a charger, whose current is limited, holds LiFePO4 above this
_NEAR_MV = const(5)  # under full_mv, where more charge is not worth another pause
_CEILING_MV = const(15)  # under cell_ov_mv: a cell stops its own charger before it stops them all

# What the link has done, since the boot, while the relay was open.
_LINGERS = const(-1)  # it was slow to fall, so it proves nothing
_UNSEEN = const(0)
_WAS_DEAD = const(1)
_FALLS = const(2)  # promptly, after a ride


class Sequence(Switching):
    CHARGER_PER_CELL = True

    def __init__(
        self, settings: "Settings", readings: "Readings", faults: "Faults", demand: "Demand"
    ) -> None:
        Switching.__init__(self, settings, readings, faults, demand)
        self._holds = [Hold() for _ in range(_MOST_CELLS)]
        self._full = self._hot = self._paused = 0  # a bit for each cell
        self._drop_mv = [0] * _MOST_CELLS  # what each charger adds; during a pause, the sum
        self._link = _UNSEEN
        self._has_closed = self._was_dead = False
        self._pinned = False  # the link has kept to the pack, within 0.1 %, since the relay opened
        self._closed_gap_mv = self._first_ma = 0

    def stopped_chargers(self) -> "Iterator[tuple[int, str]]":
        """The cell's number, and why."""
        for cell in range(self._settings.cells if self.state == "charge" else 0):
            if (self._hot | self._full) >> cell & 1:
                yield cell + 1, "hot" if self._hot >> cell & 1 else "full"

    def _advance(self, dt_ms: int) -> None:
        r, demand = self._readings, self._demand
        running = self._choose_chargers(dt_ms)
        witnessed = r.cells_valid and not r.open_wire
        if self.switches & MAIN_POS:
            if demand.mode != DRIVE:
                self._wind_down()
            elif witnessed:
                self._watch_closing(dt_ms)
            return
        if witnessed:
            self._watch_open(dt_ms)
        if demand.mode == CHARGE:
            self.state, self.switches = "charge", CHARGE_POS | running * _FIRST_CHARGER
        elif self.switches:
            self._open()
        elif demand.mode == DRIVE and self._faults.contactor_welded.level != ACTIVE:
            self._close()

    def _close(self) -> None:
        r, s = self._readings, self._settings
        solar = s.chemistry == "lfp" and r.link_mv > s.cells * _LFP_REST_MV
        if r.link_mv > r.pack_mv + r.pack_mv // 20 and not solar:  # it may be a fuller battery
            self._fail(self._faults.precharge_slow)
        else:
            self._set(MAIN_POS, "drive")
            self.busy = self._has_closed = True
            self._was_dead = r.link_mv < r.pack_mv // 4
            self._first_ma = max(r.current_ma, 0)

    def _watch_closing(self, dt_ms: int) -> None:
        r = self._readings
        apart = abs(r.link_mv - r.pack_mv) >= r.pack_mv // 10
        if apart or not self.busy:
            self._watch_closed(dt_ms, apart, _CLOSE_MS)
        elif self._was_dead and r.current_ma - self._first_ma > self._settings.rest_current_ma:
            self._fail(self._faults.current_reversed)  # a dead link has nothing to charge with
        else:
            self._set(MAIN_POS | DRIVE_ENABLE, "drive")

    def _wind_down(self) -> None:
        r, patience_ms = self._readings, self._demand.patience_ms
        self._closed_gap_mv, self._pinned = r.pack_mv - r.link_mv, True
        if patience_ms and self.state == "drive":
            self._set(MAIN_POS, "stopping")
        elif self._stage_ms >= patience_ms or abs(r.current_ma) <= BREAK_MA:
            self._open()

    def _watch_open(self, dt_ms: int) -> None:
        r, faults, check_ms = self._readings, self._faults, self._settings.relay_check_ms
        gap_mv = r.pack_mv - r.link_mv
        if abs(gap_mv) >= r.pack_mv // 33:
            if self._wrong_ms >= check_ms or self._link == _LINGERS:
                self._link = _LINGERS
            elif gap_mv > (0 if self._has_closed else r.pack_mv // 2):
                self._link = _FALLS if self._has_closed else _WAS_DEAD
            self._wrong_ms = 0
        else:
            self._wrong_ms = min(self._wrong_ms + dt_ms, check_ms)
        if abs(gap_mv - self._closed_gap_mv) > r.pack_mv // 1000:
            self._pinned = False
        live = 0 < check_ms <= self._wrong_ms
        faults.weld_unproven.warn(live)
        # A link that has not yet been timed gets until the next closing.
        sure = self._link >= (_WAS_DEAD if self._demand.asked == DRIVE else _FALLS)
        sure = self._pinned and (sure or r.current_ma < -BREAK_MA)
        faults.contactor_welded.when(live and (sure or faults.contactor_welded.level == ACTIVE))

    def _choose_chargers(self, dt_ms: int) -> int:
        r, s = self._readings, self._settings
        if not r.charger:
            self._full = self._hot = self._paused = 0
        for cell in range(s.cells):
            self._holds[cell].step(dt_ms, r.charger)
            if not r.charger:
                self._drop_mv[cell] = 0
            elif r.cells_valid and r.temps_valid:
                self._judge_voltage(cell)
                dc = r.temp_max_dc if r.temp_dc[cell] == UNKNOWN_DC else r.temp_dc[cell]
                if dc > s.charge_ot_dc:
                    self._hot |= 1 << cell
                elif dc <= s.charge_ot_dc - s.temp_release_dc:
                    self._hot &= ~(1 << cell)
        if self._demand.refused & NO_CHARGE or self._faults.discharge_overtemp.level == ACTIVE:
            return 0
        return int((1 << s.cells) - 1 & ~(self._full | self._hot | self._paused))

    def _judge_voltage(self, cell: int) -> None:
        """No sensor has one charger's current, so a pause of one step shows what it adds."""
        s, hold, bit = self._settings, self._holds[cell], 1 << cell
        mv = self._readings.cell_mv[cell]
        if self._full & bit:
            if mv < s.full_mv - _TOP_UP_MV and not hold.left_ms:
                self._full &= ~bit
                hold.started()
            return
        if self._paused & bit:
            self._paused &= ~bit
            self._drop_mv[cell] -= mv
            full = mv >= s.full_mv - _NEAR_MV
        else:
            full = mv >= s.cell_ov_mv - _CEILING_MV or (mv >= s.full_mv and s.full_when == "loaded")
            if not full and mv >= s.full_mv + self._drop_mv[cell]:
                self._paused |= bit
                self._drop_mv[cell] = mv
        if full:
            self._full |= bit
            self._drop_mv[cell] = 0
            hold.begin(self._faults.cell_overvoltage)
