"""The rewritten firmware has let go of much that the boot needed, yet must store a crash."""

import os

import pytest

from cellward.flashing.build import build
from planted import in_coils, plant
from pyboard.desk import Desk
from pyboard.flashing import flash_new_board


def test_a_crash_is_in_the_log_after_the_reset(monkeypatch, tmp_path):
    if not os.environ.get("CELLWARD_DFU"):
        pytest.skip("CELLWARD_DFU does not name a MicroPython image for the pyboard v1.1")
    with monkeypatch.context() as bug:
        plant(bug, tmp_path, "drivers/coils.py", in_coils("first_life and self._mask"))
        firmware = build("stm32_30s")
    desk = Desk(flash_new_board(os.environ["CELLWARD_DFU"], firmware), tmp_path / "memory")
    desk.until(desk.coils, 10)
    desk.until(lambda: not desk.coils(), 1)
    desk.until(lambda: desk.board.resets, 3)
    desk.world.rig.lines["usb"].take()
    desk.until_driving()
    assert "event=crash cause=ZeroDivisionError file=boards.stm32_30s " in desk.ask("log")[-3]
