"""One or two BQ769x0, each on an I2C bus of its own."""

from micropython import const

from boards.i2c_bus import I2cBus
from drivers.bq769x0 import Bq769x0, inputs_in_use
from drivers.bq769x0_bus import Registers
from drivers.thermistor import Thermistor, beta_curve

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from seams import I2c, Lookup, Names, Settings

    from drivers.monitor import Monitor

SETTINGS: "Names" = ("cells", "monitor_chip", "monitor_address", "monitor_crc", "probe_beta")


def layout(cells: int, chip: str) -> "list[tuple[int, int]]":
    """(cells, groups of inputs) per chip. Up to 15 cells take one; the lower has the odd cell."""
    counts = (cells,) if cells <= 15 else ((cells + 1) // 2, cells // 2)
    return [(n, (n + 4) // 5 if chip == "auto" else int(chip[-2]) - 1) for n in counts]


def objection(setting: "Lookup") -> "str | None":
    """Why the chips cannot have these settings."""
    try:
        for cells, groups in layout(setting("cells"), setting("monitor_chip")):
            inputs_in_use(cells, groups)
    except ValueError as error:
        return "cells and monitor_chip disagree: %s" % error
    return None


class Bus(I2cBus):
    """A monitor's bus. `wake` pulses TS1."""

    def __init__(
        self,
        open_i2c: "Callable[[], I2c]",
        scl: "int | str",
        sda: "int | str",
        wake: "Callable[[], None]",
    ) -> None:
        super().__init__(open_i2c, scl, sda)
        self._wake = wake

    def revive(self) -> None:
        self.free()
        self._wake()


def monitors(buses: "tuple[Bus, ...]", settings: "Settings") -> "list[Monitor]":
    thermistor = Thermistor(beta_curve(settings.probe_beta))
    address, crc = int(settings.monitor_address, 16), settings.monitor_crc == "on"
    sizes = layout(settings.cells, settings.monitor_chip)
    chips: list[Monitor] = [
        Bq769x0(Registers(bus.i2c, address, crc), cells, groups, thermistor, bus.revive)
        for bus, (cells, groups) in zip(buses, sizes + [(3, 1)])
    ]
    if len(chips) > len(sizes):  # if the settings are lost, a chip that they leave out may bleed
        chips.pop().sleep()
    return chips
