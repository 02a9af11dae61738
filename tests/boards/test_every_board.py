"""What all boards have in common beyond protection: examples, cell counts and the display."""

import pytest

from cellward import scenario, tree
from cellward.errors import UserError
from rides import at, ride
from vehicles import VEHICLES, on


@pytest.mark.parametrize("board", [name for name in tree.boards() if name != "pico_30s"])
def test_each_further_board_has_an_example(board):
    assert scenario.load(scenario.BUILT_IN / f"{board}.toml")["board"] == board


@pytest.mark.parametrize(
    ("board", "cells"),
    [("stm32_30s", 31), ("pico_5s", 16), ("pico_5s", 2), ("stm32_8s_lfp", 9)]
    + [("pico_ltc6804", 193), ("pico_ltc6804", 3)],
)
def test_a_count_that_the_hardware_cannot_have_is_refused_by_name(board, cells):
    with pytest.raises(UserError, match=f"{board}.*cells"):
        ride(1, board=board, pack={"cells": cells})
    assert (
        ride(3, at(1, console=f"set cells {cells}"), board=board).replies[0][:12] == "error: cells"
    )


@pytest.mark.parametrize(
    ("board", "fitted", "said"),
    [("pico_30s", 30, 29), ("pico_5s", 5, 4), ("pico_5s", 15, 10), ("pico_ltc6804", 24, 23)],
)
def test_a_cell_that_the_settings_leave_out_keeps_the_pack_open(board, fitted, said):
    trace = ride(6, at(0, key=True), board=board, pack={"cells": fitted}, settings={"cells": said})
    assert not any(row.coils for row in trace.rows)
    assert "cell_count" in trace.at(6).faults


@on(VEHICLES)
def test_the_display_cycles_through_the_cells_and_names_the_cause_of_a_cut(vehicle):
    trace = vehicle.riding(
        22, at(11, force_cell={"cell": 3, "mv": 2600}), settings={"display": "16x2"}
    )
    lines = {line for row in trace.between(2, 11) for line in row.display.split("|")}
    assert {"#3", "#4", "#5"} <= {line.split(" ")[0] for line in lines}
    assert any(f"V -{vehicle.ride_a}" in line and line.endswith("%") for line in lines)
    assert "! cell 3|undervoltage" in {row.display for row in trace.between(13)}


def test_the_display_is_switched_without_a_restart():
    trace = ride(9, at(2, console="set display 16x2"), at(7, console="set display off"))
    assert [bool(trace.at(t).display) for t in (2, 6, 9)] == [False, True, False]
