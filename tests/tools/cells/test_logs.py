"""Logs as people have them: read right, or refused with the option that settles it."""

import datetime
import math

import numpy as np
import openpyxl
import pytest

from cellward.errors import UserError
from cellward.logs import Options, read

TIME_S = [0, 1, 2, 4.5, 5, 6, 9, 10]
CURRENT_A = [0, -1.5, -1.5, -12.25, 2, 0, -3, -3]
VOLTAGE_V = [round(4.1 + 0.03 * amps, 4) for amps in CURRENT_A]
ROWS = [(*row, 21.5) for row in zip(TIME_S, CURRENT_A, VOLTAGE_V)]
HEADER = "time_s,current_a,voltage_v,temp_c"
START = datetime.datetime(2024, 3, 1, 23, 59, 57)


def text(header=HEADER, change=lambda *row: row):
    return "\n".join([header, *(",".join(map(str, change(*row))) for row in ROWS)]) + "\n"


def german(content):
    return content.replace(",", ";").replace(".", ",")


def clock(form):
    def change(t, *rest):
        return (START + datetime.timedelta(seconds=t)).strftime(form), *rest

    return text("Timestamp,current_a,voltage_v,temp_c", change)


@pytest.fixture
def reading(tmp_path):
    def reading(content, encoding="utf-8", **options):
        (tmp_path / "log.csv").write_bytes(content.encode(encoding))
        return read(tmp_path / "log.csv", Options(**options))

    return reading


def assert_right(log):
    columns = [log.time_s - log.time_s[0], log.current_a, log.voltage_v, log.temp_c]
    np.testing.assert_allclose(np.transpose(columns), ROWS, atol=1e-5)


FORMS = {
    "plain": text(),
    "semicolons": german(text()),
    "tabs": text().replace(",", "\t"),
    "spaces": text().replace(",", "   "),
    "preamble": "Cell 7, second run\nNominal Voltage,3.6\n\n" + text() + "\nEnd of test 7\n",
    "units row": text("Time,Current,Voltage,Temperature\n[s],[A],[V],[°C]"),
    "other units": text(
        "Test Time (min),I/mA,Cell voltage [mV],Temp (°F)",
        lambda t, a, v, c: (t / 60, a * 1000, v * 1000, c * 1.8 + 32),
    ),
    "grouped": text(
        "t (s),I (mA),U (mV),T (K)",
        lambda t, a, v, c: (t, f'"{a * 1000:,.0f}"', f'"{v * 1000:,.1f}"', c + 273.15),
    ),
    "other sign": text(change=lambda t, a, v, c: (t, -a, v, c)),
    "sign in a column": text(
        HEADER + ",Status", lambda t, a, v, c: (t, abs(a), v, c, "CC_DChg" if a < 0 else "CC_Chg")
    ),
    "newest first": "\n".join([HEADER, *text().splitlines()[:0:-1]]),
    "iso": clock("%Y-%m-%dT%H:%M:%S.%f"),
    "american": clock("%m/%d/%Y %I:%M:%S.%f %p"),
    "european": clock("%d.%m.%Y %H:%M:%S.%f"),
    "midnight": clock("%H:%M:%S.%f"),
    "sparse temperature": text(change=lambda t, a, v, c: (t, a, v, "" if t % 2 else c)),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(reading, form):
    assert_right(reading(FORMS[form]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(reading, encoding):
    assert_right(reading(FORMS["units row"].replace("\n", "\r\n"), encoding))


def test_a_workbook_with_a_cover_sheet_and_a_second_log(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Channel", 3])
    for name in ("first", "second"):
        sheet = book.create_sheet(name)
        sheet.append(["Test time", "Current(A)", "Voltage(V)", "Aux_Temperature_1(C)"])
        for t, *rest in ROWS:
            sheet.append([datetime.timedelta(seconds=t), *rest])
        book.save(tmp_path / f"{name}.xlsx")
    assert_right(read(tmp_path / "first.xlsx"))
    with pytest.raises(UserError, match=r"first, second .* --sheet"):
        read(tmp_path / "second.xlsx")
    assert_right(read(tmp_path / "second.xlsx", Options(sheet="second")))


@pytest.mark.parametrize(
    ("content", "option", "cure"),
    [
        (text("time_s,x,voltage_v,temp_c"), "--current-column", {"columns": {"current": "X"}}),
        (
            text("time_s,current_a,Voltage,temp_c,Cell voltage", lambda *row: (*row, 3.3)),
            "--voltage-column",
            {"columns": {"voltage": "Voltage"}},
        ),
        (
            text("time_s,Current,voltage_v,temp_c", lambda t, a, v, c: (t, a * 1000, v, c)),
            "--current-unit",
            {"units": {"current": "ma"}},
        ),
        (
            text("Time,current_a,voltage_v,temp_c", lambda t, *rest: (t / 3600, *rest)),
            "--time-unit",
            {"units": {"time": "h"}},
        ),
        (
            text("time_s,current_a,voltage_v,Temp", lambda t, a, v, c: (t, a, v, c * 1.8 + 32)),
            "--temp-unit",
            {"units": {"temp": "f"}},
        ),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(reading, content, option, cure):
    with pytest.raises(UserError, match=option):
        reading(content)
    assert_right(reading(content, **cure))


def test_a_sign_that_the_voltage_does_not_show_is_asked_for(reading):
    flat = text("Time (s),Current (A),Voltage (V)", lambda t, *_: (t, 1, 3.3))
    with pytest.raises(UserError, match="--positive"):
        reading(flat)
    assert reading(flat, positive="discharge").current_a[0] == -1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        (HEADER, "fewer than two rows"),
        (text().replace("-12.25", "oops"), "line 5: 'oops' is not a current"),
        (text().replace("-12.25", str(math.inf)), "line 5"),
        (text().replace("4.5,", "1.5,"), "line 5: the time runs backwards"),
        (text().replace(".", ","), "more fields than the header"),
        (text(change=lambda t, a, v, c: (t, a, 13 * v, c)), "not a single cell's"),
        ("PK\3\4 and no more", "neither text nor an xlsx"),
    ],
)
def test_bad_logs_are_refused(reading, content, message):
    with pytest.raises(UserError, match=message):
        reading(content)


def test_assumptions_are_told(reading, capsys):
    log = reading(text("time_s,current_a,voltage_v", lambda t, a, v, c: (t, -a, v)))
    notes = capsys.readouterr().err
    assert log.temp_c[0] == 25 and "taking 25 degC" in notes and "discharges" in notes


@pytest.mark.parametrize(
    ("name", "first", "counter_ah"),
    [
        ("digatron_549_C20DisCh.csv", (105619.688, -0.15069, 4.17604), -0.758),
        ("arbin_A123_OCV_P25_S1.csv", (60.00521255, 0, 3.58494091), -0.0384),
    ],
)
def test_real_exports(shared, name, first, counter_ah):
    log = read(shared / "cells" / "raw" / name)
    assert len(log.time_s) == 300
    assert (log.time_s[0], log.current_a[0], log.voltage_v[0]) == pytest.approx(first)
    assert log.charge_ah()[-1] == pytest.approx(counter_ah, rel=0.005)
