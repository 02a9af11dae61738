"""Disables one statement or condition of bms/ at a time, and sees whether a test notices."""

import ast
import shutil
import subprocess
import tempfile
from pathlib import Path

from cellward import tree, unix_port

TESTS = tree.ROOT / "tests"
_TIMEOUT_S = 30

# The modules that protect the pack, each with the test files to try, the likeliest first.
_RULES = ("bms/test_protection", "bms/test_demand", "bms/test_contactors", "bms/test_insulation")
_CONSOLE = ("bms/test_access", "bms/test_console", "firmware/test_storage_mp")
TARGETS = {
    "protection": _RULES,
    "faults": _RULES + _CONSOLE,
    "readings": _RULES + _CONSOLE[1:2],
    "demand": _RULES,
    "ledger": ("bms/test_ledger", _RULES[1]),
    "braking": ("bms/test_ledger", _RULES[1]),
    "polarity": ("bms/test_ledger",),
    "switching": (_RULES[2], _RULES[1]),
    "contactors": (_RULES[2], _RULES[1], _RULES[0]),
    "insulation": _RULES[3:],
    "core": _RULES + _CONSOLE[1:2],
    "balancing": ("bms/test_balancing", _RULES[1]),
    "charging": ("bms/test_charging", _RULES[1]),
    "console/dispatch": _CONSOLE[:2],
    "access": _CONSOLE[:1],
    "console/pins": _CONSOLE[:2],
    "console/changes": _CONSOLE[:2],
    "editing": _CONSOLE[1:2],
}


def mutants(modules):
    """(module, line, what was done, new source) for every mutant."""
    for module in modules:
        source = (tree.ROOT / "bms" / f"{module}.py").read_text()
        for function in ast.walk(ast.parse(source)):
            if isinstance(function, ast.FunctionDef) and function.name != "__init__":
                for node, new in _changes(function):
                    old = " ".join(ast.get_source_segment(source, node).split())
                    yield module, node.lineno, f"{old[:70]} -> {new}", _replace(source, node, new)


def _changes(function):
    for node in ast.walk(function):
        is_call = isinstance(node, ast.Expr) and not isinstance(node.value, ast.Constant)
        sets_state = isinstance(node, ast.Assign) and not isinstance(node.targets[0], ast.Name)
        if is_call or sets_state or isinstance(node, ast.AugAssign | ast.Raise):
            yield node, "pass"
        elif isinstance(node, ast.If | ast.IfExp):
            yield node.test, "False"
        elif isinstance(node, ast.BoolOp):  # each term, made to have no say
            for term in node.values:
                yield term, str(isinstance(node.op, ast.And))


def _replace(source, node, new):
    lines = source.splitlines(keepends=True)
    before = "".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[node.end_lineno - 1][node.end_col_offset :] + "".join(lines[node.end_lineno :])
    return before + new + after


def survives(mutant):
    module, _, _, source = mutant
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(tree.ROOT / "bms", Path(scratch, "bms"))
        Path(scratch, "bms", f"{module}.py").write_text(source)
        return all(_passes(TESTS / name, scratch) for name in TARGETS[module])


def _passes(test_file, scratch):
    with unix_port.environment(TESTS / "support", test_file.parent) as env:
        env["MICROPYPATH"] = f"{scratch}:{env['MICROPYPATH']}"
        command = unix_port.running(f"import unit; unit.main({test_file.name!r}, 'stop')")
        try:
            done = subprocess.run(command, env=env, capture_output=True, timeout=_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            return False
    return done.returncode == 0
