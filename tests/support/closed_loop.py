"""The gauge and the balancer on the simulator's cells, with no chips between: hours in seconds."""

from bms.balancing import Balancer
from bms.gauge import Gauge
from bms.outputs import Outputs
from bms.readings import Readings
from logic import commissioned
from simulator.pack import Pack


class Loop:
    """`pack` has a scenario's [pack] keys, each one number or a list; the rest are settings."""

    def __init__(self, chemistry="nmc", cells=4, pack=None, **changes):
        self.settings = s = commissioned(chemistry=chemistry, cells=cells, **changes)
        nominal_ah = s.capacity_mah / 1000
        spec = {"capacity_ah": nominal_ah, "resistance_mohm": 80 / nominal_ah, "soc": 0.6}
        spec = spec | {"temp_c": 25} | (pack or {})
        spec = {k: v if isinstance(v, list) else [v] * cells for k, v in spec.items()}
        self.pack = Pack(spec | {"cell": chemistry, "cells": cells})
        self.readings = r = Readings()
        r.resize(cells, 1)
        r.current_valid = r.temps_valid = True
        r.temp_min_dc = r.temp_max_dc = round(10 * spec["temp_c"][0])
        self.outputs = Outputs()
        self.outputs.bleed = bytearray(cells)
        self.offset_a = 0
        self.largest_jump_bp = 0
        self.boot()

    def boot(self, record=None):
        self.gauge = Gauge(self.settings)
        if record:
            self.gauge.restore(record)
        self.balancer = Balancer(self.settings, self.readings, self.gauge, self.outputs)

    def error(self):
        """In points of charge."""
        return self.gauge.soc_bp / 100 - 100 * sum(self.pack.soc) / self.pack.cells

    def run(self, seconds, amps=0, volts=None, until=None):
        """With `volts` per cell, a CC-CV charger."""
        pack, r, gauge = self.pack, self.readings, self.gauge
        for _ in range(round(4 * seconds)):
            for i, cell_v in enumerate(pack.volts(0, pack.cells)):  # a step older than the current
                r.cell_mv[i] = round(1000 * cell_v)
                pack.bleed_a[i] = 0.7 * cell_v / 33 * self.outputs.bleed[i]
            r.judge_cells(0)
            pack.current_a = amps
            if volts:
                pack.current_a = max(0, min(amps, (volts * pack.cells - pack.emf_v) / pack.ohm))
            pack.advance(0.25, pack.current_a / 4)
            r.current_ma = round(1000 * (pack.current_a + self.offset_a))
            before_bp = gauge.soc_bp if gauge.known else None
            gauge.step(250, r, self.balancer.bleed_ma)
            self.balancer.step(250, bool(volts), True)
            if before_bp is not None:
                self.largest_jump_bp = max(self.largest_jump_bp, abs(gauge.soc_bp - before_bp))
            if until and until(r):
                break
        return self
