"""No peer and no memory may hold up the control step until the watchdog bites."""

import pytest

from planted import plant
from rides import at, fields
from vehicles import TRACTION, VEHICLES, having, on

PULL, PLUG = {"fault": "usb_unplugged"}, {"repair": "usb_unplugged"}
BY_NAME = {vehicle.board: vehicle for vehicle in VEHICLES}


def assert_rides_on(trace):
    assert all(row.true_current_a < 0 for row in trace.between(4))
    assert not trace.faults()


@on(VEHICLES)
@pytest.mark.parametrize(
    "commands", [["stream on"], ["settings"], ["get"] * 6], ids=("stream", "reply", "backlog")
)
def test_a_ride_survives_usb_being_pulled_and_the_console_a_replug(vehicle, commands):
    typed = [at(4, console=command) for command in commands]
    trace = vehicle.riding(17, *typed, at(4.2, **PULL), at(12, **PLUG), at(13, console="info"))
    assert_rides_on(trace)
    assert f"board={vehicle.board}" in trace.replies


def test_usb_may_be_pulled_again_and_again():
    vehicle, events = TRACTION, [at(4, console="stream on")]
    for t in range(5, 29, 8):
        events += at(t + t / 100, **PULL), at(t + 6, **PLUG), at(t + 6.5, console="get cells")
    trace = vehicle.riding(29, *events)
    assert_rides_on(trace)
    assert trace.replies.count(f"cells={vehicle.rig.CELLS}") == 3


@on(having("precharge"))
def test_usb_may_be_pulled_while_the_contactors_close(vehicle):
    events = at(3, key=True, load_a=vehicle.ride_a), at(3, console="settings"), at(3.4, **PULL)
    trace = vehicle.run(8, *events)
    assert trace.at(8).true_current_a < 0 and not trace.faults()


def test_the_longest_flash_write_resets_nothing_even_beside_a_pulled_cable(monkeypatch, tmp_path):
    code = "\nfrom simulator.port import flash\nflash.WRITES_PER_LONGEST = 3\n"
    plant(monkeypatch, tmp_path, "drivers/flash_memory.py", code)
    events = [at(10, console="settings"), at(10.1, **PULL), at(30, **PLUG)]
    events += [at(31 + 4.07 * n, console=f"set cell_uv_mv {2900 + n}") for n in range(4)]
    trace = BY_NAME["pico_5s"].riding(60, *events, at(58, console="info"))
    assert all(row.true_current_a < 0 for row in trace.between(9))
    assert int(fields(trace.answers()[-1])["uptime_s"]) >= 57


def jam(from_s, until_s):
    """A chip holds the memory's bus, and lets go only once it is clocked."""
    return f"""
import sys
from simulator.port.machine import clock
if "firmware.app" in sys.modules:
    (bus,) = clock.world.rig.i2c.values()
    bus.jam({from_s} == 0)
    clock.world.call_at(int({from_s} * 1e6), lambda: bus.jam(True))
    clock.world.call_at(int({until_s} * 1e6), lambda: bus.jam(False))
"""


@pytest.mark.parametrize("board", ["pico_ltc6804", "stm32_8s_lfp"])
@pytest.mark.parametrize("from_s", [0, 5])
def test_a_stuck_bus_without_a_monitor_is_freed(board, from_s, monkeypatch, tmp_path):
    plant(monkeypatch, tmp_path, "drivers/eeprom.py", jam(from_s, from_s + 2))
    typed = [at(t, console="set cell_uv_mv 2900") for t in (11, 13)]
    trace = BY_NAME[board].riding(16, *typed, settings={"display": "16x2"})
    assert trace.replies[-1] == "ok" and not trace.at(16).faults
    assert all(row.true_current_a < 0 for row in trace.between(4 if from_s else 10))
