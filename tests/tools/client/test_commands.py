"""`cellward status`, `get`, `set` and `log`, against the real firmware."""

import json
import os

import pytest

from cellward.cli import main
from live_board import live_board, until


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    with live_board(tmp_path_factory.mktemp("links"), speed=4) as board:
        board.ask("pin 2468")
        yield board


@pytest.fixture
def cellward(board, capsys):
    def run(*words, port=board.usb, status=0):
        assert main([*words, "--port", port]) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def leave_behind(port, text):
    descriptor = os.open(port, os.O_WRONLY | os.O_NOCTTY)
    os.write(descriptor, text)
    os.close(descriptor)


def test_status_prints_the_console_fields(cellward):
    assert "state=idle\n" in cellward("status")


def test_status_as_json_has_numbers_lists_and_cells(cellward):
    status = json.loads(cellward("status", "--json", "--cells"))
    assert status["faults"] == []
    assert len(status["cells_mv"]) == 30
    assert status["pack_v"] == pytest.approx(sum(status["cells_mv"]) / 1000, abs=0.1)
    assert status["temperatures_c"]["cell_1"] == pytest.approx(25, abs=1)


def test_a_setting_is_stored_and_read_back(cellward):
    assert cellward("set", "discharge_ut_c", "-15") == "discharge_ut_c=-15\n"
    assert json.loads(cellward("get", "--json"))["discharge_ut_c"] == -15


def test_a_refused_value_names_the_range(cellward):
    assert "4300" in cellward("set", "cell_ov_mv", "9000", status=1)
    assert cellward("get", "cell_ov_mv") == "cell_ov_mv=4230\n"


def test_several_settings_change_together_or_not_at_all(cellward):
    cellward("set", "short_circuit_a=100", "discharge_oc_a=80")
    cellward("set", "discharge_oc_a", "70", "short_circuit_a", "9999", status=1)
    cellward("set", "discharge_oc_a", "70", "nonsense", "1", status=1)
    assert cellward("get", "discharge_oc_a") == "discharge_oc_a=80\n"


def test_a_value_cannot_smuggle_in_a_command(cellward):
    assert "plain ASCII" in cellward("set", "charge_oc_a", "5\r\npin off", status=1)


def test_the_wireless_console_needs_the_pin_and_is_locked_again(cellward, board):
    assert "--pin" in cellward("set", "overload_s", "4", port=board.wireless, status=1)
    change = ("set", "overload_s", "4", "--pin")
    assert "wrong PIN" in cellward(*change, "1111", port=board.wireless, status=1)
    assert cellward(*change, "2468", port=board.wireless) == "overload_s=4\n"
    assert "locked=1" in cellward("status", port=board.wireless)


def test_half_a_line_from_a_dead_client_is_not_carried_out(cellward, board):
    leave_behind(board.usb, b"set charge_oc_a 1")
    assert cellward("get", "charge_oc_a") == "charge_oc_a=100\n"


def test_an_open_begin_and_an_unread_reply_do_not_confuse_it(cellward, board):
    leave_behind(board.usb, b"begin\r\nsettings\r\n")
    assert cellward("set", "regen_pulse_s", "5") == "regen_pulse_s=5\n"


def test_the_log_and_the_status_show_a_fault(cellward, board):
    board.happen(force_cell={"cell": 4, "mv": 4300})
    until(lambda: "# cell_overvoltage is active: A cell is above" in cellward("status"))
    assert "event=boot" in cellward("log")
    (event,) = json.loads(cellward("log", "1", "--json"))
    assert (event["cause"], event["odd_cell"]) == ("cell_overvoltage", 4)
    board.happen(force_cell={"cell": 4, "mv": False})
    until(lambda: "state=idle" in cellward("status") and "faults=\n" in cellward("status"))
