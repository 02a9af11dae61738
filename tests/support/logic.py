"""The battery logic with ideal sensors and no chips, for quick tests of its rules."""

import struct

from bms import editing, events
from bms.core import Bms
from bms.outputs import CHARGE_NEG, CHARGE_POS, DRIVE_ENABLE, MAIN_NEG, MAIN_POS, PRECHARGE, Outputs
from bms.readings import Readings
from bms.settings import Settings
from firmware.store import finish

MAINS = MAIN_NEG | MAIN_POS
PAIR = CHARGE_NEG | CHARGE_POS
DRIVING = MAINS | DRIVE_ENABLE
CHARGING = MAINS | PAIR
CELLS = 30


class Board:
    GROUPS = ("contactors", "insulation")
    DEFAULTS = {"probe_roles": "cccbkk"}
    RANGES = {"cells": (3, 30)}
    SEQUENCE = "bms.contactors"
    MONITOR_SETTINGS = ("cells",)

    @staticmethod
    def objection(setting):
        return None


def change(settings, **changes):
    """Returns the record that would be stored."""
    values, record = finish(editing.check(settings, {k: str(v) for k, v in changes.items()}))
    editing.apply(settings, values)
    return record


def commissioned(**changes):
    settings = Settings(Board)
    change(settings, **({"chemistry": "nmc", "cells": CELLS, "capacity_ah": 100} | changes))
    return settings


class Logic:
    """Set the attributes, or the readings that they do not cover, then `run`."""

    def __init__(self, settings=None, **changes):
        self.settings = settings or commissioned(**changes)
        self.readings = r = Readings()
        self.outputs = Outputs()
        r.resize(CELLS, 6)
        r.assign_probes(self.settings.probe_roles)
        self.outputs.bleed = bytearray(CELLS)
        self.set_cells(3700)
        self.set_temps(250)
        r.current_valid = r.inputs_valid = True
        self.bms = Bms(self.settings, r, self.outputs)
        self.faults = self.bms.faults
        self.cell_age_ms = self.temp_age_ms = self.now_ms = 0
        self.load_a = self.charger_a = self.welded = self.stuck = 0
        self.load_ignores_enable = self.link_short = False
        self.precharge_ms, self.bleeder_ms, self.charger_mv = 100, 20_000, 125_000
        self.sign, self.hurried_ms = 1, 100
        self.pos_ohm = self.neg_ohm = 1e7
        self.history = [0]  # each new value of the switches
        self.log = []  # (kind, cause)

    def set_cells(self, mv):
        for i in range(CELLS):
            self.readings.cell_mv[i] = mv

    def set_temps(self, dc, probes=range(6)):
        for i in probes:
            self.readings.probe_dc[i] = dc

    def drive(self, load_a=0):
        self.readings.key, self.load_a = True, load_a
        self.until(DRIVING, 3)
        return self.run(1)

    def charge(self, amps=10):
        self.readings.charger, self.charger_a = True, amps
        self.until(CHARGING, 5)
        return self.run(1)

    def run(self, seconds):
        end_ms = self.now_ms + 1000 * seconds
        while self.now_ms < end_ms:
            self.step()
        return self

    def until(self, switches, seconds):
        """Run until the switches are so; return how long that took."""
        start_ms = self.now_ms
        while self.outputs.switches != switches:
            assert self.now_ms - start_ms < 1000 * seconds, (
                "the switches are %d, with faults %r"
                % (
                    self.outputs.switches,
                    self.active(),
                )
            )
            self.step()
        return (self.now_ms - start_ms) / 1000

    def stays(self, seconds):
        changes = len(self.history)
        self.run(seconds)
        assert len(self.history) == changes, "%r, faults %r" % (self.history, self.active())

    def active(self):
        return self.faults.names()

    def warnings(self):
        return self.faults.names(1)

    def step(self):
        dt_ms = self.hurried_ms if self.bms.hurried() else 250
        self.now_ms += dt_ms
        self.readings.judge_cells(self.cell_age_ms)
        self.readings.judge_temperatures(self.temp_age_ms, True)
        self._circuit(dt_ms)
        self._bridge()
        self.bms.step(dt_ms)
        if self.outputs.switches != self.history[-1]:
            self.history.append(self.outputs.switches)
        self.take_events()

    def take_events(self):
        while self.bms.events.waiting:
            self.log.append(struct.unpack_from(events.FORMAT, self.bms.events.oldest(1))[:2])
            self.bms.events.drop_oldest()

    def _circuit(self, dt_ms):
        r = self.readings
        closed = (self.outputs.switches | self.welded) & ~self.stuck
        load_a = self.load_a if closed & DRIVE_ENABLE or self.load_ignores_enable else 0
        joined = closed & PAIR == PAIR
        amps, target_mv, tau_ms = 0, 0, 20 if load_a else self.bleeder_ms
        if closed & MAINS == MAINS:
            amps = (self.charger_a if joined and r.charger else 0) - load_a
            target_mv, tau_ms = r.pack_mv, 0
        elif closed & MAIN_NEG and closed & PRECHARGE:
            amps = (r.link_mv - r.pack_mv) / 47_000
            target_mv, tau_ms = 0 if self.link_short else r.pack_mv, self.precharge_ms
        elif joined and r.charger:
            target_mv, tau_ms = self.charger_mv, 0
        keep = 2.718 ** (-0.8 * dt_ms / tau_ms) if tau_ms else 0
        r.link_mv = round(target_mv + (r.link_mv - target_mv) * keep)
        r.inlet_mv = r.link_mv if joined else self.charger_mv if r.charger else 0
        r.current_ma = round(1000 * amps * self.sign)

    def _bridge(self):
        outputs, r = self.outputs, self.readings
        assert not (outputs.bridge_pos and outputs.bridge_neg)
        near, far, mv = self.pos_ohm, self.neg_ohm, r.pack_mv
        if outputs.bridge_neg:
            near, far, mv = far, near, -mv
        terminal_mv = (mv / far + 1650 / 6e5) / (1 / near + 1 / far + 1 / 6e5)
        r.bridge_mv = round(terminal_mv - 1650) if outputs.bridge_pos or outputs.bridge_neg else 0
