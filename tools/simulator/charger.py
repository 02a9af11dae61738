"""A CC-CV charger, and how it starts."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NEVER = 1 << 60

_RAMP_STEP_US = 50_000


class Charger:
    """`spec` is a scenario's `charger`. `volts` and `amps` are its limits as of `follow`."""

    def __init__(self, spec: "dict[str, Any]") -> None:
        self.spec = spec
        self.volts = self.amps = 0.0
        self._starts_us = NEVER

    def follow(self, now_us: int, sees_battery: bool) -> int:
        """Returns when its output next changes by itself."""
        spec = self.spec
        wait_s = spec.get("waits_s", 0)
        if wait_s and not sees_battery:
            self._starts_us = NEVER
        elif self._starts_us == NEVER:
            self._starts_us = now_us + round(wait_s * 1e6)
        if now_us < self._starts_us:
            self.volts = self.amps = 0.0
            return self._starts_us
        running_s, ramp_s = (now_us - self._starts_us) * 1e-6, spec.get("soft_start_s", 0)
        share = running_s / ramp_s if running_s < ramp_s else 1
        self.volts, self.amps = share * spec["volts"], share * spec["amps"]
        return now_us + _RAMP_STEP_US if share < 1 else NEVER
