"""An LTC6804 chain, as the settings describe it."""

import time

from micropython import const

from boards import probes
from drivers.ltc6804 import Ltc6804, inputs_in_use
from drivers.ltc6804_chain import Chain

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from seams import Lookup, Names, Settings, Spi, Switch

SETTINGS: "Names" = ("cells", "chain_chips", "chain_inputs") + probes.SETTINGS


def _chips(cells: int, chain_chips: int) -> int:
    return max(chain_chips, (cells + 11) // 12)


def divider_scale(cells: int, chosen: int) -> int:
    return max(chosen, (cells + 31) // 32)


def objection(setting: "Lookup") -> "str | None":
    """Why the chain cannot have these settings."""
    cells, chosen = setting("cells"), setting("chain_chips")
    fewest = 5 if setting("chemistry") == "lfp" else 4  # a chip needs 11 V
    if 0 < 12 * chosen < cells or cells < fewest * _chips(cells, chosen):
        return "cells and chain_chips disagree: an LTC6804 takes %d to 12 %s cells" % (
            fewest,
            setting("chemistry"),
        )
    if 0 < 32 * setting("divider_scale") < cells:
        return "cells and divider_scale disagree: each step of the scale covers 32 cells"
    return probes.objection(setting)


def monitor(spi: "Spi", select: "Switch", settings: "Settings") -> Ltc6804:
    chips = _chips(settings.cells, settings.chain_chips)
    inputs = inputs_in_use(settings.cells, chips, settings.chain_inputs == "split")
    return Ltc6804(Chain(spi, select, chips), inputs, probes.thermistor(settings), time)


def status(ltc: Ltc6804) -> "Iterator[str]":
    chain, cells_below = ltc.chain, ltc.checks.open_wire
    yield "chips=%d" % chain.chips
    if chain.answering < chain.chips:
        yield "first_missing_chip=%d" % (chain.answering + 1)
    if cells_below >= 0:
        yield "open_wire_above_cell=%d" % cells_below
