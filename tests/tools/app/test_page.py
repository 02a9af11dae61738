"""The real page in a real browser, through `cellward app`, against the real firmware."""

import csv
import re

import pytest
from playwright.sync_api import expect

from browser import PHONE, app, go_to, number, press, reading, setting
from live_board import impostor, live_board, scripted, until

RIDING = [{"t": 0, "key": True, "load_a": 50}]


def exported(page):
    with page.expect_download() as download:
        press(page, "Export CSV")
    return list(csv.DictReader(download.value.path().read_text().splitlines()))


def test_live_values_follow_the_pack(page, tmp_path):
    with live_board(tmp_path, at=RIDING) as board, app("--port", board.wireless) as url:
        board.happen(force_cell={"cell": 7, "mv": 3950})
        board.happen(force_cell={"cell": 22, "mv": 3400})
        page.goto(url)
        expect(page.get_by_role("heading", name="Riding")).to_be_visible()
        expect(reading(page, "Current")).to_have_text(re.compile(r"\u2212(49|50)\.\d\sA"))
        expect(reading(page, "Main +")).to_have_text("On")
        expect(reading(page, "Charge +")).to_have_text("Off")
        expect(page.locator(".state")).to_contain_text("Empty in about", timeout=90_000)
        board.happen(load_a=-20)
        expect(reading(page, "Current")).to_have_text(re.compile(r"^(19|20)\.\d\sA"))

        go_to(page, "Cells")
        expect(page.locator(".cell-list li")).to_have_count(30)
        assert number(page.locator("li.highest .number")) == 7
        assert number(page.locator("li.lowest .number")) == 22
        assert number(page.locator("li.lowest strong")) == pytest.approx(3.4, abs=0.003)
        assert number(reading(page, "Board, probe 4")) == pytest.approx(25, abs=2)

        go_to(page, "Graphs")
        expect(
            page.get_by_role("img", name=re.compile("Current went .* to (19|20)"))
        ).to_be_visible()
        currents = [float(row["current_a"]) for row in exported(page) if row["current_a"]]
        assert (min(currents), max(currents)) == pytest.approx((-50, 20), abs=1)


def test_a_setting_is_changed_and_another_refused_by_keyboard(page, tmp_path):
    with live_board(tmp_path, speed=4) as board, app("--port", board.usb) as url:
        page.goto(url)
        expect(page.get_by_role("heading", name="Standing by")).to_be_visible()
        for key in ["Tab"] * 5 + ["Enter"]:
            page.keyboard.press(key)
        expect(page.get_by_role("heading", name="Settings")).to_be_focused()

        setting(page, "charge_oc_a").fill("12,5")
        limit = setting(page, "cell_ov_mv")
        limit.fill("4400")
        limit.press("Enter")
        expect(page.locator("#setting-cell_ov_mv-problem")).to_contain_text("to 4300")
        expect(limit).to_be_focused()
        assert board.ask("get charge_oc_a", board.wireless) == ["charge_oc_a=100"]

        limit.fill("4180")
        limit.press("Enter")
        expect(page.locator("#toast")).to_contain_text("Saved")
        assert board.ask("get cell_ov_mv", board.wireless) == ["cell_ov_mv=4180"]
        assert board.ask("get charge_oc_a", board.wireless) == ["charge_oc_a=12.5"]

        press(page, "NCA")
        press(page, "Load preset")
        expect(page.locator("#setting-cell_ov_mv")).to_have_value("4230")


def test_the_demo_s_fault_is_explained_logged_and_cleared(page):
    with app("--demo") as url:
        page.goto(url)
        expect(page.get_by_role("heading", name="Riding")).to_be_visible()
        page.get_by_role("switch", name="Short circuit").check()
        expect(page.locator("#alerts")).to_contain_text("Fault: short circuit")
        expect(page.locator("#alerts")).to_contain_text("Find and repair it")
        go_to(page, "Log")
        expect(page.locator(".events")).to_contain_text("Switched off: short circuit")
        page.get_by_role("switch", name="Short circuit").uncheck()

        def cleared():  # the board needs a moment to see that the short has gone
            press(page, "Clear")
            page.wait_for_timeout(1500)
            return "short circuit" not in page.locator("#alerts").inner_text()

        assert any(cleared() for _ in range(10))


def test_a_lost_link_is_obvious_and_comes_back(page, tmp_path):
    def expect_lost():
        expect(page.locator("#outage")).to_contain_text("No link")
        expect(reading(page, "Voltage")).to_have_css("text-decoration-line", "line-through")

    def expect_live():
        expect(page.locator(".pill")).to_have_text("Live")
        expect(page.locator("#outage")).to_be_empty()
        expect(reading(page, "Voltage")).to_have_css("text-decoration-line", "none")

    first = live_board(tmp_path)
    board = first.__enter__()
    with app("--port", board.usb) as url:
        try:
            page.goto(url)
            expect_live()
            board.happen(power=False)  # the port stays, and falls silent
            expect_lost()
            board.happen(power=True)
            expect_live()
        finally:
            first.__exit__(None, None, None)  # the port goes away
        expect_lost()
        with live_board(tmp_path):
            expect_live()


