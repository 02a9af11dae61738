"""The whole firmware, judged by the simulated pins and the true current."""

import pytest

from rides import at
from vehicles import VEHICLES, having, on


def flows(rows):
    """The set of directions in which current flows: 1 into the pack, -1 out of it."""
    return {(row.true_current_a > 0.3) - (row.true_current_a < -0.3) for row in rows}


def share_with_current(rows):
    return sum(flows([row]) != {0} for row in rows) / len(rows)


@on(VEHICLES)
def test_a_healthy_pack_drives_in_3_s_and_charges_in_10(vehicle):
    trace = vehicle.riding(40, at(15, key=False), at(20, charger=vehicle.charger))
    assert flows(trace.between(3, 15)) == {-1}
    assert flows(trace.between(19, 20)) == {0}
    assert flows(trace.between(30)) == {1}
    assert not trace.faults()


@on(VEHICLES)
def test_overvoltage_stops_the_charge_and_the_pack_still_rides(vehicle):
    trace = vehicle.charging(
        25,
        at(8, force_cell={"cell": 2, "mv": vehicle.ov_mv + 60}),
        at(15, charger=False, key=True, load_a=vehicle.ride_a),
    )
    assert flows(trace.between(7, 7.9)) == {1}
    assert flows(trace.between(11, 14.9)) == {0}
    assert flows(trace.between(19)) == {-1}
    assert trace.faults() == {"cell_overvoltage"}


@on(VEHICLES)
def test_overvoltage_stops_regeneration(vehicle):
    trace = vehicle.riding(
        20,
        at(5, load_a=-vehicle.charge_a),
        at(8, force_cell={"cell": 1, "mv": vehicle.ov_mv + 60}),
    )
    assert flows(trace.between(6, 8)) == {1}
    assert flows(trace.between(11, 12.5)) == {0}
    assert share_with_current(trace.between(11)) < 0.1  # the drive is offered again and again


@on(VEHICLES)
def test_undervoltage_stops_the_ride_and_the_pack_still_charges(vehicle):
    trace = vehicle.riding(
        30,
        at(8, force_cell={"cell": 3, "mv": vehicle.uv_mv - 60}),
        at(15, key=False, charger=vehicle.charger),
    )
    assert flows(trace.between(11, 15)) == {0}
    assert flows(trace.between(25)) == {1}
    assert trace.faults() == {"cell_undervoltage"}


@on(VEHICLES)
def test_a_load_that_ignores_drive_enable_is_cut_for_a_minute(vehicle):
    trace = vehicle.riding(
        69,
        at(5, fault="load_ignores_enable"),
        at(8, force_cell={"cell": 3, "mv": vehicle.uv_mv - 60}),
        at(13, force_cell={"cell": 3, "mv": False}, repair="load_ignores_enable"),
    )
    assert not any(row.coil_main_pos for row in trace.between(12))


@on(VEHICLES)
def test_no_driving_while_plugged_in(vehicle):
    trace = vehicle.riding(20, at(8, charger=vehicle.charger))
    assert -1 not in flows(trace.between(10))
    assert flows(trace.between(18)) == {1}


@on(VEHICLES)
def test_a_cold_pack_rides_but_charges_only_once_it_is_warm(vehicle):
    trace = vehicle.riding(
        45,
        at(10, key=False, charger=vehicle.charger),
        at(20, temp_c=1),
        at(30, temp_c=10),
        pack={"temp_c": -5},
    )
    assert flows(trace.between(3, 10)) == {-1}
    assert flows(trace.between(12, 30)) == {0}
    assert flows(trace.between(42)) == {1}


@on(VEHICLES)
def test_a_hot_pack_stops(vehicle):
    trace = vehicle.riding(20, at(5, temp_c=70))
    assert not trace.at(14).coil_main_pos and "discharge_overtemp" in trace.faults()


