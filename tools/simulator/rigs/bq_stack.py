"""One or two BQ769x0 on the pack, with their probes and bleed resistors."""

import math

from simulator.chips.bq769x0 import BLEED_DUTY, INPUT_MASKS, Bq769x0
from simulator.rigs import probes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.world import World

FAULTS = (
    "afe_silent",
    "afe_frozen",
    "afe_reset",
    "afe_xready",
    "afe_crc",
    "i2c_stuck",
    "open_wire",
) + probes.FAULTS

_FLAGS = {"afe_silent": "silent", "afe_frozen": "frozen", "afe_xready": "internal_error"}
_FLOATING_V = 0.9  # how far a broken sense wire drifts


def _layout(scenario: "dict[str, Any]") -> "list[tuple[int, int]]":
    """(cells, groups of inputs) for each chip."""
    cells = scenario["pack"]["cells"]
    chip = scenario["settings"].get("monitor_chip")
    groups = {"bq76920": 1, "bq76930": 2, "bq76940": 3}.get(chip)
    counts = [cells] if cells <= 15 else [cells - cells // 2, cells // 2]
    return [(count, groups or math.ceil(count / 5)) for count in counts]


def parts(scenario: "dict[str, Any]") -> "tuple[int, int]":
    layout = _layout(scenario)
    for count, groups in layout:
        if (groups, count) not in INPUT_MASKS:
            raise ValueError("its monitors cannot have %d cells" % scenario["pack"]["cells"])
    return len(layout), sum(groups for _, groups in layout)


class BqStack:
    """The first `cell_probes` probes lie on the cells, each on its own share of them."""

    def __init__(
        self, world: "World", bleed_ohm: float, cell_probes: int, model: "Any" = Bq769x0
    ) -> None:
        self._world = world
        self._bleed_ohm = bleed_ohm
        settings = world.scenario["settings"]
        self.chips: list[Bq769x0] = []
        self._wake_us: int | None = None
        self._open_wires: set[int] = set()
        first = probe = 0
        for count, groups in _layout(world.scenario):
            chip = model(
                lambda: world.now_us,
                world.dice.fork(),
                count,
                groups,
                0x18 if settings.get("monitor_address") == "0x18" else 0x08,
                settings.get("monitor_crc") != "off",
            )
            self.chips.append(chip)
            world.call_at(chip.period_us, self._converter(chip, first, probe))
            first += count
            probe += chip.groups
        self._probes = probes.Probes(world, min(cell_probes, probe))

    def wake_line(self, high: bool) -> None:
        """TS1 has to be high for 2 ms."""
        now_us = self._world.now_us
        if high and self._wake_us is None:
            self._wake_us = now_us
        elif not high and self._wake_us is not None:
            if now_us - self._wake_us >= 2000:
                self.boot()
            self._wake_us = None

    def boot(self) -> None:
        for chip in self.chips:
            chip.boot()

    def bleeding(self) -> "list[int]":
        return [on for chip in self.chips for on in chip.bleeding()]

    def awake(self) -> int:
        return sum(chip.awake for chip in self.chips)

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        if name == "open_wire":
            cells = {event["cell"] - 1} if "cell" in event else self._open_wires
            self._open_wires = self._open_wires | cells if on else self._open_wires - cells
        elif name.startswith("afe_"):
            for number, chip in enumerate(self.chips, 1):
                if event.get("afe", number) != number:
                    continue
                if name == "afe_crc":
                    chip.spoil_rate = event["rate"] if on else 0.0
                elif name != "afe_reset":
                    setattr(chip, _FLAGS[name], on)
                elif on:
                    chip.ship()
        else:
            self._probes.set_fault(name, on, event)

    def _converter(self, chip: Bq769x0, first: int, first_probe: int) -> "Any":
        world, last = self._world, first + len(chip.inputs)
        was_bleeding = False

        def convert() -> int:
            nonlocal was_bleeding
            volts = world.pack.volts(first, last)
            is_bleeding = any(chip.registers[1:4])
            if is_bleeding or was_bleeding:
                share = BLEED_DUTY / self._bleed_ohm
                for i, on in enumerate(chip.bleeding()):
                    world.pack.bleed_a[first + i] = volts[i] * share if on else 0.0
            was_bleeding = is_bleeding
            for cell in self._open_wires:  # the wire above the cell, or below the topmost one
                low = min(cell, world.pack.cells - 2)
                for index, drift_v in ((low, _FLOATING_V), (low + 1, -_FLOATING_V)):
                    if first <= index < last:
                        volts[index - first] += drift_v
            chip.cell_v = volts
            if chip.temperatures_due():
                chip.ts_ohm = [
                    self._probes.ohm(first_probe + group) for group in range(chip.groups)
                ]
            chip.convert()
            return world.now_us + chip.period_us

        return convert
