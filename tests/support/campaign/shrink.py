"""Makes a scenario smaller for as long as it breaks the same rule, and writes it as TOML."""

import json

from cellward import scenario
from cellward.errors import UserError


class _Shrinker:
    def __init__(self, worker, raw, kind, rule):
        self._worker, self._kind, self._rule = worker, kind, rule
        self.raw = self.breach = None
        if not self.take(raw | {"at": sorted(raw["at"], key=lambda event: event["t"])}):
            raise ValueError(f"the scenario does not break the rule: {rule}")

    def take(self, raw):
        """Keep it, cut off just after its breach, if it has one."""
        try:
            broken = self._worker.judge(scenario.complete(raw), self._kind)[0]
        except (UserError, RuntimeError):  # what is left is no legal scenario
            return False
        if self._rule not in broken:
            return False
        self.breach = broken[self._rule]
        end_s = min(raw["duration_s"], int(self.breach[0]) + 3)
        self.raw = raw | {"duration_s": end_s, "at": [e for e in raw["at"] if e["t"] < end_s]}
        return True

    def drop_events(self):
        size = len(self.raw["at"])
        while size := size // 2:
            place = 0
            while place < len(events := self.raw["at"]):
                if not self.take(self.raw | {"at": events[:place] + events[place + size :]}):
                    place += size

    def drop_keys(self):
        for table in ("settings", "vehicle"):
            for name in self.raw.get(table, ()):
                self.take(self.raw | {table: _without(self.raw[table], name)})
        for name in ("ticks_start_ms", "seed"):
            self.take(_without(self.raw, name))
        pack = self.raw["pack"]
        if isinstance(pack.get("soc"), list):
            any(self.take(self.raw | {"pack": pack | {"soc": f(pack["soc"])}}) for f in (min, max))

    def shorten_waits(self):
        """Of the few events that are left. A charge that never ends needs all its time."""
        for place in range(min(len(self.raw["at"]), 8)):
            for share in (0.95, 0.5):
                events = self.raw["at"]
                if place >= len(events):
                    return
                gap_s = int(share * (events[place]["t"] - (events[place - 1]["t"] if place else 0)))
                sooner = [event | {"t": round(event["t"] - gap_s, 3)} for event in events[place:]]
                if gap_s and self.take(self.raw | {"at": events[:place] + sooner}):
                    break


def _without(table, name):
    return {key: value for key, value in table.items() if key != name}


def shrink(worker, raw, kind, rule):
    """The text of a scenario file."""
    shrinker = _Shrinker(worker, raw, kind, rule)
    shrinker.drop_events()
    shrinker.drop_keys()
    shrinker.shorten_waits()
    shrinker.drop_events()
    time_s, detail = shrinker.breach
    comment = f"At {time_s:.2f} s the firmware {rule}. {detail}".strip()
    return "".join(f"# {line}\n" for line in comment.splitlines()) + _toml(shrinker.raw)


def _toml(raw):
    tables = [("", {k: v for k, v in raw.items() if not isinstance(v, dict | list)})]
    tables += [(f"\n[{k}]\n", v) for k, v in raw.items() if isinstance(v, dict) and v]
    tables += [("\n[[at]]\n", event) for event in raw["at"]]
    return "".join(
        head + "".join(f"{key} = {_value(value)}\n" for key, value in table.items())
        for head, table in tables
    )


def _value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{k} = {_value(v)}" for k, v in value.items()) + " }"
    return json.dumps(value)
