"""Scenarios that could harm a cell, each judged by the true values. They are in cases/safety/."""

from cases import CASES, bleeds, gained
from rides import fields


def test_every_case_has_its_test():
    assert {f"test_{path.stem}" for path in CASES.glob("safety/*")} <= set(globals())


def test_bleed_below_uv(case):
    assert "cell_undervoltage" in case.faults() and not any(map(bleeds, case.rows))


def test_bleed_stuck_bus(case):
    assert all("bleed_stuck" in row.faults for row in case.between(60) if bleeds(row))
    assert bleeds(case.rows[-1])  # no action of the firmware reaches the chip


def test_bleed_stuck_bus_5s(case):
    assert bleeds(case.at(419)) and case.at(419).powered and "bleed_stuck" in case.at(419).faults
    assert not any(map(bleeds, case.between(425)))


def test_burnt_probe_restart(case):
    assert not any(row.coils for row in case.between(12))
    assert "discharge_overtemp" in case.rows[-1].faults


def test_dead_charger_short(case):
    assert case.at(9.9).coils and not any(row.coils for row in case.between(14))


def test_frozen_trickle(case):
    assert case.at(15).true_current_a == 0 and gained(case.rows) < 0.5


def test_frozen_trickle_default(case):
    assert gained(case.rows) < 0.5 and gained(case.between(150)) < 0.02


def test_heater_beside_hot_cell(case):
    assert case.at(9).heater and not any(row.heater for row in case.between(14))


def test_hot_probe_fails_8s(case):
    """The current is the least that any cell takes."""
    assert case.at(9).true_current_a == 4
    assert all(row.true_current_a == 0 for row in case.between(14))


def test_mains_no_ceiling(case):
    assert fields(case.answers()[0])["chargers"] == ""


def test_preset_while_charging(case):
    assert case.answers()[0][-1].startswith("error:")
    assert max(row.true_cell_max_v for row in case.rows) < 3.68


def test_reversed_hall_third_try(case):
    assert not any(row.drive_enable for row in case.rows)
    assert "hall_charging" in " ".join(case.answers()[-1])


def test_reversed_sensor_8s(case):
    assert "current_reversed" in case.at(9).faults
    assert not any(row.coils for row in case.between(4))


def test_trickle_ratchet(case):
    assert max(row.true_cell_max_v for row in case.rows) < 4.235
    assert gained(case.between(3000)) < 0.3


def test_two_open_wires(case):
    assert "open_wire" in case.at(13).faults
    assert not any(map(bleeds, case.between(14))) and not case.rows[-1].powered
