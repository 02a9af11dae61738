import pytest

from cellward.errors import UserError
from rides import at, fields, ride


def run(duration_s, *events, **keys):
    return ride(duration_s, *events, board="pico_ltc6804", **keys)


def test_192_cells_ride_and_all_show_on_the_console():
    events = at(0, key=True, load_a=100), at(2, force_cell={"cell": 192, "mv": 3456})
    trace = run(12, *events, at(4, console="cells"), pack={"cells": 192})
    cells = " ".join(fields(trace.answers()[0]).values()).split()
    assert len(cells) == 192 and abs(int(cells[-1]) - 3456) <= 1
    assert trace.at(3).true_current_a == -100 and not trace.faults()


def test_insulation_is_measured_at_700_v():
    trace = run(12, at(0, fault="insulation", side="neg", ohms=200_000), pack={"cells": 192})
    assert trace.at(12).insulation_ohm == pytest.approx(200_000, rel=0.02)


@pytest.mark.parametrize(
    ("fault", "name", "place"),
    [
        ({"fault": "afe_silent", "afe": 3}, "first_missing_chip", "3"),
        ({"fault": "open_wire", "cell": 10}, "open_wire_above_cell", "10"),
    ],
)
def test_status_names_the_place_of_a_break(fault, name, place):
    trace = run(7, at(2, **fault), at(5, console="status"), pack={"cells": 39})
    assert fields(trace.answers()[0])[name] == place


def test_the_highest_cells_bleed_beyond_the_64th_and_read_true_meanwhile():
    soc = [0.66 if cell in (0, 70, 95) else 0.6 for cell in range(96)]
    trace = run(25, at(0, charger={"volts": 398, "amps": 5}), pack={"cells": 96, "soc": soc})
    bleeding = [row for row in trace.rows if "1" in row.balancing]
    assert {n for row in bleeding for n, on in enumerate(row.balancing) if on == "1"} == {0, 70, 95}
    assert bleeding[-1].cell_max_v == pytest.approx(bleeding[-1].true_cell_max_v, abs=0.002)


@pytest.mark.parametrize(
    ("pack", "settings", "named"),
    [
        ({"cells": 4, "cell": "lfp"}, {}, "5 to 12 lfp cells"),
        ({"cells": 24}, {"chain_chips": 1}, "cells cannot be 24"),
        ({"cells": 48}, {"divider_scale": 1}, "divider_scale"),
    ],
)
def test_a_chain_that_cannot_exist_is_refused(pack, settings, named):
    with pytest.raises(UserError, match=named):
        run(1, pack=pack, settings=settings)


def test_more_chips_with_their_cells_at_the_bottom():
    settings = {"chain_chips": 3, "chain_inputs": "bottom"}
    assert run(3, at(0, key=True), settings=settings).at(3).state == "drive"
