import ast

import pytest

from cellward import tree

FORBIDDEN = {
    "bms": {"machine", "pyb", "time", "asyncio", "drivers", "boards", "firmware"},
    "drivers": {"machine", "pyb", "time", "asyncio", "bms", "boards", "firmware"},
    "boards": {"bms", "firmware"},
    "firmware": set(),
}


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_each_layer_imports_only_what_it_may(folder):
    for path in (tree.ROOT / folder).rglob("*.py"):
        imported = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
        packages = {name.split(".")[0] for name in imported}
        assert not packages & (FORBIDDEN[folder] | {"cellward", "simulator"}), path
