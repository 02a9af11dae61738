import json
import re

import pytest

from cellward import cli, scenario
from rides import Ride

# With no losses, 100 kg lifted by 367 m take 100 Wh.
VEHICLE = {
    "mass_kg": 100,
    "rolling_n_per_kg": 0,
    "drag_n_per_kmh2": 0,
    "drive_efficiency": 0.8,
    "charge_efficiency": 0.5,
    "pack_v": 36,
    "reserve": 0.5,
}
HEADER = "leg,length_km,climb_m,speed_kmh\n"
HILL = HEADER + "up,2.5,367,3.6\nup,2.5,-367,3.6\n"


@pytest.fixture
def route(tmp_path, capsys):
    def run(text, *options, encoding="utf-8", **changes):
        vehicle = {key: value for key, value in (VEHICLE | changes).items() if value is not None}
        (tmp_path / "v.toml").write_text("".join(f"{k} = {v}\n" for k, v in vehicle.items()))
        (tmp_path / "r.csv").write_text(text, encoding=encoding)
        files = [str(tmp_path / "r.csv"), "--vehicle", str(tmp_path / "v.toml")]
        status = cli.main(["route", *files, "--json", *map(str, options)])
        out, error = capsys.readouterr()
        return error if status else json.loads(out)

    return run


def test_the_published_tricycle(shared, capsys):
    vehicle = shared / "reference/trike.toml"
    cli.main(
        ["route", str(shared / "reference/trike_route.csv"), "--vehicle", str(vehicle), "--json"]
    )
    result = json.loads(capsys.readouterr().out)
    *published, total = map(float, re.findall(r"-?\d+\.\d", vehicle.read_text().splitlines()[1]))
    assert [each["energy_wh"] for each in result["sections"]] == pytest.approx(published, abs=1)
    assert result["energy_wh"] == pytest.approx(total, abs=2)
    assert result["capacity_ah"] == pytest.approx(25.2, abs=0.1)


def test_the_pack_must_get_over_the_hill(route):
    result = route(HILL)
    assert [each["energy_wh"] for each in result["sections"]] == pytest.approx([125, -40], abs=0.1)
    assert result["energy_wh"] == pytest.approx(85, abs=0.1)
    assert result["capacity_ah"] == pytest.approx(125 * 1.5 / 36, abs=0.01)


def test_a_full_pack_takes_no_regeneration(route):
    assert route(HEADER + "a,2,-367,3.6\na,2,367,3.6")["deepest_wh"] == pytest.approx(125, abs=0.1)


def test_each_leg_starts_from_rest_with_the_wheels(route):
    result = route(HEADER + "a,1,0,36\nA,1,0,36\nb,1,0,36", rotating_mass_kg=44)
    assert [each["energy_wh"] for each in result["sections"]] == [2.5, 0, 2.5]  # 7200 J / 0.8


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "My hill\n\nLength (km);Climb [m];Speed km/h\r\n2,5;367;3,6\r\n2,5;-367;3,6\r\n",
            "utf-16",
        ),
        (HILL.replace(",", "\t") + "\nTotal\t5\t0\t7.2\n", "utf-8-sig"),
    ],
)
def test_a_spreadsheets_export(route, text, encoding):
    assert route(text, encoding=encoding)["energy_wh"] == pytest.approx(85, abs=0.1)


@pytest.mark.parametrize(
    ("text", "changes", "named"),
    [
        (HEADER, {}, "no sections"),
        ("leg,length_km,speed_kmh\na,1,1", {}, "climb_m"),
        (HEADER + "a,1,0,0", {}, "line 2: speed_kmh"),
        (HEADER + "a,1,nan,9", {}, "line 2: climb_m"),
        (HEADER + "a,1,5,0,9", {}, "decimal commas"),
        (HEADER + 'a,"1,500",0,9', {}, "decimal mark"),
        (HEADER + "a,0.1,200,9", {}, "greater than the length"),
        (HILL, {"pack_v": None}, "pack_v is missing"),
        (HILL, {"drive_efficiency": 80}, "drive_efficiency"),
        (HILL, {"mass": 80}, "unknown key mass"),
    ],
)
def test_a_bad_file_is_refused_by_name(route, text, changes, named):
    assert named in route(text, **changes)


def test_the_scenario_takes_the_routes_charge_from_the_pack(route, tmp_path):
    text = HEADER + "out,0.2,18,24\nout,0.2,-9,24\nback,0.2,4,24"
    result = route(text, "--scenario", tmp_path / "s.toml", "--capacity-ah", 10)
    plan = scenario.load(tmp_path / "s.toml")
    assert (plan["pack"]["cell"], plan["pack"]["cells"]) == ("nmc", 10)
    trace = Ride(plan)
    used_ah = 10 * (trace.rows[0].true_soc - trace.rows[-1].true_soc)
    assert used_ah == pytest.approx(result["energy_wh"] / 36, rel=0.01) and not trace.faults()


def test_a_board_that_cannot_take_the_pack_is_refused(route, tmp_path):
    assert "3 to 8 cells" in route(HILL, "--scenario", tmp_path / "s", "--board", "stm32_8s_lfp")
    assert not (tmp_path / "s").exists()
