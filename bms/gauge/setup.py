"""Starts the estimate: at boot, for another pack, or with another profile.

That is rare, so this module is borrowed. The gauge holds on to it until the first valid reading,
because a control step cannot import.
"""

from micropython import const

from bms.gauge import profile
from bms.gauge.capacity import NO_LANDMARK
from bms.gauge.fixed import mul
from bms.gauge.kalman import OFFSET, SOC, SURE, UNKNOWN

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bms.gauge import Gauge
    from bms.readings import Readings
    from bms.settings import Settings

_UNKNOWN_DROP_MV = const(100)  # at 1 C, until the profile has been consulted
_LOADED_MC = const(5)  # with more current than this, the voltage is not a rested one
_RESTED_DOUBT_TIMES = const(2)  # a charge read from a rested voltage, against a sure one

_ONE = const(1 << 24)
_MILLI = const(_ONE // 1000)
_FULL = const(3_600_000)
_BP = const(_FULL // 10_000)
_TO_FRACTION = const((_ONE * _ONE + _FULL // 2) // _FULL)
_SOC_BITS = const(4)
_WORD_BITS = const(12)  # a volt is about 2^12 of the profile's words


class Setup:
    def __init__(self, gauge: "Gauge", settings: "Settings") -> None:
        """What the filter has come to believe becomes a stored charge, which awaits its trial."""
        self._gauge, self._settings = gauge, settings
        f = gauge.filter
        f.x[SOC] = f.charge_believed() << _SOC_BITS
        f.stored_variance = f.variance_believed()
        f.doubt, f.on_trial = 0, True

    def forget_pack(self) -> None:
        """What was known was about another pack, or came from a wrong count of its cells."""
        gauge, s = self._gauge, self._settings
        gauge.chemistry = s.chemistry
        self.load_profile()
        gauge.known = False
        gauge.charged_bp = gauge.below = gauge.above = gauge.filter.x[OFFSET] = 0
        gauge.filter.hysteresis, gauge.filter.stored_variance = _ONE // 2, UNKNOWN
        gauge.count.nominal_mah = 0  # so the learnt capacity goes too
        gauge.resistance.forget_cells(s.cells)
        gauge.resistance.expect(_UNKNOWN_DROP_MV * 1_000_000 // s.capacity_mah)

    def load_profile(self) -> None:
        gauge = self._gauge
        gauge.filter.words = profile.load(gauge.chemistry, gauge.fitted)

    def assume_charge(self, soc_bp: int) -> None:
        gauge = self._gauge
        gauge.soc_bp = gauge.counted_bp = soc_bp
        gauge.count.corrected = gauge.count.counted = soc_bp * _BP
        gauge.filter.x[SOC] = mul(soc_bp * _BP, _TO_FRACTION) << _SOC_BITS
        gauge.filter.stored_variance = SURE
        gauge.known = True

    def begin_estimate(self, r: "Readings") -> None:
        """Guess the charge from the voltage. With nothing stored, that guess is shown."""
        gauge = self._gauge
        f, count, words = gauge.filter, gauge.count, gauge.filter.words
        volts = r.cell_mean_mv * _MILLI - (f.hysteresis >> _WORD_BITS) * words[profile.HYSTERESIS]
        guess = profile.soc_at(words, volts)
        idle_ma = max(count.nominal_mah * _LOADED_MC // 1000, self._settings.rest_current_ma)
        loaded = abs(r.current_ma) > idle_ma and not r.charger
        if gauge.known:
            stored, variance = f.x[SOC] >> _SOC_BITS, f.stored_variance
        else:
            lowest = profile.soc_at(words, volts - words[profile.ERROR] * profile.QUARTER_MV)
            vague = loaded or guess - lowest > NO_LANDMARK // 2
            stored, variance = guess, UNKNOWN if vague else _RESTED_DOUBT_TIMES**2 * SURE
            count.corrected = count.counted = mul(guess, _FULL)
        f.start(guess, stored, variance, loaded)
        count.clear()
        count.owed = 0
        gauge.known = True
