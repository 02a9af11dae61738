"""What the firmware does about an exception or a hang of its own."""

import pytest

from cellward import scenario
from planted import in_coils, plant
from rides import Ride, at, fields
from vehicles import TRACTION, VEHICLES, on

AT_5_S = "first_life and time.ticks_ms() > 5000"


def crashing(vehicle, duration_s, *events, storage=None):
    events = [at(0, key=True, load_a=vehicle.ride_a), *events]
    plan = scenario.complete({"duration_s": duration_s, "at": events, **vehicle.keys()})
    return Ride(plan, storage=storage)


def kinds(log):
    return [fields(line.split())["event"] for line in log[:-1]]


@on(VEHICLES)
def test_a_crash_opens_the_pack_restarts_and_is_told(vehicle, monkeypatch, tmp_path):
    line = plant(monkeypatch, tmp_path, "drivers/coils.py", in_coils(AT_5_S))
    typed = ("log", "info", "log 1", "log 2")
    trace = crashing(vehicle, 16, *(at(12 + t, console=c) for t, c in enumerate(typed)))
    log, info, last, last_two = trace.answers()
    assert trace.at(4.9).true_current_a and not trace.at(5.3).coils
    assert trace.at(12).true_current_a == trace.at(4.9).true_current_a
    assert kinds(log) == ["boot", "crash", "boot"]
    where = f"cause=ZeroDivisionError file=drivers/coils.py line={line} function=write"
    assert log[1] in [f"boot=1 time_s={s} event=crash {where}" for s in (4, 5)]
    assert (
        fields(info)["last_crash"] == f"ZeroDivisionError in drivers/coils.py line {line}, boot 1"
    )
    assert (last, last_two) == (log[-2:], log[-3:])


@pytest.mark.parametrize(
    ("vehicle", "path", "kind"),
    [(each, "drivers/coils.py", "Coils") for each in VEHICLES]
    + [(TRACTION, "bms/events.py", "Events")],
    ids=lambda value: getattr(value, "board", value),
)
def test_a_crash_during_boot_is_kept_too(vehicle, path, kind, monkeypatch, tmp_path):
    code = f"""
import machine, sys
def refuse(*_):
    raise KeyError("no")  # here
if "firmware.app" in sys.modules and machine.reset_cause() != machine.WDT_RESET:
    {kind}.__init__ = refuse
"""
    line = plant(monkeypatch, tmp_path, path, code)
    trace = crashing(vehicle, 8, at(6, console="log"))
    (log,) = trace.answers()
    assert kinds(log) == ["crash", "boot"]
    assert f"cause=KeyError file={path} line={line} " in log[0]
    assert trace.at(8).true_current_a


def test_a_crash_in_every_boot_is_written_once_and_lets_the_power_go(monkeypatch, tmp_path):
    with monkeypatch.context() as bug:
        plant(bug, tmp_path, "drivers/coils.py", in_coils("True"))
        trace = crashing(TRACTION, 60, at(30, key=False), storage=tmp_path / "memory")
    assert 4 <= len(trace.crashes) <= 6  # one at once, then one every 8 s until the key is off
    (log,) = TRACTION.run(4, at(2, console="log"), storage=tmp_path / "memory").answers()
    assert kinds(log) == ["crash", "boot"]


def test_a_service_that_always_raises_is_kept_once_and_stops_nothing(monkeypatch, tmp_path):
    code = """
_poll = ConsoleLink.poll
def poll(self, dt_ms):
    if not self._session.wired:
        raise IndexError(dt_ms)  # here
    return _poll(self, dt_ms)
ConsoleLink.poll = poll
"""
    with monkeypatch.context() as bug:
        line = plant(bug, tmp_path, "firmware/console_link.py", code)
        trace = crashing(TRACTION, 10, storage=tmp_path / "memory")
    assert all(row.true_current_a for row in trace.between(4))
    (log,) = TRACTION.run(4, at(2, console="log"), storage=tmp_path / "memory").answers()
    assert kinds(log) == ["boot", "error", "boot"]
    assert f"cause=IndexError file=firmware/console_link.py line={line} " in log[1]


def test_the_end_of_the_services_is_a_crash(monkeypatch, tmp_path):
    code = f"""
import machine
_poll = Services._poll
def poll(self, *arguments):
    first_life = machine.reset_cause() != machine.WDT_RESET
    if {AT_5_S}:
        raise MemoryError
    return _poll(self, *arguments)
Services._poll = poll
"""
    plant(monkeypatch, tmp_path, "firmware/services.py", code)
    (log,) = crashing(TRACTION, 12, at(10, console="log")).answers()
    assert "event=crash cause=MemoryError file=firmware/services.py" in log[1]


def test_a_crash_restarts_the_board_though_it_cannot_be_stored(monkeypatch, tmp_path):
    plant(monkeypatch, tmp_path, "drivers/coils.py", in_coils(AT_5_S))
    plant(monkeypatch, tmp_path, "boards/pico_30s.py", DEAD_MEMORY)
    trace = crashing(TRACTION, 18)
    assert len(trace.crashes) == 1 and "ZeroDivisionError" in trace.crashes[0]
    assert not trace.at(5.3).coils and trace.at(18).true_current_a


DEAD_MEMORY = """
_open_memory = open_memory
def open_memory():
    import time
    if time.ticks_ms() > 5000:
        raise OSError(5)
    return _open_memory()
"""


def test_a_boot_that_hangs_is_ended_by_the_watchdog(monkeypatch, tmp_path):
    code = """
import machine, sys, time
while "firmware.app" in sys.modules and machine.reset_cause() != machine.WDT_RESET:
    time.sleep_ms(100)
"""
    plant(monkeypatch, tmp_path, "drivers/coils.py", code)
    assert crashing(TRACTION, 12).at(12).true_current_a
