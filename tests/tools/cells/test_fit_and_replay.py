"""`cellward fit`, `replay` and `profile`, as a user runs them."""

import json
import zlib

import numpy as np
import pytest

from cellward.cli import main
from cellward.fitting import profiles
from live_board import live_board
from simulator.pack import Pack

HEADER = "time_s,current_a,voltage_v,temp_c"


def cellward(*words):
    return main([str(word) for word in words])


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With ride.csv and short.csv, logs of a simulated 5 Ah NCA cell, and cell.json."""
    folder = tmp_path_factory.mktemp("cell")
    spec = {"capacity_ah": [5], "resistance_mohm": [18], "soc": [1], "temp_c": [25]}
    pack = Pack({"cell": "nca", "cells": 1, **spec})
    rows, dice = [(0, 0, pack.terminal_v(), 25)], np.random.default_rng(1)
    while pack.soc[0] > 0.12:
        pack.current_a = dice.choice([-12, -6, -3, -1, 0, 2]) if len(rows) > 5 else -2
        for _ in range(dice.integers(5, 60)):
            pack.advance(1, pack.current_a)
            rows.append((len(rows), pack.current_a, pack.terminal_v(), 25))
    for name, part in (("ride", rows), ("short", rows[:200]), ("late", rows[2000:2200])):
        np.savetxt(folder / f"{name}.csv", part, "%.4f", ",", header=HEADER, comments="")
    assert cellward("fit", folder / "ride.csv", "--out", folder / "cell.json") == 0
    return folder


def test_a_fit_recovers_a_known_cell(folder):
    fitted, true = profiles.load(str(folder / "cell.json")), profiles.built_in("nca")
    assert (fitted.chemistry, fitted.capacity_ah) == ("nca", pytest.approx(5, rel=0.01))
    assert abs(fitted.ocv_v - true.ocv_v)[15:].max() < 0.025
    assert (folder / "cell.png").read_bytes().startswith(b"\x89PNG")
    assert len(fitted.to_bytes()) < 1000


def test_a_replay_shows_the_log_with_the_sensors_error(folder, tmp_path):
    options = ["--start-soc", 0.995, "--gain-error", 0.1, "--offset-a", -0.5]
    trace = tmp_path / "trace.csv"
    words = ["replay", folder / "short.csv", "--cell", folder / "cell.json", "--trace", trace]
    assert cellward(*words, *options) == 0
    log, seen = table(folder / "short.csv"), table(trace)
    sensed_a = 1.1 * log["current_a"] - 0.5
    assert (seen["time_s"] == log["time_s"]).all()
    for column in ("cell_min_v", "cell_max_v"):
        assert abs(seen[column] - log["voltage_v"]).max() < 0.003
    assert abs(seen["current_a"] - sensed_a)[1:].max() < 0.05
    assert abs(seen["soc_counted"] - 0.995 - np.cumsum(sensed_a) / 18_000).max() < 0.001


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit late.csv --out p.json", "must start at a full cell"),
        ("fit short.csv --out p.json", "give it with --capacity-ah"),
        ("fit ride.csv --out p.json --capacity-ah 2", "more than --capacity-ah"),
        ("fit ride.csv --out p.json --chemistry lfp", "not those of a full lfp cell"),
        ("fit ride.csv --out ride.csv", "would overwrite"),
        ("fit nothing.csv --out p.json", "No such file"),
        ("replay short.csv --trace t.csv --cell lipo", "one of nmc, nca, lfp"),
        ("replay short.csv --trace t.csv --cell ride.csv", "not JSON"),
        ("replay short.csv --trace t.csv --cell nmc --start-soc 70", "from 0 to 1"),
        ("replay short.csv --trace t.csv --cell nmc --capacity-ah nan", "--capacity-ah must"),
        ("replay short.csv --trace short.csv --cell nmc", "would overwrite"),
    ],
)
def test_refusals(folder, words, message, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    assert cellward(*words.split()) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "profile version 2"),
        ({"ocv_v": [3.7] * 50}, "ocv_v must be 51 numbers"),
        ({"ocv_v": [3.7] * 50 + [3.6]}, "must rise"),
        ({"slow": None}, "slow.at_25c must be"),
        ({"capacity_ah": -1}, "capacity_ah must be"),
    ],
)
def test_a_spoilt_profile_is_refused(folder, tmp_path, change, message, capsys):
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(json.loads((folder / "cell.json").read_text()) | change))
    assert cellward("replay", folder / "short.csv", "--cell", path, "--trace", tmp_path / "t") == 1
    assert message in capsys.readouterr().err


def test_a_profile_goes_onto_a_board_and_stays(folder, tmp_path, capsys):
    checksum = zlib.crc32(profiles.load(str(folder / "cell.json")).to_bytes())
    with live_board(tmp_path, speed=10) as board:
        assert cellward("profile", folder / "cell.json", "--port", board.wireless) == 1
        assert "read-only" in capsys.readouterr().err
        assert cellward("profile", folder / "cell.json", "--port", board.usb) == 0
    with live_board(tmp_path, speed=10) as board:
        assert board.ask("profile") == ["profile=fitted", f"crc={checksum:08x}"]
        assert cellward("profile", "--reset", "--port", board.usb) == 0
        assert board.ask("profile")[0] == "profile=built-in"
        board.ask("preset lfp")
        assert cellward("profile", folder / "cell.json", "--port", board.usb) == 1
        assert "not a profile for chemistry lfp" in capsys.readouterr().err


def test_a_measured_run_that_the_fit_never_saw(shared, tmp_path):
    """From drive logs alone, it boots under load at 70 % with 40 % stored."""
    cell = shared / "cells" / "lg_18650hg2"
    assert cellward("fit", *cell.glob("drive_mixed1_*"), "--out", tmp_path / "p.json") == 0
    header, *lines = (cell / "drive_us06_10c.csv").read_text().splitlines()
    first = np.argmax(table(cell / "drive_us06_10c.csv")["soc_ref"] <= 0.7)
    (tmp_path / "log.csv").write_text("\n".join([header, *lines[first : first + 1200]]))
    words = ["--cell", tmp_path / "p.json", "--trace", tmp_path / "t.csv", "--start-soc", 0.4]
    assert cellward("replay", tmp_path / "log.csv", *words) == 0
    error = (table(tmp_path / "t.csv")["soc"] - table(tmp_path / "log.csv")["soc_ref"])[600:]
    assert abs(error).max() < 0.03
