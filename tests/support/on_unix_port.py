"""Lets pytest report, one by one, the tests of a file that runs on the unix port."""

import functools
import json
import linecache
import re
import subprocess
from pathlib import Path

import pytest

from cellward import unix_port

SUPPORT = Path(__file__).parent


def run_file(path, mode="run", viper=True):
    """Map each test's name to its traceback, or to None if it passed or was only listed."""
    with unix_port.environment(SUPPORT, path.parent, viper=viper) as env:
        call = f"import unit; unit.main({path.stem!r}, {mode!r})"
        done = subprocess.run(
            unix_port.running(call), env=env, capture_output=True, text=True, timeout=300
        )
    if done.returncode:
        pytest.fail(done.stdout + done.stderr, pytrace=False)
    return dict(json.loads(done.stdout.splitlines()[-1]))


def with_source(traceback):
    def quote(match):
        return f"{match[0]}\n    {linecache.getline(match[1], int(match[2])).strip()}"

    return re.sub(r'File "(.+)", line (\d+).*', quote, traceback)


class DeviceFile(pytest.File):
    def collect(self):
        for name in run_file(self.path, "list"):
            yield DeviceTest.from_parent(self, name=name)

    @functools.cached_property
    def results(self):
        return run_file(self.path)


class DeviceTest(pytest.Item):
    def runtest(self):
        if traceback := self.parent.results[self.name]:
            pytest.fail(with_source(traceback), pytrace=False)

    def reportinfo(self):
        return self.path, None, self.name
