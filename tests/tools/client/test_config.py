"""`cellward config`, against the real firmware."""

import io
import json
import tomllib

import pytest

from cellward.cli import main
from live_board import live_board


@pytest.fixture
def board(tmp_path):
    with live_board(tmp_path / "links", speed=4) as board:
        yield board


@pytest.fixture
def load(board, tmp_path, capsys):
    def run(content, *flags, status=0):
        path = tmp_path / "pack.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        assert main(["config", "import", str(path), "--port", board.usb, *flags]) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def test_an_export_restores_a_board_after_a_change_of_chemistry(board, load, capsys):
    board.ask("pin 97531")
    board.ask("set cell_ov_mv 4180")
    before = board.ask("get")
    assert main(["config", "--port", board.usb, "export"]) == 0
    exported = capsys.readouterr().out
    assert tomllib.loads(exported)["cell_ov_mv"] == 4180
    assert "97531" not in exported
    assert "already" in load(exported)

    assert "cell_ov_mv: 4180 -> 3680  (from the preset)" in load('chemistry = "lfp"')
    load(exported)
    assert board.ask("get") == before


def test_an_unchanged_chemistry_does_not_bring_its_preset_back(board, load):
    board.ask("set cell_ov_mv 4180")
    load('chemistry = "nmc"\ncharge_oc_a = 20')
    assert board.ask("get cell_ov_mv") == ["cell_ov_mv=4180"]


def test_limits_may_be_in_any_order(board, load):
    output = load("short_circuit_a = 60\ndischarge_oc_a = 40.5\n")
    assert "short_circuit_a: 360 -> 60" in output
    assert board.ask("get discharge_oc_a") == ["discharge_oc_a=40.5"]


def test_files_as_editors_save_them(board, load):
    for amps, encoding in enumerate(("utf-8-sig", "utf-16", "cp1252"), 20):
        text = f"# 25 °C\r\n[settings]\r\nCharge_OC_A\u00a0= {amps}.0\r\nbalance_at_rest = true\r\n"
        load((text + "monitor_address = 0x08").encode(encoding))
        assert board.ask("get charge_oc_a") == [f"charge_oc_a={amps}"]
    assert board.ask("get balance_at_rest") == ["balance_at_rest=on"]


def test_any_error_names_its_line_and_changes_nothing(board, load):
    before = board.ask("get")
    for line, words in {
        "cell_ov_mv = 9000": "must be",
        "cell_ov_mv = nan": "must be",
        "cell_ov = 4100": "did you mean cell_ov_mv",
        "cell_ov_mv = [4100]": "one value",
        'balance_mode = "off\\npin off"': "one value",
        "balance_mode = off": "invalid value",
        "cell_ov_mv = 4100 mV": "name = 1.5",
        "charge_oc_a = 30": "once",
        "CHARGE_OC_A = 30": "twice",
        "cell_ov_mv =": "invalid value",
        "short_circuit_a = 100": "while discharge_oc_a is 310",
    }.items():
        message = load(f"# cell_ov_mv = 1\ncharge_oc_a = 20\n{line}", status=1)
        assert "pack.toml, line 3: " in message
        assert words in message
    assert board.ask("get") == before


def test_a_dry_run_and_a_no_change_nothing(board, load, monkeypatch):
    result = json.loads(load("charge_oc_a = 20", "--dry-run", "--json"))
    assert result == {"applied": False, "changes": {"charge_oc_a": {"old": 100, "new": 20}}}
    terminal = io.StringIO("n\n")
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", terminal)
    assert "[y/N]" in load("charge_oc_a = 20", status=1)
    assert board.ask("get charge_oc_a") == ["charge_oc_a=100"]
