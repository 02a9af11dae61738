"""The commands, a crash and the USB cable, on real MicroPython. This takes minutes."""

import dataclasses
import os
import subprocess
import sys

import emulated
from cellward import tree
from cellward.flashing.build import build
from planted import in_coils, plant


def cellward(desk, *arguments):
    command = [sys.executable, "-m", "cellward", *arguments, "--port", desk.port]
    env = os.environ | {"PYTHONPATH": str(tree.ROOT / "tools")}
    with subprocess.Popen(
        command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            desk.run_until(lambda: process.poll() is not None)
        finally:
            process.kill()
        printed = process.stdout.read()
    assert process.returncode == 0, printed
    return printed.splitlines()


def test_flash_set_and_status_work_one_after_the_other(tmp_path):
    emulated.image()
    firmware = build("pico_30s")
    older = dataclasses.replace(firmware, files=firmware.files | {"bms/editing.mpy": b"differs"})
    with emulated.plugged_in(tmp_path, older) as desk:
        desk.run_until(desk.driving)
        status, printed = desk.flash()
        assert status == 0, printed
        assert cellward(desk, "set", "cell_ov_mv", "4170") == ["cell_ov_mv=4170"]
        desk.run_until(desk.driving, 5)
        assert "state=drive" in cellward(desk, "status")


def test_an_exception_in_a_driver_shows_in_the_log_after_the_reset(monkeypatch, tmp_path):
    emulated.image()
    with monkeypatch.context() as bug:
        line = plant(bug, tmp_path, "drivers/coils.py", in_coils("first_life and self._mask"))
        firmware = build("pico_30s")
    with emulated.plugged_in(tmp_path, firmware) as desk:
        desk.run_until(desk.coils)
        desk.run_until(lambda: not desk.coils(), 1)
        desk.run_until(lambda: desk.board.chip.watchdog_resets, 3)
        log = cellward(desk, "log")
    assert f"event=crash cause=ZeroDivisionError file=drivers/coils.py line={line} " in log[-2]
    assert "event=boot cause=watchdog" in log[-1]


def test_a_ride_survives_usb_being_pulled_in_a_stream_and_in_a_long_reply(tmp_path):
    emulated.image()
    with emulated.plugged_in(tmp_path, build("pico_30s")) as desk:
        board, world = desk.board, desk.board.world
        usb = world.rig.lines["usb"]
        desk.run_until(desk.driving)
        world.apply({"load_a": 100})
        opened = []
        world.on_coil_change = lambda: opened.append(board.now_us)

        def wait_for(text):
            assert board.wait_for(lambda: text in usb.sent, 3_000_000, 1000), usb.sent
            usb.take()

        for command, begun, pulled_s in (("stream on", b"# state", 5), ("settings", b"|", 3)):
            world.apply({"console": command})
            wait_for(begun)
            world.apply({"fault": "usb_unplugged"})
            board.run_for(pulled_s * 1_000_000)
            assert board.firmware().board.usb._host, "no write met the full buffer"
            world.apply({"repair": "usb_unplugged", "console": "stream off"})
            wait_for(b"ok\r\n")
        assert (opened, board.chip.watchdog_resets, desk.driving()) == ([], 0, True)
        assert board.firmware().bms.faults.names() == ""
