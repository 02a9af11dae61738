"""Has the firmware, once booted, let go of the constructors that only the boot uses."""

import ast
from collections.abc import Sequence

from cellward.flashing.shrinking.pruning import Program

_APP = "firmware.app"
_BOOT = "run"  # its calls make the board, and then the top object, once
_TOP_CLASS = "Firmware"


def forget_after_boot(program: Program) -> None:
    classes = [
        (name, node)
        for name, module in program.items()
        for node in module.body
        if isinstance(node, ast.ClassDef)
    ]
    boot = next(node for node in program[_APP].body if getattr(node, "name", "") == _BOOT)
    finished = {node.name for _, node in classes}
    while True:
        at_boot = [boot, *(_constructor(node) for _, node in classes if node.name in finished)]
        later = _mentioned(program, skipped=at_boot)
        remade = (node for _, node in classes if node.name not in finished)
        later |= {_word(base) for node in remade for base in node.bases}
        if not finished & later:
            break
        finished -= later

    # Not `del`: a class would go on holding the deleted function.
    lines = ["import sys"] + [
        f"if {name!r} in sys.modules: sys.modules[{name!r}].{node.name}.__init__ = None"
        for name, node in classes
        if node.name in finished and _constructor(node)
    ]
    top = next(_constructor(node) for _, node in classes if node.name == _TOP_CLASS)
    assert top
    top.body += ast.parse("\n".join(lines)).body


def _mentioned(program: Program, skipped: Sequence[ast.AST | None]) -> set[str]:
    """The names that code may call after the boot, or pass on to be called."""
    harmless: set[int] = set()
    for function in filter(None, skipped):
        deferred = (n for n in ast.walk(function) if isinstance(n, ast.Lambda | ast.FunctionDef))
        inner = {id(part) for n in deferred if n is not function for part in ast.walk(n)}
        calls = (node for node in ast.walk(function) if isinstance(node, ast.Call))
        harmless |= {id(call.func) for call in calls} - inner
    nodes = [node for module in program.values() for node in ast.walk(module)]
    harmless |= {
        id(base) for node in nodes if isinstance(node, ast.ClassDef) for base in node.bases
    }
    return {_word(node) for node in nodes if id(node) not in harmless}


def _constructor(kind: ast.ClassDef) -> ast.FunctionDef | None:
    methods = (node for node in kind.body if isinstance(node, ast.FunctionDef))
    return next((method for method in methods if method.name == "__init__"), None)


def _word(node: ast.AST) -> str:
    return getattr(node, "id", None) or getattr(node, "attr", "")
