"""`cellward monitor` and `cellward plot`."""

import csv
import json
from datetime import datetime

import pytest
import rich.console

from cellward.cli import main
from cellward.client import console, live_view, plotting
from cellward.client.recording import Sample
from cellward.client.replies import Cell
from cellward.commands import monitor
from cellward.logs.options import Options
from live_board import impostor, live_board, scripted


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    monkeypatch.setattr(monitor, "_PERIOD_S", 0.05)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_recording_grows_and_can_be_plotted(tmp_path, capsys):
    path = tmp_path / "ride.csv"
    with live_board(tmp_path, pack={"cells": 12}) as board:
        for _ in range(2):
            words = ["--port", board.usb, "--csv", str(path), "--count", "2", "--json"]
            assert main(["monitor", *words]) == 0
    printed = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    rows = rows_of(path)
    assert [int(row["cell_12_mv"]) for row in rows] == [each["cells_mv"][11] for each in printed]
    times = [float(row["time_s"]) for row in rows]
    assert times == sorted(set(times))
    assert main(["plot", str(path)]) == 0
    assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_lost_link_is_a_gap_and_the_board_s_text_is_no_formula(tmp_path, monkeypatch):
    monkeypatch.setattr(console, "_PROMPT_S", 0.5)
    good = b"state==cmd()\r\ncurrent_a=-1.5\r\nok\r\n"
    statuses = iter([good, b"", good])
    others = scripted({b"get cells": b"cells=3\r\nok\r\n"})
    path = tmp_path / "ride.csv"
    with impostor(lambda line: next(statuses) if line == b"status" else others(line)) as port:
        assert main(["monitor", "--port", port, "--csv", str(path), "--count", "3"]) == 0
        seen = [(row["state"], row["current_a"]) for row in rows_of(path)]
        assert seen == [("'=cmd()", "-1.5"), ("no_link", ""), ("'=cmd()", "-1.5")]

        path.write_text("something else\n")
        assert main(["monitor", "--port", port, "--csv", str(path), "--count", "1"]) == 1
        assert path.read_text() == "something else\n"


def test_the_live_view_fits_192_cells_on_a_small_terminal():
    cells = [Cell(3700 + n % 50, n == 6) for n in range(191)] + [Cell(3650, False)]
    terminal = rich.console.Console(width=80, record=True)
    terminal.print(live_view.panel(Sample(datetime.now(), {"state": "[/bold]"}, cells), "COM4"))
    text = terminal.export_text()
    assert "lowest 192, highest 50, spread 99 mV, bleeding 7" in text
    assert "[/bold]" in text
    assert len(text.splitlines()) <= 24


def drawn(path, content, columns=None):
    path.write_bytes(content)
    figure = plotting.draw(plotting.Series.read(path, Options()), columns, "title")
    lines = {line.get_label(): list(line.get_ydata()) for a in figure.axes for line in a.lines}
    return lines, [label.get_text() for label in figure.axes[-1].get_yticklabels()]


def test_a_trace_shows_its_charge_in_percent_and_its_faults(tmp_path):
    trace = "time_s;state;faults;soc\r\n0;drive;;0,5\r\n0,25;fault;open_wire|insulation;0,25\r\n"
    lines, strip = drawn(tmp_path / "t.csv", trace.encode("utf-16"))
    assert lines == {"soc": [50, 25]}
    assert strip == ["drive", "fault", "open_wire", "insulation"]


def test_a_value_that_is_no_number_is_not_dropped_in_silence(tmp_path, capsys):
    drawn(tmp_path / "t.csv", b"time_s,state,current_a\n0,idle,\n1,drive,(5)\n2,drive,1\n")
    assert "left out 1 of current_a, such as '(5)'" in capsys.readouterr().err


def test_a_tester_s_log_is_drawn_in_our_units(tmp_path):
    rows = "".join(f"{t},{-2000 * (t > 4)},{4000 - 100 * (t > 4)},25\n" for t in range(20))
    header = "Time (s),Current (mA),Voltage (mV),Temp (C)\n"
    lines, _ = drawn(tmp_path / "log.csv", (header + rows).encode(), ["voltage_v"])
    assert lines["voltage_v"][-1] == pytest.approx(3.9)


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        ("", [], "no header"),
        ("time_s,state,soc\n", [], "two rows"),
        ("time_s,state,soc\n0,idle,1\n1,idle,0,5\n", [], "line 3"),
        ("time_s,state,soc\n0,idle,1\n1,idle,1\n", ["--columns", "amps"], "there are soc"),
        ("time_s,state,soc\n0,idle,1\n1,idle,1\n", ["--out", "x.doc"], ".png"),
    ],
)
def test_what_cannot_be_drawn_is_explained(tmp_path, capsys, content, flags, words):
    (tmp_path / "t.csv").write_text(content)
    assert main(["plot", str(tmp_path / "t.csv"), *flags]) == 1
    assert words in capsys.readouterr().err
