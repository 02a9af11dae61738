"""The example scenarios `limits` and `lfp`, through the whole firmware."""

import itertools

import pytest

from cellward import scenario
from rides import Ride


@pytest.fixture(scope="module")
def obeying():
    return Ride(scenario.load(scenario.BUILT_IN / "limits.toml"))


@pytest.fixture(scope="module")
def lfp():
    return Ride(scenario.load(scenario.BUILT_IN / "lfp.toml"))


def test_an_obeying_vehicle_empties_and_fills_the_pack_without_a_trip(obeying):
    assert not obeying.faults() and not obeying.crashes
    assert obeying.at(599).true_soc < 0.08 and obeying.at(599).state == "drive"
    assert obeying.rows[-1].true_soc > 0.94 and obeying.rows[-1].state == "full"
    rows = obeying.between(12)  # the first step of the load comes before any resistance is known
    assert all(row.true_cell_min_v > 3.0 and row.true_cell_max_v < 4.23 for row in rows)


@pytest.mark.parametrize(("start", "end"), [(20, 599), (640, 3400)])
def test_the_current_only_tapers(obeying, start, end):
    amps = [abs(row.true_current_a) for row in obeying.between(start, end)]
    rebound = max(now - least for now, least in zip(amps, itertools.accumulate(amps, min)))
    assert amps[0] > 5 * amps[-1] and rebound < 0.5


def test_the_weak_cell_is_reported(obeying):
    assert "weak_cell" in obeying.at(640).warnings


def test_lfp_allows_a_short_overload_each_minute_but_no_long_one(lfp):
    assert {row.state for row in lfp.between(5, 135)} == {"drive"}
    assert lfp.at(138).true_current_a == 0
    assert "discharge_overcurrent" in lfp.at(136.5).faults


def test_lfp_warns_cuts_at_2800_mv_and_releases_at_3000(lfp):
    warned = lfp.first(lambda row: "cell_undervoltage" in row.warnings, after=200)
    cut = lfp.first(lambda row: "cell_undervoltage" in row.faults)
    released = lfp.first(lambda row: not row.faults, after=cut)
    assert warned < cut - 30
    assert min(row.true_cell_min_v for row in lfp.rows) == pytest.approx(2.8, abs=0.01)
    assert lfp.at(released).true_cell_min_v == pytest.approx(3.0, abs=0.01)


def test_lfp_charges_slowly_below_3000_mv_and_from_3600(lfp):
    charging = [row for row in lfp.between(1413, 3400) if row.state == "charge"]
    assert {row.true_current_a for row in charging if row.true_cell_min_v < 3} == {4}
    assert {row.true_current_a for row in charging if 3.3 < row.true_cell_max_v < 3.5} == {24}
    # What lasts one row only is the step's delay, or a pulse that tests the sense wires.
    pairs = list(itertools.pairwise(charging))
    assert all(now.slow_charge for before, now in pairs if before.true_cell_max_v > 3.61)
    bled = [now for before, now in pairs if before.balancing == now.balancing != "0000"]
    assert {row.balancing for row in bled} == {"0001"}
    assert bled[0].time_s >= lfp.first(lambda row: row.true_cell_max_v > 3.6, after=1413)


def test_lfp_ends_by_its_tail_and_waits_for_95_percent(lfp):
    ended = lfp.first(lambda row: row.state == "full")
    assert lfp.at(ended - 22).true_current_a > 24 / 24 > lfp.at(ended - 17).true_current_a
    assert lfp.at(3439).state == "full" and lfp.at(3439).soc > 0.995
    assert lfp.at(3590).state == "charge" and lfp.at(3590).soc < 0.95


def test_lfp_heats_and_cools_and_does_not_charge_meanwhile(lfp):
    seen = [(row.heater, row.fan, row.true_current_a) for row in map(lfp.at, (3690, 3790, 3890))]
    assert seen == [(1, 0, 0), (0, 0, 2), (0, 1, 0)]
