"""What the tests on the emulated Pico share."""

import os
from pathlib import Path

import pytest


def image():
    """A stock MicroPython image for the Pico. The project holds none."""
    if not os.environ.get("CELLWARD_UF2"):
        pytest.skip("CELLWARD_UF2 does not name a MicroPython image for the Pico")
    return Path(os.environ["CELLWARD_UF2"])
