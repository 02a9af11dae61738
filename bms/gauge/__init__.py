"""The state of charge and of health: counts every step, and lets the filter correct the count.

count       counts the charge, and sums up each round for the filter
kalman      the filter: the mean cell's charge, from that count and the voltage
capacity    landmarks on the voltage curve, which catch what the filter is slow to believe
spread      how far the emptiest and the fullest cell are from the mean
resistance  each cell's resistance, and the current that the weakest can bear
forecast    health, and the times to full and to empty
energy      cycles and watt-hours
store       the record that outlasts a power cut; it is loaded for each use
setup       starts the estimate; it is borrowed
profile     what a cell of this kind does
fixed       the arithmetic and its scales
"""

from array import array

from micropython import const

from bms.gauge import energy, forecast, kalman, profile
from bms.gauge.capacity import NO_LANDMARK, Landmarks
from bms.gauge.count import Count
from bms.gauge.fixed import clamp, divide
from bms.gauge.resistance import Resistance
from bms.gauge.spread import distance
from bms.loader import borrow, load

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bms.gauge.setup import Setup
    from bms.readings import Readings
    from bms.settings import Settings

_NEARLY_FULL_MV = const(25)  # a charge that tapers off this near the curve's top is a full one
_LANDMARK_COLD_PCT = const(75)  # of a unit of cold: under 10 degC a cell gives out early
_SETTLED_BP = const(50)
_CHILL_DC = const(30)  # more than a pack cools in a round
_LONGEST_STEP_MS = const(2000)

