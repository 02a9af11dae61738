"""What the tests on the emulated Pico share."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cellward import links, scenario, tree
from cellward.emulator.emulation import Emulation, commissioned_board


def image():
    """A stock MicroPython image for the Pico. The project holds none."""
    if not os.environ.get("CELLWARD_UF2"):
        pytest.skip("CELLWARD_UF2 does not name a MicroPython image for the Pico")
    return Path(os.environ["CELLWARD_UF2"])


@contextlib.contextmanager
def plugged_in(folder, firmware, uf2=None, **keys):
    """A commissioned board with the key on. Its USB port is a pseudo-terminal."""
    plan = scenario.complete({"duration_s": 1000, "at": [{"t": 0, "key": True}], **keys})
    uf2 = uf2 or image()
    with (
        links.pseudo_terminals(folder / "links") as ends,
        commissioned_board(uf2, plan, folder / "storage", firmware) as board,
    ):
        yield Desk(board, folder / "links" / "usb", {"usb": ends["usb"]})


class Desk:
    def __init__(self, board, port, ends):
        self.board, self.port = board, port
        self._emulation = Emulation(board, ends, speed=1)
        board.world.usb_power = True

    def run_until(self, condition, limit_s=60):
        end_us = self.board.now_us + limit_s * 1_000_000
        while not condition():
            assert self.board.now_us < end_us, "it never happened"
            self._emulation.run_slice(end_us)

    def start_flash(self, board="pico_30s"):
        command = [sys.executable, "-m", "cellward", "flash", "--board", board, "--port", self.port]
        env = os.environ | {"PYTHONPATH": str(tree.ROOT / "tools")}
        return subprocess.Popen(
            command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    def flash(self, board="pico_30s"):
        """The real command, with the real mpremote. Gives its exit status and what it printed."""
        with self.start_flash(board) as process:
            try:
                self.run_until(lambda: process.poll() is not None, 300)
            finally:
                process.kill()
            return process.returncode, process.stdout.read()

    def coils(self):
        return {name for name, each in self.board.world.vehicle.contactors.items() if each.coil}

    def driving(self):
        return self.board.world.vehicle.drive_enable
