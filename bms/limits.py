"""The current limits and the charge voltage that the vehicle is asked to keep to.

A limit is the present current plus what the extreme cell's remaining voltage allows. The
resistance in that is taken at twice its measured value, so a vehicle that obeys closes at most
half of the gap at a time and cannot overshoot, although the voltages come late.
"""

from micropython import const

from bms.faults import NO_CHARGE, NO_DISCHARGE
from bms.gauge.fixed import clamp
from bms.protection import regen_limit_ma

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge
    from bms.readings import Readings
    from bms.settings import Settings

_UNDER_OV_MV = const(20)  # where the highest cell is held
_OVER_UV_MV = const(80)  # and the lowest
_UNDER_FULL_MV = const(10)  # so that an obeying charger tapers off
_NOISE_MV = const(3)
_DERATING_DC = const(100)
_RISE_MS = const(20_000)  # from nothing to the whole limit


class Limits:
    def __init__(self, settings: "Settings", readings: "Readings", gauge: "Gauge") -> None:
        self._settings = settings
        self._readings = readings
        self._gauge = gauge
        self.known = False
        self.charge_ma = self.discharge_ma = self.charge_mv = 0
        self._aged_ma = self._last_ma = self._dt_ms = self._ma_per_v = 0
        self._turn = False

    def step(self, dt_ms: int, blocked: int, fed: bool = False) -> None:
        """`blocked` has the directions that must read zero. `fed` is true on a lasting source."""
        r, s = self._readings, self._settings
        self._dt_ms = clamp(2 * dt_ms, 0, 1000) if self.known else 0
        self.known = r.complete() and not s.missing
        if not self.known:
            blocked = NO_CHARGE | NO_DISCHARGE
        else:  # to spare the processor, the directions take turns
            self._turn = not self._turn
            if self._turn or not self._dt_ms:
                self._limit_discharge()
            if not (self._turn and self._dt_ms):
                self._limit_charge(s.charge_oc_ma if r.charger or fed else regen_limit_ma(s))
        if blocked & NO_CHARGE:
            self.charge_ma = 0
        if blocked & NO_DISCHARGE:
            self.discharge_ma = 0
        self._aged_ma, self._last_ma = self._last_ma, r.current_ma

    def _limit_discharge(self) -> None:
        r, s = self._readings, self._settings
        self._ma_per_v = self._gauge.resistance.ma_per_v
        self.discharge_ma = self._follow(
            self.discharge_ma,
            s.discharge_oc_ma,
            min(r.temp_min_dc - s.discharge_ut_dc, s.discharge_ot_dc - r.temp_max_dc),
            min(r.cell_min_mv - s.cell_uv_mv, (r.pack_mv - s.pack_uv_mv) // s.cells) - _OVER_UV_MV,
            -min(self._aged_ma, self._last_ma, r.current_ma),
        )

    def _limit_charge(self, trip_ma: int) -> None:
        r, s = self._readings, self._settings
        room_mv = min(s.cell_ov_mv - r.cell_max_mv, (s.pack_ov_mv - r.pack_mv) // s.cells)
        room_mv -= _UNDER_OV_MV
        self.charge_ma = self._follow(
            self.charge_ma,
            trip_ma,
            min(r.temp_min_dc - s.charge_ut_dc, s.charge_ot_dc - r.temp_max_dc),
            room_mv,
            max(self._aged_ma, self._last_ma, r.current_ma),
        )
        if r.cell_min_mv < s.gentle_below_mv:
            self.charge_ma = min(self.charge_ma, s.capacity_mah // 20)
        # The current limit holds the highest cell. This stays a little above, as a second line.
        wanted_mv = min(s.full_mv - _UNDER_FULL_MV, r.cell_mean_mv + room_mv + 10) * s.cells
        if wanted_mv < self.charge_mv or not self._dt_ms:
            self.charge_mv = wanted_mv
        elif wanted_mv > self.charge_mv + _NOISE_MV * s.cells:
            self.charge_mv += s.cells

    def _follow(self, limit_ma: int, trip_ma: int, room_dc: int, room_mv: int, now_ma: int) -> int:
        """The next value of a limit: down at once, up slowly and only for more than noise.

        `now_ma` is the highest of the currents to which the voltages may belong. Too high a guess
        passes before the limit has risen, whereas too low a one would make it dip.
        """
        if now_ma < 0:
            now_ma >>= 1  # the room that a current the other way has made goes with it
        most_ma = trip_ma * 9 // 10
        room_dc = min(room_dc, self._settings.board_ot_dc - self._readings.board_dc)
        warm_ma = most_ma * clamp(room_dc - 10, 0, _DERATING_DC) // _DERATING_DC
        by_voltage_ma = now_ma + clamp(room_mv, -1000, 1000) * (self._ma_per_v // 10) // 100
        wanted_ma = clamp(by_voltage_ma, 0, warm_ma)
        if wanted_ma <= limit_ma or not self._dt_ms:
            return wanted_ma
        wanted_ma = min(warm_ma, by_voltage_ma - self._ma_per_v * _NOISE_MV // 1000 - 100)
        return clamp(wanted_ma, limit_ma, limit_ma + 1 + most_ma * self._dt_ms // _RISE_MS)
