"""The same rule on the whole firmware, with each board's own sensor and monitor."""

import pytest

from rides import at, ride
from vehicles import VEHICLES

SENSOR = {"pico_5s": "probe_beta 3950"}


@pytest.mark.parametrize("vehicle", VEHICLES, ids=lambda vehicle: vehicle.board)
def test_the_chemistry_and_the_sensor_stay_during_a_ride_but_a_limit_moves(vehicle):
    lines = (
        "preset " + ("nmc" if vehicle.cell == "lfp" else "lfp"),
        "set " + SENSOR.get(vehicle.board, "hall_charging falls"),
        f"set cell_uv_mv {vehicle.uv_mv + 10}",
    )
    typed = (at(4 + number, console=line) for number, line in enumerate(lines))
    result = vehicle.run(8, at(0, key=True), *typed)
    *refusals, last = (answer[-1] for answer in result.answers())
    assert ["key off" in line for line in refusals] == [True, True] and last == "ok"
    assert {row.state for row in result.between(4)} == {"drive"}


def test_another_preset_is_refused_in_the_middle_of_a_charge():
    result = ride(
        8,
        at(1, charger={"volts": 58, "amps": 10}),
        at(6, console="preset nmc"),
        at(7, console="get chemistry"),
        pack={"cell": "lfp", "cells": 16, "soc": 0.9, "capacity_ah": 10},
    )
    assert result.at(6).state == "charge"
    assert "key off" in result.answers()[0][0] and result.answers()[1][0] == "chemistry=lfp"
