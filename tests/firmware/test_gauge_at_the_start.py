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
