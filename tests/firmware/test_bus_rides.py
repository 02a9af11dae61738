"""The whole firmware with a charger on its CAN bus, and the four-line stream."""

import re

import pytest

from rides import at, fields, ride

# Left to itself this charger would take the cells to 4.67 V.
ELCON = {"volts": 56, "amps": 20, "protocol": "elcon"}


def charge(duration_s, *events, soc=0.7, protocol="elcon", **keys):
    pack = {"cells": 12, "capacity_ah": 10, "resistance_mohm": 3, "soc": soc}
    settings = {"can_protocol": protocol}
    return ride(duration_s, at(1, charger=ELCON), *events, pack=pack, settings=settings, **keys)


def test_an_elcon_tapers_to_full_without_a_trip():
    result = charge(1000, soc=[0.86] * 11 + [0.87], trace_step_s=1)
    full_s = result.first(lambda row: row.state == "full")
    assert not result.faults() and len(result.starts("coil_charge_pos")) <= 2  # one is its test
    assert max(row.true_current_a for row in result.rows) > 10
    assert 0 < result.at(full_s - 3).true_current_a < 1
    assert 4.13 < max(row.true_cell_max_v for row in result.rows) < 4.2


@pytest.mark.parametrize("board", ["pico_30s", "stm32_30s"])
@pytest.mark.parametrize("fault", ["can_cut", "can_short"])
def test_an_elcon_stops_while_the_bms_is_silent(board, fault):
    result = charge(60, at(15, fault=fault), at(50, repair=fault), board=board)
    assert result.at(15).true_current_a > 5
    assert all(row.true_current_a == 0 and row.state == "charge" for row in result.between(20, 50))
    assert result.at(53).true_current_a > 5 and not result.faults()


def test_an_elcon_gives_nothing_until_it_is_told_to():
    result = charge(15, protocol="cellward")
    assert result.at(15).state == "charge" and result.at(15).true_current_a == 0


def test_a_busy_can_bus_leaves_the_timing_of_protection_alone():
    def opens_at(**settings):
        events = at(1, charger=ELCON | {"amps": 0}), at(8, force_cell={"cell": 3, "mv": 4400})
        result = ride(14, *events, settings=settings)
        return result.first(lambda row: not row.coil_charge_pos, after=8)

    assert opens_at(can_protocol="elcon") == pytest.approx(
        opens_at(can_protocol="off", rs485_protocol="off"), abs=0.005
    )


def test_the_four_line_stream():
    events = at(0, key=True, load_a=12), at(5, console="status"), at(5, console="stream tvcs")
    result = ride(10.5, *events, at(10.2, console="stream off"))
    status, _, (*lines, _) = result.answers()
    assert len(lines) in (16, 20) and "".join(line[0] for line in lines).startswith("tvcs" * 4)
    assert all(re.fullmatch(r"[tvcs]-?\d+\.\d\d", line) for line in lines)
    shown = [
        float(fields(status)[name]) for name in ("temp_max_c", "pack_v", "current_a", "soc_pct")
    ]
    assert [float(line[1:]) for line in lines[:4]] == pytest.approx(shown, abs=0.3)
