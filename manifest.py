"""What goes onto a board. `cellward flash` reads this, and so can MicroPython's freezer.

A board gets bms/ and firmware/, which load their optional parts by name, its own wiring file,
and whatever any of that mentions: drivers, tables and a switch sequence. The board is the
`board` option of `include()`, else the environment variable CELLWARD_BOARD.
"""

import ast
import os
from collections.abc import Iterator
from pathlib import Path

options.defaults(board=os.environ.get("CELLWARD_BOARD", "pico_30s"))

#: From micropython-lib, for the boards that import them.
LIBRARIES = {"ds18x20"}
#: `cellward flash` puts these into the top folder. A frozen build needs only a main.py.
START_FILES = {"firmware.boot", "firmware.main", "firmware.packed"}
#: Like boards/ and drivers/, these go only onto a board that mentions them.
ON_REQUEST = ("bms.tables.", "bms.contactors", "bms.fets", "bms.relay")


def mentioned_in(path: Path) -> Iterator[str | None]:
    """The modules that a file may import: by a statement, or by name in a string."""
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from (node.value, "bms.tables." + node.value)


sources = {
    ".".join(path.with_suffix("").parts).removesuffix(".__init__"): path
    for folder in ("bms", "firmware", "boards", "drivers")
    for path in Path(folder).rglob("*.py")
}
wanted = [name for name in sources if name.partition(".")[0] in ("bms", "firmware")]
wanted = [name for name in wanted if not name.startswith(ON_REQUEST)]
wanted.append(f"boards.{options.board}")
chosen = set()
while wanted:
    name = wanted.pop()
    if name in LIBRARIES:
        chosen.add(name)
    elif name in sources and name not in chosen | START_FILES:
        chosen.add(name)
        wanted += [name.rpartition(".")[0], *mentioned_in(sources[name])]

include("$(PORT_DIR)/boards/manifest.py")  # asyncio, and the port's own start-up
for name in sorted(chosen):
    if name in LIBRARIES:
        require(name)
    else:
        module(sources[name].as_posix())
