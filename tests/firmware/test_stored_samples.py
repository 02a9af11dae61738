"""What users stored with a release must open whole in every later one.

Each folder in stored/ holds one format's samples, and is never changed. Beside a board's memory
lies what its console said when that was written.
"""

import shutil
from pathlib import Path

import pytest

from cellward import cli
from live_board import live_board
from rides import at, ride

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize(
    "said", sorted(STORED.glob("*/*.txt")), ids=lambda p: p.parent.name + p.stem
)
def test_a_boards_memory(said, tmp_path):
    shutil.copytree(said.with_suffix(""), tmp_path / "memory")
    commands = ("status", "info", "profile", "get", "log")
    trace = ride(
        10,
        *(at(3 + i, console=command) for i, command in enumerate(commands)),
        at(9, wireless="unlock 482916"),
        board=said.stem,
        pack={"soc": 0.52},
        storage=tmp_path / "memory",
    )
    assert not set(said.read_text().splitlines()) - set(trace.replies)
    assert trace.replies[-1] == "ok"


@pytest.mark.parametrize(
    "folder", sorted(path.parent for path in STORED.glob("*/settings.toml")), ids=lambda p: p.name
)
def test_exported_settings_and_a_cell_profile(folder, tmp_path):
    with live_board(tmp_path, speed=5) as board:
        assert not cli.main(
            ["config", "import", str(folder / "settings.toml"), "--port", board.usb]
        )
        assert not cli.main(["profile", str(folder / "profile.json"), "--port", board.usb])
        assert {"cell_ov_mv=4180", "charge_oc_a=2.5"} <= set(board.ask("get"))
        assert "profile=fitted" in board.ask("profile")
