"""The firmware's fixed-point gauge against its floating-point twin."""

import collections
import importlib
import inspect
import pkgutil
import re
from types import SimpleNamespace

import numpy as np
import pytest

from cellward.errors import UserError
from cellward.fitting import estimate, profiles
from cellward.fitting.estimate import GAIN, OFFSET, SCALE, STEP_S
from cellward.fitting.tuning import constants, tuning

import bms.gauge  # isort: skip (importing cellward makes the device code importable)
from bms.gauge.fixed import ONE  # isort: skip
from simulator.pack import Pack  # isort: skip

AH = 50
Trip = collections.namedtuple(
    "Trip",
    "cell soc stored rest_s rate minutes temp_c health mohm offset",
    defaults=(25, 1, 1.6, 0),
)
TRIPS = {
    "first boot": Trip("nmc", 0.8, None, 150, -0.8, 30, offset=0.01),
    "wrong stored charge, under load": Trip("nmc", 0.7, 0.4, 0, -0.7, 30),
    "right stored charge, under load": Trip("nca", 0.6, 0.61, 0, -0.5, 20, offset=-0.02),
    "cold": Trip("nca", 0.9, 0.9, 30, -0.5, 30, temp_c=-10, mohm=2.5),
    "aged": Trip("nmc", 0.95, 0.95, 100, -0.7, 56, health=0.75),
    "plateau and knee": Trip("lfp", 0.4, 0.5, 30, -0.6, 35),
    "charge": Trip("lfp", 0.06, None, 30, 0.5, 30),
}


def readings(trip):
    """The simulator's cell on a ride whose current changes every 5 s, as a board reads it."""
    spec = {"capacity_ah": AH * trip.health, "resistance_mohm": trip.mohm}
    spec |= {"soc": trip.soc, "temp_c": trip.temp_c}
    pack = Pack({key: [value] for key, value in spec.items()} | {"cell": trip.cell, "cells": 1})
    ride = trip.rate * np.random.default_rng(1).uniform(-0.2, 2.2, 12 * trip.minutes)
    rates, volts = np.r_[np.zeros(4 * trip.rest_s), np.repeat(ride, 20)], []
    for amps in (AH * rates).tolist():
        pack.current_a = amps
        pack.advance(STEP_S, amps * STEP_S)
        volts.append(round(pack.volts(0, 1)[0], 3))
    return rates + trip.offset, np.array(volts)


def on_the_board(trip, rates, volts):
    """The shown charge at each step. And for each round, its last step and the states after it."""
    settings = {"chemistry": trip.cell, "capacity_mah": 1000 * AH, "cells": 1}
    gauge = bms.gauge.Gauge(SimpleNamespace(**settings, soc_method="filter", rest_current_ma=0))
    if trip.stored:
        gauge.set_charge(round(10_000 * trip.stored))
    r = SimpleNamespace(cells_valid=True, current_valid=True, temps_valid=True, charger=False)
    r.open_wire = False
    r.temp_min_dc = r.temp_max_dc = 10 * trip.temp_c
    f, shown, ends, states = gauge.filter, [], [], []
    for step, (rate, cell_v) in enumerate(zip(rates.tolist(), volts.tolist())):
        r.current_ma = round(1000 * AH * rate)
        r.cell_mean_mv = r.cell_min_mv = r.cell_max_mv = round(1000 * cell_v)
        r.cell_mv = [r.cell_mean_mv]
        gauge.step(250, r, 0)
        shown.append(gauge.soc_bp / 10_000)
        if not gauge.count._steps:  # a round has closed, and the one before has been worked off
            ends.append(step)
            states.append([f.charge_believed(), f.x[OFFSET] / 64, f.x[GAIN] / 16, f.x[SCALE]])
    return np.array(shown), ends, np.array(states[1:]) / ONE


@pytest.fixture(scope="module", params=TRIPS)
def run(request):
    trip = TRIPS[request.param]
    rates, volts = readings(trip)
    return trip, rates, volts, *on_the_board(trip, rates, volts)


def test_the_states_agree_after_every_round(run):
    trip, rates, volts, _, ends, states = run
    twin = estimate.Estimate(
        profiles.built_in(trip.cell), tuning(), rates[0], volts[0], trip.stored
    )
    expected = []
    for start, end in zip([-1, *ends], ends[:-1]):
        twin.take_round(rates[start + 1 : end + 1], volts[start + 1 : end + 1], trip.temp_c)
        expected.append([twin.soc, *twin.x[[OFFSET, GAIN, SCALE]]])
    apart = abs(states - expected).max(axis=0)
    assert (apart < [0.001, 0.0005, 0.002, 0.02]).all(), apart


def test_the_shown_charge_agrees(run):
    """The twin's rounds are all of one length, so a correction may come a little earlier."""
    trip, rates, volts, shown, *_ = run
    temp_c = np.full(len(rates), trip.temp_c)
    profile = profiles.built_in(trip.cell)
    expected, _ = estimate.follow(profile, tuning(), rates, volts, temp_c, trip.stored)
    assert abs(shown - expected).mean() < 0.002


def test_tuning_changes_the_twin_and_refuses_other_names():
    assert (tuning().noise, tuning({"NOISE_MV": 20}).noise) == (
        constants()["NOISE_MV"] / 1000,
        0.02,
    )
    with pytest.raises(UserError, match="the gauge has no NOISE; it has"):
        tuning({"NOISE": 20})


def test_constants_of_one_name_have_one_value():
    """Each of the gauge's modules has its own copy of a scale, for only then is it folded."""
    values = collections.defaultdict(set)
    names = (f".{each.name}" for each in pkgutil.iter_modules(bms.gauge.__path__))
    for module in (bms.gauge, *(importlib.import_module(name, "bms.gauge") for name in names)):
        for name in re.findall(r"^(\w+) = const\(", inspect.getsource(module), re.MULTILINE):
            values[name.lstrip("_")].add(getattr(module, name))
    assert values["ONE"] == {1 << 24}
    assert {name: each for name, each in values.items() if len(each) > 1} == {}
