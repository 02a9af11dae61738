"""Runs the scenario in tests/firmware/cases/ that a test is named after."""

from pathlib import Path

import pytest

from cellward import scenario
from rides import Ride

CASES = Path(__file__).parent.parent / "firmware" / "cases"


@pytest.fixture
def case(request):
    (path,) = CASES.glob(f"*/{request.node.name.removeprefix('test_')}.toml")
    trace = Ride(scenario.load(path))
    assert not trace.crashes, trace.crashes[0]
    return trace


def bleeds(row):
    return "1" in row.balancing


def gained(rows):
    """The most that the pack rose above its lowest so far, in points of charge."""
    lowest, most = 1e9, 0
    for row in rows:
        lowest = min(lowest, row.true_soc)
        most = max(most, row.true_soc - lowest)
    return 100 * most


def rides(rows):
    return all(row.true_current_a < 0 for row in rows)
