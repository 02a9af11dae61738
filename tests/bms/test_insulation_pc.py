import csv

import pytest

from bms.insulation import Insulation
from bms.outputs import Outputs
from simulator.chips.insulation import InsulationBridge


@pytest.fixture
def circuits(shared):
    """ngspice's solutions of the bridge."""
    with (shared / "reference" / "insulation.csv").open() as file:
        return [{name: float(text) for name, text in row.items()} for row in csv.DictReader(file)]


def test_the_solution_matches_ngspice(circuits):
    for row in circuits:
        x_mv, y_mv = (round((1.65 - row[v]) * 6e8 / 6800) for v in ("iso_pos_v", "iso_neg_v"))
        pack_mv = round(1000 * row["pack_v"])
        insulation = Insulation(None, None, None, Outputs())
        insulation.solve(x_mv, pack_mv, y_mv, pack_mv)
        lower = min(row["r_iso_pos_ohm"], row["r_iso_neg_ohm"])
        assert insulation.ohm == pytest.approx(lower, rel=0.02, abs=1000), row


def test_the_simulated_bridge_matches_ngspice(circuits):
    for row in circuits:
        bridge = InsulationBridge()
        bridge.ohm = {"pos": row["r_iso_pos_ohm"], "neg": row["r_iso_neg_ohm"]}
        for column in ("iso_pos_v", "iso_neg_v"):
            bridge.relay_pos, bridge.relay_neg = column == "iso_pos_v", column == "iso_neg_v"
            assert bridge.output_v(row["pack_v"]) == pytest.approx(row[column], abs=2e-5)
