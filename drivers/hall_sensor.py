"""A ratiometric two-range Hall sensor, such as the LEM DHAB, sampled by the current guard.

Its outputs and its 5 V supply reach the ADC through equal dividers. Every level here is a
share of that supply, so neither the supply nor the ADC's reference affects the result.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from drivers.current_guard import CurrentGuard

_WHOLE = const(131_072)  # the supply, as a share
_SHARE_NV = const(38_147)  # one unit of a share, on 5 V
# The outputs are linear from 10 to 90 % and clamp at 5 and 95 %; beyond that a wire is broken.
_LINEAR = const(_WHOLE // 10)
_SATURATED = const(_WHOLE * 6 // 100)
_DEAD = const(_WHOLE * 25 // 1000)
_LOWEST_SUPPLY = const(44_000)  # in 1/16 codes: a quarter under the 3.0 V that the divider gives
_SUPPLY_DRIFT = const(24)  # a twentieth of a percent, beyond which the guard is aimed anew
_DISAGREEMENT_MA = const(15_000)
_MAX_SILENCE_MS = const(200)


class _Channel:
    def __init__(self) -> None:
        self.share = self.nominal = self.zero = 0
        self.gain_10uv = 1

    def configure(self, gain_uv: int, zero_mv: int) -> None:
        self.gain_10uv = (gain_uv + 5) // 10
        nominal = zero_mv * _WHOLE // 5000
        if nominal != self.nominal:
            self.nominal = self.zero = nominal

    def take(self, mean: int, supply: int) -> int:
        """Divide in two stages, to stay within 31 bits."""
        mean <<= 10
        self.share = (mean // supply << 7) + ((mean % supply << 7) + (supply >> 1)) // supply
        return self.share

    def ma_from(self, zero: int) -> int:
        return ((self.share - zero) * (_SHARE_NV // 10) + (self.gain_10uv >> 1)) // self.gain_10uv


class HallSensor:
    """The interface of every current sensor: `read`, `zero`, `rearm` and the attributes below."""

    def __init__(self, guard: "CurrentGuard") -> None:
        self._guard = guard
        self.fine = _Channel()
        self.coarse = _Channel()
        self._sign = 1
        self._short_share = _WHOLE
        self._offset_limit_ma = 0
        self._zeroed = False
        self._silent_ms = self._aimed_supply = 0
        self.valid = False
        self.current_ma = 0  # the mean since the last read; positive charges the pack
        self.saturated = False
        self.implausible = False  # the value is a number, but the sensor contradicts itself
        self.tripped = False  # the guard has dropped the coils

    def configure(self, rises: bool, short_circuit_ma: int, offset_limit_ma: int) -> None:
        """Configure the two channels first. `rises` if charging raises the outputs."""
        self._sign = 1 if rises else -1
        short_uv = min(short_circuit_ma // 100 * self.coarse.gain_10uv, 5_000_000)
        self._short_share = short_uv * 100 // (_SHARE_NV // 10)
        self._offset_limit_ma = offset_limit_ma
        self._aimed_supply = 0

    def read(self, dt_ms: int) -> None:
        guard, fine, coarse = self._guard, self.fine, self.coarse
        trip_code = guard.trip_code()
        self.tripped = trip_code >= 0
        if not guard.collect():
            self._silent_ms = min(self._silent_ms + dt_ms, 2 * _MAX_SILENCE_MS)
            self.valid = self.valid and self._silent_ms <= _MAX_SILENCE_MS
            return
        self._silent_ms = 0
        supply = guard.supply
        self.valid = supply >= _LOWEST_SUPPLY
        if not self.valid:
            return
        if not -_SUPPLY_DRIFT < supply - self._aimed_supply < _SUPPLY_DRIFT:
            self._aim_guard(supply)
        fine_share, coarse_share = fine.take(guard.fine, supply), coarse.take(guard.coarse, supply)
        self.valid = _DEAD < coarse_share < _WHOLE - _DEAD and _DEAD < fine_share < _WHOLE - _DEAD
        if self.tripped and not _code(_DEAD, supply) < trip_code < _code(_WHOLE - _DEAD, supply):
            self.valid = False
        self.saturated = not _SATURATED < coarse_share < _WHOLE - _SATURATED
        coarse_ma, fine_ma = coarse.ma_from(coarse.zero), fine.ma_from(fine.zero)
        self.current_ma = self._sign * (coarse_ma if guard.clipped else fine_ma)
        if not guard.clipped:
            self.implausible = not -_DISAGREEMENT_MA <= fine_ma - coarse_ma <= _DISAGREEMENT_MA
        else:  # if the fine channel is pinned at one end, the coarse one must be well that way
            self.implausible = (
                not _LINEAR < fine_share < _WHOLE - _LINEAR
                and (coarse_ma if fine_ma > 0 else -coarse_ma) < abs(fine_ma) >> 2
            )

    def zero(self) -> None:
        """The caller knows that no current flowed during the last read."""
        fine, coarse, limit_ma = self.fine, self.coarse, self._offset_limit_ma
        if not self.valid:
            return
        if max(abs(fine.ma_from(fine.nominal)), abs(coarse.ma_from(coarse.nominal))) > limit_ma:
            self.implausible = True
            return
        shift = 2 if self._zeroed else 0
        half = 1 << shift >> 1
        fine.zero += (fine.share - fine.zero + half) >> shift
        coarse.zero += (coarse.share - coarse.zero + half) >> shift
        self._zeroed = True
        self._aimed_supply = 0

    def rearm(self) -> None:
        self._guard.rearm()

    def _aim_guard(self, supply: int) -> None:
        """Both ends of the range trip too, for the sensor may be the wrong way round."""
        self._aimed_supply = supply
        low, high = _SATURATED, _WHOLE - _SATURATED
        if self._sign > 0:
            low = max(self.coarse.zero - self._short_share, low)
        else:
            high = min(self.coarse.zero + self._short_share, high)
        trip_low, trip_high = _code(low, supply), _code(high, supply)
        self._guard.set_bounds(
            trip_low, trip_high, _code(_LINEAR, supply), _code(_WHOLE - _LINEAR, supply)
        )


def _code(share: int, supply: int) -> int:
    return (share >> 4) * supply >> 17
