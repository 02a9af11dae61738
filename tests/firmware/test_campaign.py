"""A quick share of both campaigns, and that their judges can convict."""

import tomllib

import pytest

import rewritten
from campaign import runs
from campaign.shrink import shrink
from campaign.workers import Worker
from cellward import scenario, tree
from cellward.flashing import shrinking
from cellward.simulation import Simulation
from judge.deadlines import Deadlines, Readiness
from judge.excuses import Excuses
from judge.harm import Harm
from judge.moments import Moment
from judge.rider import Rider
from rides import at

PLAN = scenario.complete(
    {"duration_s": 200, "pack": {"cells": 4, "capacity_ah": 10, "soc": 0.5}, "at": [at(300)]}
)
SETTINGS = {
    **{"cell_ov_mv": 4200, "cell_uv_mv": 3000, "balance_floor_mv": 3500, "cell_probes": 1},
    **{"charge_ut_c": 0, "charge_ot_c": 45, "discharge_ut_c": -20, "discharge_ot_c": 60},
    **{"charge_oc_a": 60, "discharge_oc_a": 150, "short_circuit_a": 300, "overload_s": 3},
    **{"regen_pulse_s": 4, "precharge_done_pct": 95},
}
DRIVING = {"key": True, "coils": ["main_neg", "main_pos"], "drive_enable": True}


@pytest.fixture(scope="module")
def worker():
    with Worker() as running:
        yield running


@pytest.mark.parametrize("seed", [*range(15), *range(40, 90)])
def test_a_random_scenario_breaks_no_rule(worker, seed):
    assert not runs.verdict(runs.harm, seed, worker)


def test_a_random_day_keeps_the_promises(worker):
    assert not runs.verdict(runs.day, 1, worker)


@pytest.mark.parametrize("board", tree.boards())
def test_plain_python_gives_the_unix_ports_trace(worker, board):
    """Also the second time, when the firmware's modules have been used before."""
    plan = rewritten.tour(board)
    with Simulation(plan) as simulation:
        rows = [message[1] for message in simulation if message[0] == "row"]
    for _ in range(2):
        assert [line for line in worker.call("trace", plan) if line[0] != "#"] == rows


def test_a_worker_boots_the_rewritten_firmware_again_and_again(tmp_path):
    board = "stm32_8s_lfp"
    rewritten.write_tree(shrinking.shrink(rewritten.sources(board), board)[0], tmp_path / board)
    with Worker(rewritten=tmp_path) as worker:
        for seed in (4, 9, 14):
            assert not runs.verdict(runs.harm, seed, worker)


def test_a_failure_shrinks_to_its_cause(worker):
    """A cable's resistance that is not there hides a cell's sag from the firmware."""
    rule = "discharged a cell below its limit"
    cause = [at(20, load_a=20), at(21, force_cell={"cell": 2, "mv": 2800})]
    events = [at(0, key=True), at(5, load_a=5), at(9, temp_c=30), *cause, at(35, key=False)]
    settings = {"cable_cell": 2, "cable_uohm": 20_000, "fan_c": 50}
    raw = {"duration_s": 60, "pack": {"cells": 5}, "settings": settings, "at": events}
    small = tomllib.loads(shrink(worker, raw, "harm", rule))
    assert [set(event) - {"t"} for event in small["at"]] == [{"key"}, {"load_a"}, {"force_cell"}]
    assert small["duration_s"] < 20 and "fan_c" not in small["settings"]
    assert rule in worker.judge(scenario.complete(small), "harm")[0]


def broken(values, settings=None, further=(), soc_per_s=0):
    """`values` are those of every moment after the first, or a function of the time."""
    settings = SETTINGS | (settings or {})
    excuses = Excuses(PLAN, settings)
    judges = [Harm(PLAN, settings, excuses), Deadlines(PLAN, settings, excuses)]
    judges += [kind(PLAN, settings) for kind in further]
    for t in range(201):
        now = values(t) if callable(values) else values if t else {}
        moment = Moment(**{"t": t, "dt": 1, "soc": [0.5 + t * soc_per_s] * 4} | now)
        for judge in [excuses, *judges]:
            judge.see(moment)
    return {rule for judge in judges for rule in judge.broken}


def flowing(amps, **values):
    return {"current_a": amps, "cell_a": [amps] * 4, **values}


def fault(name, **arguments):
    return {"faults": [{"t": 0, "fault": name, **arguments}]}


HIGH, LOW = {"rested_v": [3.7, 4.251, 3.7, 3.7]}, {"rested_v": [3.7, 2.899, 3.7, 3.7]}
BLEEDS = {"bleeding": [0, 1, 0, 0], "cell_v": [3.45] * 4, "rested_v": [3.45] * 4}
HEATS = {"heater": True, "temp_c": [2, 50, 2, 2]}


