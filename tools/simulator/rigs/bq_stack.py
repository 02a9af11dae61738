"""One or two BQ769x0 on the pack, with their probes and bleed resistors."""

import math

from simulator.chips.bq769x0 import BLEED_DUTY, INPUT_MASKS, Bq769x0
from simulator.chips.bq769x0_inputs import Inputs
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
    "afe_bad_boot",
    "afe_override",
    "afe_error",
    "i2c_stuck",
    "open_wire",
) + probes.FAULTS

_FLAGS = {
    "afe_silent": "silent",
    "afe_frozen": "frozen",
    "afe_xready": "internal_error",
    "afe_override": "alert_held",
}
_DRIFT_MV = 250  # so that the readings beside a broken wire stay plausible
_DIE_C = 25.0 + 12  # the room's temperature, as read by the worst chip that TI allows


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
        self._inputs = Inputs(world.pack.cells)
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
            chip.die_c = _DIE_C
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
            pack = self._world.pack
            broken = {n: v for n, v in self._inputs.broken.items() if n != event.get("cell", n)}
            if on:
                broken[event["cell"]] = event.get("mv", _DRIFT_MV) / 1000
            self._inputs.set_broken(broken, pack.volts(0, pack.cells), self._world.now_us)
        elif name.startswith("afe_"):
            for number, chip in enumerate(self.chips, 1):
                if event.get("afe", number) != number:
                    continue
                if name == "afe_crc":
                    chip.spoil_rate = event["rate"] if on else 0.0
                elif name == "afe_error":
                    chip.error_v = event["mv"] / 1000 if on else 0.0
                elif name in _FLAGS:
                    setattr(chip, _FLAGS[name], on)
                elif on:
                    chip.ship()
                    chip.next_boot_bad = name == "afe_bad_boot"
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
            if self._inputs.broken:
                true_v = world.pack.volts(0, world.pack.cells)
                emptied = [first + cell for cell in chip.balancing]
                volts = self._inputs.volts(true_v, emptied, world.now_us)[first:last]
            chip.cell_v = volts
            if chip.temperatures_due():
                chip.ts_ohm = [
                    self._probes.ohm(first_probe + group) for group in range(chip.groups)
                ]
            chip.convert()
            return world.now_us + chip.period_us

        return convert