@pytest.mark.parametrize("cables", ["rises", "falls"])
def test_the_guided_set_up_commissions_a_blank_board(page, tmp_path, cables):
    pack = {"cell": "lfp", "cells": 16, "capacity_ah": 50}
    with (
        live_board(tmp_path, speed=2, commissioned=False, pack=pack) as board,
        app("--port", board.usb) as url,
    ):
        page.set_viewport_size(PHONE)
        page.goto(url)
        page.get_by_role("link", name="Start set-up").click()
        page.get_by_role("radio", name="LFP").check()
        press(page, "Next")
        page.locator("#setting-cells").fill("160")
        page.locator("#setting-capacity_ah").fill("50")
        press(page, "Next")
        page.locator("#setting-hall_fine_gain_uv").fill("60000")  # the sensor's is 66700
        page.locator("#setting-hall_charging").select_option(cables)
        press(page, "Save")
        expect(page.locator("#setting-cells-problem")).to_contain_text("3 to 30")
        page.locator("#setting-cells").fill("16")
        press(page, "Next")
        press(page, "Save")

        page.get_by_label("The meter shows").fill("20")
        press(page, "Measure and correct")
        expect(page.locator(".calibration")).to_contain_text("too far from the meter")
        board.happen(key=True, load_a=20)
        if cables == "falls":
            expect(page.get_by_text("reads backwards").first).to_be_visible()
            press(page, "Measure and correct")
            press(page, "Correct")
            expect(page.locator(".calibration")).to_contain_text("key off and on")
            board.happen(key=False)
            until(lambda: "key=0" in board.ask("status", board.wireless))
            board.happen(key=True)
        expect(reading(page, "The board reads")).to_have_text(re.compile(r"22\.\d"))
        press(page, "Measure and correct")
        press(page, "Correct")
        expect(reading(page, "The board reads")).to_have_text(
            re.compile(r"\u2212(19\.[89]|20\.[01])")
        )
        press(page, "Next")
        expect(page.get_by_role("heading", name="16 LFP cells, 50 Ah")).to_be_visible()
        assert board.ask("get cell_ov_mv", board.wireless) == ["cell_ov_mv=3680"]
        assert board.ask("get hall_coarse_gain_uv", board.wireless) == ["hall_coarse_gain_uv=8000"]


def test_the_board_s_text_stays_text(page):
    markup = "<img><b>&amp;"
    replies = {
        "status": f"state={markup}\nfaults=x\ncurrent_a=-2.5\npack_v==1+1\nclosed={markup}",
        "faults": f"{markup}=active: {markup}",
        "info": f"board={markup}",
        "cells": f"1-2={markup} 3700",
        "temperatures": f"{markup}={markup}",
        "log 12": f"event={markup} cause={markup} boot={markup}",
        "log": 'event=@SUM(1) cause=a;=1,"b" -x=-1',
        "get": f"x={markup}",
        "settings": "|".join(["x", *[markup] * 5]),
    }
    script = {ask.encode(): f"{reply}\nok\n".encode() for ask, reply in replies.items()}
    with impostor(scripted(script)) as port, app("--port", port) as url:
        page.goto(url)
        for screen in ("Home", "Cells", "Settings", "Log"):
            go_to(page, screen)
            expect(page.locator("#screen")).to_contain_text(markup)
            expect(page.locator("main img")).to_have_count(0)
        assert exported(page) == [{"event": "'@SUM(1)", "cause": 'a =1,"b"', "'-x": "-1"}]
        go_to(page, "Graphs")
        row = exported(page)[0]
        assert (row["pack_v"], row["current_a"]) == ("'=1+1", "-2.5")


def test_a_crash_is_shown_with_its_file_and_line(page):
    replies = {
        "status": "state=idle",
        "info": "board=pico_30s\nlast_crash=KeyError in drivers/coils.py line 12, boot 3",
        "log 12": "boot=3 time_s=9 event=crash cause=KeyError file=drivers/coils.py line=12",
        "get": "x=1",
        "settings": "x|pack|||1 to 2|help",
    }
    script = {ask.encode(): f"{reply}\nok\n".encode() for ask, reply in replies.items()}
    with impostor(scripted(script)) as port, app("--port", port) as url:
        page.goto(url)
        go_to(page, "Log")
        expect(page.locator("#screen")).to_contain_text("Firmware crashed: KeyError")
        expect(page.locator("#screen")).to_contain_text("drivers/coils.py, line 12")
        go_to(page, "Settings")
        expect(page.locator("#screen")).to_contain_text("Last crash: KeyError in drivers/coils.py")


def test_all_192_cells_fit_a_phone_over_the_slow_link(page, tmp_path):
    with (
        live_board(tmp_path, board="pico_ltc6804", pack={"cells": 192}) as board,
        app("--port", board.wireless) as url,
    ):
        board.happen(force_cell={"cell": 192, "mv": 3500})
        page.set_viewport_size(PHONE)
        page.goto(f"{url}#cells")
        expect(page.locator(".cell-list li")).to_have_count(192)
        expect(page.locator("li.lowest .number")).to_have_text("192")
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        board.happen(fault="afe_silent", afe=5)
        expect(page.get_by_text("cannot read the cells")).to_be_visible()
        expect(page.locator(".cell-list li")).to_have_count(0)
        go_to(page, "Home")
        expect(reading(page, "First missing chip")).to_have_text("5")
