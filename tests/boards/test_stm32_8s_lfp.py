"""The board with a charger on each cell. A cell's charge shows in the pack's true mean."""

import pytest

from rides import at, fields, ride

MAINS = {"volts": 29.6, "amps": 4}
ALL = "1|2|3|4|5|6|7|8"


def run(duration_s, *events, pack=None, **keys):
    pack = {"capacity_ah": 40} | (pack or {})
    return ride(duration_s, *events, board="stm32_8s_lfp", pack=pack, **keys)


def chargers(trace):
    return [fields(answer)["chargers"] for answer in trace.answers()]


def mean_a(trace, start, end, capacity_ah=40):
    return (trace.at(end).true_soc - trace.at(start).true_soc) * capacity_ah * 3600 / (end - start)


def test_it_carries_40_a_and_has_one_coil():
    row = run(12, at(0, key=True, load_a=40)).at(12)
    assert row.current_a == pytest.approx(-40, abs=0.1) and not row.faults
    assert (row.coils, row.coil_main_neg, row.coil_charge_pos) == ({"main_pos"}, None, None)


@pytest.mark.parametrize(
    ("cause", "end", "why"),
    [
        ({"force_cell": {"cell": 6, "mv": 3640}}, {"force_cell": {"cell": 6, "mv": False}}, "full"),
        ({"temp_c": [25] * 5 + [50, 25, 25]}, {"temp_c": 25}, "hot"),
    ],
)
def test_a_full_or_hot_cell_stops_only_its_own_charger(cause, end, why):
    asks = [at(t, console="status") for t in (4, 30, 72)]
    trace = run(73, at(0, charger=MAINS), at(5, **cause), at(40, **end), *asks)
    assert chargers(trace) == [ALL, "1|2|3|4|5|7|8", ALL]
    assert mean_a(trace, 10, 40) == pytest.approx(3.5, abs=0.1)
    assert trace.at(30).current_a == pytest.approx(3.5, abs=0.03)
    assert f"charger 6 off|its cell is {why}" in {row.display for row in trace.rows}


def test_uneven_cells_all_end_full():
    pack = {"capacity_ah": 2, "resistance_mohm": 5, "soc": [0.9, 0.97, 0.85] + [0.93] * 5}
    trace = run(420, at(0, charger=MAINS), pack=pack, trace_step_s=1)
    assert trace.at(420).state == "full" and not trace.faults()
    assert trace.at(420).true_soc_std < 0.1 * trace.at(0).true_soc_std
    assert max(row.true_cell_max_v for row in trace.rows) < 3.65


def test_a_failed_probe_is_a_warning_and_its_cell_follows_the_hottest():
    events = at(3, fault="thermistor_open", sensor=2), at(15, temp_c=[25] * 7 + [50])
    asks = [at(t, console="status") for t in (14, 20)]
    assert chargers(run(21, at(0, charger=MAINS), *events, *asks)) == [ALL, "1|3|4|5|6|7"]


def test_mains_blocks_driving_and_the_display_says_so():
    trace = run(10, at(0, key=True, load_a=10, charger=MAINS))
    assert not any(row.coils or row.drive_enable for row in trace.rows)
    assert "no driving|while plugged in" in {row.display for row in trace.rows}


def test_the_chargers_stop_with_the_processor():
    trace = run(8, at(0, charger=MAINS), at(5, power=False))
    assert (trace.at(4.9).true_current_a, mean_a(trace, 5.5, 8)) == (4, 0)


def test_a_channel_is_calibrated_without_a_restart():
    typed = ["cells", "set cell7_gain_ppm 1010000", "set cell7_offset_mv -10", "cells"]
    trace = run(9, at(0, key=True), *(at(3 + t, console=c) for t, c in enumerate(typed)))
    before, after = (fields(trace.answers()[n])["6-8"].split() for n in (0, 3))
    assert [int(b) - int(a) for a, b in zip(before, after)] == pytest.approx([0, 23, 0], abs=2)
    assert all(row.coil_main_pos for row in trace.between(3))


def test_a_welded_relay_is_found_and_a_charged_link_is_no_weld():
    events = at(4, key=False), at(10, key=True), at(12, fault="weld", contactor="main_pos")
    trace = run(20, at(0, key=True), *events, at(14, key=False))
    assert not any(row.faults for row in trace.between(0, 14))
    assert trace.at(20).faults == "contactor_welded"


def test_a_relay_that_does_not_close_gets_three_tries_and_no_drive_enable():
    trace = run(45, at(0, key=True, fault="stuck_open", contactor="main_pos"))
    assert len(trace.starts("coil_main_pos")) == 3 and "closing_locked" in trace.at(45).faults
    assert not any(row.drive_enable for row in trace.rows)


@pytest.mark.parametrize(
    "cause",
    [{"force_cell": {"cell": 3, "mv": 4300}}, {"fault": "probe_temp", "sensor": 3, "degc": 65}],
)
def test_a_cell_far_past_a_limit_stops_every_charger(cause):
    trace = run(20, at(0, charger=MAINS), at(5, **cause), at(12, console="status"))
    assert chargers(trace) == [""] and mean_a(trace, 12, 20) == 0


RESTARTS = [at(t, power=t % 2 == 1) for n in range(1, 5) for t in (4 * n, 4 * n + 1)]


@pytest.mark.parametrize(("temp_c", "others_charge"), [(48, True), (-3, False)])
def test_restarts_give_a_hot_or_cold_cell_nothing(temp_c, others_charge):
    trace = run(20, at(0, charger=MAINS), *RESTARTS, pack={"temp_c": [25] * 7 + [temp_c]})
    assert max(row.true_current_a for row in trace.rows) == 0  # what all eight share
    assert (mean_a(trace, 0, 20) > 0) == others_charge


def test_restarts_do_not_ratchet_a_full_cell():
    plug = at(0, charger={"volts": 32, "amps": 4})
    pack = {"capacity_ah": 2, "resistance_mohm": 2, "soc": [1.005] + [0.5] * 7}
    trace = run(20, plug, *RESTARTS, pack=pack)
    assert 3.6 < trace.at(20).true_cell_max_v < 3.65


def test_ordinary_chargers_fill_a_cool_pack_at_1_c():
    pack = {"cell": "nmc", "cells": 3, "capacity_ah": 4, "soc": [0.85, 0.9, 0.85], "temp_c": 5}
    trace = run(1800, at(0, charger={"volts": 12.6, "amps": 4}), pack=pack, trace_step_s=20)
    assert trace.at(1800).state == "full" and not trace.faults()
    assert trace.at(1800).true_soc > 0.94 and trace.at(1800).true_soc_std < 0.01
