"""Test files in bms/ and drivers/ run on MicroPython's unix port, unless they end in _pc.py."""

from pathlib import Path

import pytest

from on_unix_port import DeviceFile

TESTS = Path(__file__).parent


def pytest_pycollect_makemodule(module_path, parent):
    folder = module_path.relative_to(TESTS).parts[0]
    if folder in ("bms", "drivers") and not module_path.stem.endswith("_pc"):
        return DeviceFile.from_parent(parent, path=module_path)
    return None


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data sets, which are not part of the project."""
    folder = TESTS.parent.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the outside data sets are not in ../shared")
    return folder
