"""The type checker must know the tables' names."""

import subprocess
import sys

from cellward import tree

PROGRAM = """
from bms.faults import Faults
from bms.settings import Settings
from seams import Defaults

def use(s: Settings, faults: Faults) -> None:
    faults.cell_overvoltage.watch(s.cell_ov_mv, s.ov_warning_mv, 0)
    defaults: Defaults = {"cells": 3}
    print(s.cell_vo_mv)  # wrong
    faults.cell_overvolt.trip()  # wrong
    print(s.balance_mode == "lowst")  # wrong
    defaults = {"cels": 3}  # wrong
    faults.open_wire.watch(s.chemistry, 0, 0)  # wrong
"""


def test_a_misspelt_setting_word_or_fault_is_an_error(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    options = ["--follow-imports=silent", f"--cache-dir={tmp_path}", tmp_path / "program.py"]
    mypy = [sys.executable, "-m", "mypy", *options]
    said = subprocess.run(mypy, cwd=tree.ROOT, capture_output=True, text=True).stdout
    refused = {int(line.split(":")[1]) for line in said.splitlines() if ": error:" in line}
    assert refused == {n for n, line in enumerate(PROGRAM.split("\n"), 1) if "# wrong" in line}
