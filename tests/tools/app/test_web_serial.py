"""The page on its own, reaching the simulated HC-05 through a stand-in for Web Serial."""

import contextlib
import functools
import http.server
import threading
from pathlib import Path

import serial
from playwright.sync_api import expect

from browser import app, go_to, press, setting
from cellward.cli import main
from live_board import impostor, live_board


@contextlib.contextmanager
def stand_in(page, name):
    with serial.Serial(name, timeout=0) as port:
        page.expose_function("portRead", lambda: list(port.read(4096)) if port.is_open else [])
        page.expose_function("portWrite", lambda data: port.is_open and port.write(bytes(data)))
        page.add_init_script(path=Path(__file__).parent / "stand_in_port.js")
        yield


@contextlib.contextmanager
def web_host(folder):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_it_unlocks_changes_and_survives_unplugging(page, tmp_path):
    with live_board(tmp_path, speed=4) as board, app("--web-serial") as url:
        board.ask("pin 2468")
        board.ask("stream tvcs", board.wireless)  # as a terminal might have left it
        with stand_in(page, board.wireless):
            page.goto(url)
            press(page, "Choose a port")
            expect(page.get_by_role("heading", name="Standing by")).to_be_visible()
            assert page.evaluate("standIn.baud") == 9600

            go_to(page, "Settings")
            setting(page, "cell_uv_mv").fill("3100")
            press(page, "Save")
            dialog = page.get_by_role("dialog")
            dialog.get_by_label("PIN").fill("1111")
            press(dialog, "Unlock")
            expect(dialog).to_contain_text("Wrong PIN")
            dialog.get_by_label("PIN").fill("2468")
            press(dialog, "Unlock")
            expect(page.locator("#toast")).to_contain_text("Saved: Cell undervoltage")
            assert board.ask("get cell_uv_mv") == ["cell_uv_mv=3100"]

            page.evaluate("standIn.unplug()")
            expect(page.locator(".pill")).to_have_text("No link")
            page.evaluate("standIn.plugIn()")
            expect(page.locator(".pill")).to_have_text("Live")
            board.happen(power=False)
            expect(page.locator(".pill")).to_have_text("No link")
            board.happen(power=True)
            expect(page.locator(".pill")).to_have_text("Live")


def test_the_exported_files_work_with_their_host_gone(page, tmp_path):
    assert main(["app", "--export", str(tmp_path / "site" / "pack")]) == 0
    with live_board(tmp_path, speed=4) as board, stand_in(page, board.wireless):
        with web_host(tmp_path / "site") as host:
            page.goto(f"{host}/pack/")
            press(page, "Choose a port")
            page.evaluate("navigator.serviceWorker.ready.then(() => true)")
        page.context.new_cdp_session(page).send("Network.clearBrowserCache")
        go_to(page, "Cells")
        page.reload()
        expect(page.locator(".cell-list li")).to_have_count(30)


def test_a_wrong_speed_is_named(page):
    with impostor(lambda _: b"\xf8\x80") as port, stand_in(page, port), app("--web-serial") as url:
        page.goto(url)
        page.get_by_label("Baud").select_option("38400")
        press(page, "Choose a port")
        expect(page.locator("#outage")).to_contain_text("unreadable at 38400 baud")
        press(page, "Disconnect")
        expect(page.get_by_role("heading", name="Connect to your pack")).to_be_visible()