@on(VEHICLES)
@pytest.mark.parametrize("way", ["charge", "discharge"])
def test_a_lasting_overload_is_cut(vehicle, way):
    amps = vehicle.discharge_oc_a if way == "discharge" else -vehicle.charge_oc_a
    trace = vehicle.riding(20, at(5, load_a=1.1 * amps))
    assert share_with_current(trace.between(12)) < (0.2 if way == "charge" else 0.001)
    assert f"{way}_overcurrent" in trace.faults()


@on(VEHICLES)
def test_a_short_circuit_is_cut_in_3_ms_and_stays_cut(vehicle):
    trace = vehicle.riding(
        20,
        at(5.1003, fault="short_circuit", amps=5 * vehicle.short_circuit_a),
        at(8, key=False),
        at(9, key=True, console="clear"),
    )
    assert trace.first(lambda row: not row.coil_main_pos, after=5.1) <= 5.1033
    assert not any(row.coil_main_pos or row.coil_precharge for row in trace.between(5.2))
    assert "short_circuit" in trace.at(20).faults


@on(VEHICLES)
def test_a_hung_loop_is_reset_within_2_s_and_the_cause_is_logged(vehicle):
    trace = vehicle.riding(15, at(5, fault="loop_hang"), at(12, console="log"))
    assert trace.first(lambda row: not row.coils, after=5) <= 7
    assert flows(trace.between(12)) == {-1}
    assert "event=boot cause=watchdog" in trace.replies[-2]


@on(VEHICLES)
def test_a_power_cut_invents_no_fault(vehicle):
    trace = vehicle.riding(15, at(5, power=False), at(6, power=True))
    assert not trace.at(5.3).coils
    assert flows(trace.between(9.5)) == {-1} and not trace.faults()


MONITOR_FAULTS = ["afe_silent", "afe_frozen", "afe_reset", "afe_xready", "i2c_stuck"]


@pytest.mark.parametrize(
    ("vehicle", "fault"),
    [pytest.param(v, f, id=f"{v.board}-{f}") for f in MONITOR_FAULTS for v in having(f)],
)
def test_a_failed_monitor_opens_within_2_s_and_recovers(vehicle, fault):
    trace = vehicle.riding(28, at(5, fault=fault, afe=1), at(12, repair=fault))
    assert trace.first(lambda row: not row.coils, after=5) <= 7
    if fault != "afe_reset":
        assert not any(row.coils for row in trace.between(7, 12))
    assert flows(trace.between(24)) == {-1} and not trace.at(28).faults


@on(having("afe_crc"))
def test_spoiled_transfers_cause_no_trip_and_no_wrong_reading(vehicle):
    trace = vehicle.riding(90, at(0, fault="afe_crc", afe=1, rate=0.05))
    assert not trace.faults() and flows(trace.between(4)) == {-1}
    for row in trace.between(6):
        assert row.cell_min_v == pytest.approx(row.true_cell_min_v, abs=0.003)
        assert row.cell_max_v == pytest.approx(row.true_cell_max_v, abs=0.003)


@on(having("open_wire"))
def test_an_open_wire_is_named_and_not_balanced(vehicle):
    trace = vehicle.charging(25, at(8, fault="open_wire", cell=2))
    assert trace.at(25).faults == "open_wire"
    assert not any("1" in row.balancing for row in trace.between(10))  # after the test's pulse


@on(having("thermistor_open"))
def test_a_failed_probe_is_found(vehicle):
    trace = vehicle.riding(15, at(5, fault="thermistor_open", sensor=1))
    assert "probe_failed" in trace.at(15).faults
    assert not any("temp" in name and name != "temperature_unknown" for name in trace.faults())


@on(having("hall_open"))
def test_a_dead_hall_sensor_is_no_short_circuit(vehicle):
    trace = vehicle.riding(20, at(5, fault="hall_open"), at(9, repair="hall_open"))
    assert not trace.at(7).coils and trace.faults() == {"current_sensor"}
    assert flows(trace.between(17)) == {-1}
