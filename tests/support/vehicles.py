"""A typical pack for each board, with limits stated here so that tests need not trust defaults."""

import importlib
from dataclasses import dataclass

import pytest

from cellward import tree
from rides import at, ride

VOLTAGE_LIMITS_MV = {"nmc": (3000, 4200), "nca": (3000, 4200), "lfp": (2800, 3650)}
CHARGER_VOLTS_PER_CELL = {"nmc": 4.15, "nca": 4.15, "lfp": 3.55}


@dataclass(frozen=True)
class Vehicle:
    board: str
    cell: str = "nmc"
    capacity_ah: float = 100
    ride_a: float = 50
    charge_a: float = 20
    charge_oc_a: float = 60
    discharge_oc_a: float = 150
    short_circuit_a: float = 300

    @property
    def rig(self):
        return importlib.import_module(f"simulator.rigs.{self.board}").Rig

    @property
    def uv_mv(self):
        return VOLTAGE_LIMITS_MV[self.cell][0]

    @property
    def ov_mv(self):
        return VOLTAGE_LIMITS_MV[self.cell][1]

    @property
    def charger(self):
        return {"volts": CHARGER_VOLTS_PER_CELL[self.cell] * self.rig.CELLS, "amps": self.charge_a}

    def keys(self, pack=None, settings=None):
        """A scenario's board, pack and settings."""
        limits = {
            "cell_uv_mv": self.uv_mv,
            "cell_ov_mv": self.ov_mv,
            "charge_oc_a": self.charge_oc_a,
            "discharge_oc_a": self.discharge_oc_a,
            "short_circuit_a": self.short_circuit_a,
        }
        return {
            "board": self.board,
            "pack": {"cell": self.cell, "capacity_ah": self.capacity_ah} | (pack or {}),
            "settings": limits | (settings or {}),
        }

    def run(self, duration_s, *events, pack=None, settings=None, **keys):
        return ride(duration_s, *events, **self.keys(pack, settings), **keys)

    def riding(self, duration_s, *events, **keys):
        return self.run(duration_s, at(0, key=True, load_a=self.ride_a), *events, **keys)

    def charging(self, duration_s, *events, **keys):
        return self.run(duration_s, at(0, charger=self.charger), *events, **keys)


_SMALL = {
    "pico_5s": ("nmc", 2.6, 4, 1.5, 3, 10, 20),
    "stm32_8s_lfp": ("lfp", 40, 15, 4, 12, 22, 30),
}
VEHICLES = [Vehicle(board, *_SMALL.get(board, ())) for board in tree.boards()]
TRACTION = Vehicle("pico_30s")


def having(*parts):
    """The vehicles whose rig has all these faults and contactors."""
    return [v for v in VEHICLES if set(parts) <= {*v.rig.FAULTS, *v.rig.COILS}]


def on(vehicles):
    return pytest.mark.parametrize("vehicle", vehicles, ids=lambda vehicle: vehicle.board)
