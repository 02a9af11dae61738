"""Chooses where each test file runs.

Those in bms/ and drivers/ run on MicroPython's unix port, unless they end in _pc.py.
Elsewhere, only those that end in _mp.py do.
"""

from pathlib import Path

import pytest

from cases import case  # noqa: F401 (a fixture)
from on_unix_port import DeviceFile  # imports cellward, which makes the device code importable

TESTS = Path(__file__).parent


def pytest_pycollect_makemodule(module_path, parent):
    folder = module_path.relative_to(TESTS).parts[0]
    suffix = module_path.stem[-3:]
    if suffix == "_mp" or (folder in ("bms", "drivers") and suffix != "_pc"):
        return DeviceFile.from_parent(parent, path=module_path)
    return None


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data sets, which are not part of the project."""
    folder = TESTS.parent.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the outside data sets are not in ../shared")
    return folder