@pytest.mark.parametrize(
    ("values", "soc_per_s", "rule"),
    [
        (HIGH, 1e-5, "overcharged a cell"),
        (LOW, -1e-5, "drained a cell"),
        (LOW | fault("weld") | {"coils": ["main_pos"]}, -1e-5, "drained a cell"),
        (LOW | fault("i2c_stuck"), -1e-5, "drained a cell"),
        ({"temp_c": [-2] * 4}, 6e-5, "filled a cell too cold or too hot"),
        ({"temp_c": [25, 47, 25, 25]}, 6e-5, "filled a cell too cold or too hot"),
        (BLEEDS, 0, "bled a cell below its floor"),
        (HEATS, 0, "heated a hot cell"),
        ({"bleeding": [0, 1, 1, 0]}, 0, "bled two neighbours"),
        (flowing(5, cell_v=[4.22] * 4), 0, "charged a cell above its limit"),
        (flowing(-5, cell_v=[2.98] * 4), 0, "discharged a cell below its limit"),
        (flowing(5, temp_c=[-5] * 4), 0, "charged too cold or too hot"),
        (flowing(-5, temp_c=[70] * 4), 0, "discharged too cold or too hot"),
        (flowing(-200), 0, "carried an overload"),
        (flowing(70), 0, "carried an overload"),
        (flowing(-900, **DRIVING), 0, "fed a short circuit"),
        (fault("afe_silent") | {"coils": ["main_neg"]}, 0, "stayed closed while blind"),
        ({"charger": True, "drive_enable": True}, 0, "let the motor run while plugged in"),
        (flowing(-1, charger=True), 0, "discharged while plugged in"),
        (DRIVING, 0, "closed Main+ without precharge"),
    ],
)
def test_the_judge_convicts(values, soc_per_s, rule):
    assert rule in broken(values, soc_per_s=soc_per_s)


@pytest.mark.parametrize(
    ("values", "soc_per_s"),
    [
        (HIGH, -1e-5),
        (HIGH, 0),
        (HIGH | {"forced": [1]}, 1e-5),
        (LOW | fault("weld"), -1e-5),
        ({"temp_c": [-2] * 4}, 4e-5),
        (BLEEDS | fault("i2c_stuck"), 0),
        (BLEEDS | {"supplied": False}, 0),
        (HEATS | fault("spi_dead"), 0),
        (HEATS | fault("thermistor_open"), 0),
    ],
)
def test_the_judge_excuses_what_nothing_could_stop(values, soc_per_s):
    assert not broken(values, soc_per_s=soc_per_s)


def test_a_reversed_sensor_is_no_excuse():
    verdict = broken(flowing(-10, drive_enable=True), {"hall_charging": "falls"})
    assert verdict == {"drove with a reversed sensor"}


def braking_until_20_s(back_s, coils=("main_neg", "main_pos")):
    def values(t):
        paused = {"drive_enable": False, "coils": coils} if 15 <= t < back_s else {}
        return flowing(-5, load_a=-5 if 10 <= t <= 20 else 5, **DRIVING) | paused

    return values


def charging(soc, state, period_s=1000):
    coils = ["charge_pos", "charge_neg"]
    return lambda t: {
        "charger": True,
        "soc": [soc] * 4,
        "state": state,
        "coils": coils if t % period_s else [],
    }


@pytest.mark.parametrize(
    ("values", "judge", "rule"),
    [
        ({"key": True}, Readiness, "did not drive"),
        ({"charger": True}, Readiness, "did not charge"),
        ({"reported": "open_wire"}, Readiness, "tripped without cause"),
        ({"key": True}, Rider, "did not drive"),
        (braking_until_20_s(25), Rider, None),
        (braking_until_20_s(27), Rider, "took the drive away"),
        (charging(0.95, "full"), Rider, None),
        (charging(0.93, "full"), Rider, "did not fill the pack"),
        (charging(0.95, "fault"), Rider, "did not end in full"),
        (charging(0.95, "full", period_s=15), Rider, "closed over 10 times for a charge"),
    ],
)
def test_the_judge_holds_the_firmware_to_its_promises(values, judge, rule):
    assert broken(values, further=[judge]) - {"closed Main+ without precharge"} == {rule} - {None}


def test_a_discharge_fet_must_stay_on():
    values = braking_until_20_s(22, coils=())
    assert "opened the discharge FET" in broken(values, {"shunt_uohm": 5000}, [Rider])
