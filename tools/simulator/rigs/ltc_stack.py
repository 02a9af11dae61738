"""A chain of LTC6804 on the pack, each chip with three probes and its bleed resistors."""

import math

from simulator.chips.ltc6804 import Chain, Ltc6804
from simulator.rigs import probes
from simulator.rigs.base import whole_setting

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from simulator.world import World

FAULTS = probes.FAULTS + (
    "afe_silent",
    "afe_frozen",
    "afe_reset",
    "afe_xready",
    "afe_crc",
    "open_wire",
)

_FLAGS = {"afe_silent": "silent", "afe_frozen": "frozen", "afe_xready": "internal_error"}
_BLEED_OHM = 33
_TICK_US = 250_000


def _layout(scenario: "dict[str, Any]") -> "list[int]":
    """The number of cells on each chip."""
    cells = scenario["pack"]["cells"]
    chips = whole_setting(scenario, "chain_chips") or math.ceil(cells / 12)
    if not (chips <= 16 and 4 * chips <= cells <= 12 * chips):
        raise ValueError("1 to 16 LTC6804 take 4 to 12 cells each, so cells cannot be %d" % cells)
    return [cells // chips + (chip < cells % chips) for chip in range(chips)]


def parts(scenario: "dict[str, Any]") -> "tuple[int, int]":
    chips = len(_layout(scenario))
    return chips, 3 * chips


class LtcStack:
    def __init__(self, world: "World") -> None:
        self._world = world
        self._probes = probes.Probes(world, parts(world.scenario)[1])
        self.chips: list[Ltc6804] = []
        self._places: list[tuple[Ltc6804, int]] = []  # of the wire above each cell
        for count in _layout(world.scenario):
            self._add_chip(count)
        self.chain = Chain(lambda: world.now_us, world.dice.fork(), self.chips, self._bleed)
        self._any_bleeding = False
        world.call_at(_TICK_US, self._tick)

    def wake_line(self, high: bool) -> None:
        """These chips wake on their bus alone."""

    def boot(self) -> None:
        pass

    def bleeding(self) -> "list[int]":
        return [on for chip in self.chips for on in chip.bleeding()]

    def awake(self) -> int:
        return sum(chip.awake_us is not None for chip in self.chips)

    def set_fault(self, name: str, on: bool, event: "dict[str, Any]") -> None:
        if name in probes.FAULTS:
            self._probes.set_fault(name, on, event)
        elif name == "open_wire":
            for cell, (chip, wire) in enumerate([(self.chips[0], 0)] + self._places):
                if event.get("cell", cell) == cell:
                    chip.open_wires.pop(wire, None)
                    if on:
                        chip.open_wires[wire] = 0
        else:
            for number, chip in enumerate(self.chips, 1):
                if event.get("afe", number) == number:
                    self._set_chip_fault(chip, name, on, event)

    def _set_chip_fault(self, chip: Ltc6804, name: str, on: bool, event: "dict[str, Any]") -> None:
        if name in _FLAGS:
            setattr(chip, _FLAGS[name], on)
        elif name == "afe_crc":
            chip.spoil_rate = event["rate"] if on else 0.0
        elif on:
            chip.reset()
            self._bleed()

    def _add_chip(self, count: int) -> None:
        world, first, first_probe = self._world, len(self._places), 3 * len(self.chips)
        inputs = list(range(count))
        if world.scenario["settings"].get("chain_inputs") != "bottom":
            inputs = list(range(count - count // 2)) + list(range(6, 6 + count // 2))
        chip = Ltc6804(
            world.dice.fork(),
            inputs,
            lambda: world.pack.volts(first, first + count),
            lambda: [self._probes.ohm(first_probe + n) for n in range(3)] + [0.0, 0.0],
        )
        self.chips.append(chip)
        self._places += [(chip, wire) for wire in range(1, count + 1)]

    def _tick(self) -> int:
        self.chain.watch()
        if self._any_bleeding:
            self._bleed()
        return self._world.now_us + _TICK_US

    def _bleed(self) -> None:
        pack, bleeding = self._world.pack, self.bleeding()
        self._any_bleeding = any(bleeding)
        for cell, volts in enumerate(pack.volts(0, pack.cells)):
            pack.bleed_a[cell] = volts / _BLEED_OHM * bleeding[cell]