_ONE = const(1 << 24)
_SOC_BITS = const(4)
_LANDMARK_COLD = const(_LANDMARK_COLD_PCT * _ONE // 100)
_ANY_DC = const(10_000)  # above every temperature
_ALL_BP = const(10_000)
_BP = const(3_600_000 // _ALL_BP)  # in the count's milliseconds at 1 C
# The profile's resistances are in volts per C, and a microohm times a mAh is a nanovolt per C.
_NV_PER_V = const(1_000_000_000)
_NV_PER_UNIT = const((_NV_PER_V + _ONE // 2) // _ONE)
_COARSE_BITS = const(7)  # these are dropped, and nanovolts go in tens, to stay within 31 bits
_TEN_NV_PER_COARSE = const(((_NV_PER_V // 10 << _COARSE_BITS) + _ONE // 2) // _ONE)


class Gauge:
    def __init__(self, settings: "Settings") -> None:
        self.known = False
        self.soc_bp = self.counted_bp = 0
        self.charged_bp = 0  # where the last charge ended, until a new one is allowed
        self.health_bp = _ALL_BP
        self.capacity_mah = self.cycles = self.energy_in_wh = self.energy_out_wh = 0
        self.to_full_s = self.to_empty_s = -1

        self.chemistry = ""  # so `configure` finds a new pack, and fills in the parts below
        self.fitted: bytes | None = None
        self.count = Count()
        self.filter = kalman.Filter(array("h"))
        self.landmarks = Landmarks()
        self.resistance = Resistance(0)
        self.below = self.above = 0  # the emptiest and the fullest cell, from the mean one

        self._settings = settings
        self._readings: Readings = None  # type: ignore[assignment]  # from the first step on
        self._setup: Setup | None = None  # only while the estimate waits to begin
        self._full = False
        self._chilled_dc = _ANY_DC  # below this, the resistance that is expected is out of date
        self.configure()

    def configure(self) -> None:
        """Call after any change to the settings."""
        s = self._settings
        if s.chemistry != self.chemistry or s.cells != len(self.resistance.scratch):
            self._stop().forget_pack()
        if s.capacity_mah != self.count.nominal_mah:
            self.count.nominal_mah = self.capacity_mah = s.capacity_mah
            self.health_bp = _ALL_BP
            self.filter.reset(kalman.GAIN, 0, kalman.NEW_GAIN)
            self.filter.gain_variance = kalman.NEW_GAIN
            self.landmarks.width = NO_LANDMARK
        self._plain = s.soc_method == "counting"

    def use_profile(self, record: "bytes | None") -> None:
        """Take a fitted profile, or None for the built-in one. It judges the charge anew."""
        self.fitted = record
        self._stop().load_profile()

    def set_charge(self, soc_bp: int) -> None:
        """Assume this charge, until the voltage shows otherwise."""
        self._stop().assume_charge(soc_bp)

    def dump(self) -> bytes:
        return load("bms.gauge.store").record_of(self)

    def restore(self, record: bytes) -> None:
        """Take what `dump` gave. A record of another format or chemistry is ignored."""
        self._stop()
        borrow("bms.gauge.store").take_record(self, record)

    def mark_full(self) -> None:
        """A charge has tapered off. It counts as full if the highest cell's voltage agrees."""
        if not self._setup:
            top_mv = self.filter.words[profile.SHIFT - 1] // 4  # the curve's last point, in 1/4 mV
            self._full = self._readings.cell_max_mv + _NEARLY_FULL_MV >= top_mv

    def settled(self) -> bool:
        """The shown charge is not on its way up to a new estimate."""
        return not self._full and self.count.owed < _SETTLED_BP * _BP

    def step(self, dt_ms: int, r: "Readings", bleed_ma: int) -> None:
        valid = r.cells_valid and r.current_valid and not r.open_wire
        if self._setup:
            if not valid:
                return
            self._setup.begin_estimate(r)
            self._setup, self._readings, self._chilled_dc = None, r, _ANY_DC
        if dt_ms > _LONGEST_STEP_MS:
            dt_ms = _LONGEST_STEP_MS
        count = self.count
        count.add(dt_ms, r, bleed_ma, valid)
        self.resistance.step(dt_ms, r, valid and not bleed_ma)
        self.counted_bp = counted_bp = count.counted // _BP
        self.soc_bp = counted_bp if self._plain else clamp(count.corrected // _BP, 0, _ALL_BP)
        if r.temp_min_dc < self._chilled_dc and r.temps_valid:
            self._meet_temperature(r)
        next(self._job)

    def _stop(self) -> "Setup":
        """Hold the estimate until the next valid reading, as after a boot."""
        if not self._setup:
            self._job = self._work(self.filter.work())
            self._setup = borrow("bms.gauge.setup").Setup(self, self._settings)
        return self._setup

    def _work(self, slices: "Iterator[bool]") -> "Iterator[None]":
        """One slice a step, round after round."""
        f, count, r = self.filter, self.count, self._readings
        resistance = self.resistance
        while True:
            count.close(f)
            if r.temps_valid:
                f.cold = self._note_cold(r)
            chilled_dc = self._chilled_dc
            yield
            while not next(slices):
                yield
            yield
            uohm = clamp(resistance.mean_uohm, 0, _NV_PER_V // count.nominal_mah)
            f.meet_resistance(uohm * count.nominal_mah // _NV_PER_UNIT)
            if f.volts and f.cold < _LANDMARK_COLD:
                low = profile.soc_at(f.words, f.implied - f.margin) - f.lead
                yield
                high = profile.soc_at(f.words, f.implied + f.margin) - f.lead
                yield
            else:
                low, high = -_ONE, 2 * _ONE
            self.landmarks.observe(f, low, high)
            yield
            self.below = distance(self.below, -1, f, r, resistance.highest_share)
            yield
            self.above = distance(self.above, 1, f, r, resistance.highest_share)
            yield
            if self._full:
                self._full = f.on_trial = False
                f.reset(kalman.SOC, _ONE - self.above << _SOC_BITS, kalman.SURE)
                count.counted = _ALL_BP * _BP
            # The pack is empty when its emptiest cell is, and full when its fullest is.
            count.aim_at(divide(f.charge_believed() - self.below, _ONE - self.below - self.above))
            yield
            count.note_usual(f, r.charger)
            forecast.look_ahead(self)
            if chilled_dc == self._chilled_dc:  # else the round's terms are out of date
                terms = f.terms
                self._expect(terms[0] + terms[1] + terms[2] + terms[3])
            yield
            energy.add_up(self, self._settings.cells)
            yield

    def _note_cold(self, r: "Readings") -> int:
        self._chilled_dc = r.temp_min_dc - _CHILL_DC
        return profile.cold_of(r.temp_min_dc + r.temp_max_dc >> 1)

    def _meet_temperature(self, r: "Readings") -> None:
        """After a boot or a sleep, the limits cannot wait for a round to find the cells cold."""
        f, cold, lasting = self.filter, self._note_cold(r), 0
        for i in range(profile.DIFFUSION):
            lasting += profile.term(f.words, i, f.x[kalman.SOC] >> _SOC_BITS, cold)
        self._expect(lasting)

    def _expect(self, lasting: int) -> None:
        """Tell `resistance` what a lasting current meets: the sum of all terms but diffusion."""
        tens = (lasting >> _COARSE_BITS) * _TEN_NV_PER_COARSE // self.count.nominal_mah
        self.resistance.expect(10 * tens)
