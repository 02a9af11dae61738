"""What the gauge has to get right in its first seconds, in the whole firmware."""

import pytest

from rides import at, ride


def test_a_corrected_cell_count_gives_the_true_charge():
    setup = ("set chemistry nmc", "set cells 14", "set capacity_ah 14")
    result = ride(
        50,
        *(at(2 + n, console=line) for n, line in enumerate(setup)),
        at(30, console="set cells 13"),
        board="pico_5s",
        commissioned=False,
        pack={"cell": "nmc", "cells": 13, "capacity_ah": 14, "soc": 0.6},
    )
    assert [row.soc for row in result.between(35)] == pytest.approx(
        [0.6] * len(result.between(35)), abs=0.01
    )


def test_a_vehicle_that_obeys_trips_nothing_on_a_cold_and_aged_pack():
    result = ride(
        30,
        at(1, key=True),
        at(5, load_a=80),
        pack={"capacity_ah": 40, "soc": 0.4, "temp_c": -10, "resistance_mohm": 5},
        vehicle={"obeys_limits": True},
    )
    assert not result.faults() - {"charge_undertemp"}
    assert all(row.drive_enable and row.current_a < -5 for row in result.between(6))
    assert min(row.cell_min_v for row in result.between(2)) > 2.9
