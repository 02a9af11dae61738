"""`cellward flash` against a stock MicroPython on the emulated Pico. This takes minutes."""

import dataclasses
import struct

import emulated
from cellward.emulator import filesystem
from cellward.flashing.build import build


def holding(firmware, files):
    return dataclasses.replace(firmware, files=files)


def test_an_empty_board_is_flashed_despite_an_interruption(tmp_path):
    emulated.image()
    firmware = build("pico_30s")
    with emulated.plugged_in(tmp_path, holding(firmware, {})) as desk:
        with desk.start_flash() as process:
            desk.run_until(lambda: desk.board.chip.flash_chip.writes > 60)
            process.kill()
        assert "main.py" not in filesystem.read_files(desk.board.chip)

        status, printed = desk.flash()
        assert (status, "verified" in printed) == (0, True), printed
        assert filesystem.read_files(desk.board.chip) == firmware.files
        desk.run_until(desk.driving, 5)


def test_running_firmware_opens_first_and_keeps_its_settings(tmp_path):
    emulated.image()
    firmware = build("pico_30s")
    others = {"store/00": b"settings", "notes.txt": b"the owner's"}
    older = {"bms/tables/presets.py": b"# would win over ours", "bms/gone/old.mpy": b""}
    older |= {"bms/editing.mpy": b"differs", "bms/console/history.mpy": b"differs"}
    settings = {"cell_ov_mv": 4170}
    with emulated.plugged_in(
        tmp_path, holding(firmware, firmware.files | others | older), settings=settings
    ) as desk:
        chip = desk.board.chip
        desk.run_until(desk.driving)

        with desk.start_flash() as process:
            desk.run_until(lambda: chip.flash_chip.writes)
            assert desk.coils() == set() and not desk.driving()
            desk.run_until(lambda: chip.flash_chip.writes > 4)
            process.kill()
        assert "main.py" not in filesystem.read_files(chip)
        for on in (False, True):
            desk.board.world.apply({"power": on})
            desk.board.run_for(10_000)
        restarted_us = desk.board.now_us
        desk.run_until(lambda: desk.coils() or desk.board.now_us > restarted_us + 3.5e6)
        assert desk.coils() == set()

        assert desk.flash()[0] == 0
        desk.run_until(desk.driving, 5)
        assert chip.watchdog_resets == 1  # machine.reset() goes through the watchdog

        assert desk.flash()[0] == 0  # now from start to end over an armed watchdog
        assert chip.watchdog_resets <= 2
        desk.run_until(lambda: chip.watchdog_resets == 2 and desk.driving(), 5)
        assert filesystem.read_files(chip) == firmware.files | others
        assert desk.board.firmware().settings.cell_ov_mv == 4170


def test_an_old_micropython_and_the_wrong_board_are_refused(tmp_path):
    def version(minor):  # sys.implementation.version, as the image holds it
        return struct.pack("<3I", *(2 * part + 1 for part in (1, minor, 0)))

    stock = emulated.image().read_bytes()
    minor = next(minor for minor in range(28, 60) if version(minor) in stock)
    (tmp_path / "old.uf2").write_bytes(stock.replace(version(minor), version(22)))
    untouched = holding(build("pico_30s"), {"main.py": b"pass"})
    for uf2, board, complaint in [
        (tmp_path / "old.uf2", "pico_30s", "MicroPython 1.22.0, which is too old"),
        (emulated.image(), "stm32_30s", "stm32_30s needs an STM32F405"),
    ]:
        with emulated.plugged_in(tmp_path, untouched, uf2) as desk:
            status, printed = desk.flash(board)
            assert (status, complaint in printed, printed.count("\n")) == (1, True, 1), printed
            assert filesystem.read_files(desk.board.chip) == untouched.files
