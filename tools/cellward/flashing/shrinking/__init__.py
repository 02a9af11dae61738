"""Rewrites an STM32's sources into a smaller program that does the same.

A stock MicroPython keeps all loaded code on the heap, and with it every distinct name. So that
the sources can stay readable, they are made small here, on the way to mpy-cross. Each module of
this package is one pass. tests/tools/flashing/test_shrinking.py holds the result to the original.
"""

import ast
from dataclasses import dataclass, field

from cellward.flashing.shrinking import (
    constructors,
    inlining,
    interning,
    linking,
    names,
    pruning,
    subset,
)
from cellward.flashing.shrinking.linking import Place

# The console's commands that are loaded for one reply only.
_PASSING = tuple(
    f"bms.console.{m}" for m in ("reference", "advice", "clearing", "pins", "history", "profile")
)


@dataclass(frozen=True)
class Symbols:
    """What the sources' names have become. It holds only those that have changed."""

    short_names: dict[str, str] = field(default_factory=dict)
    moved: dict[Place, Place] = field(default_factory=dict)
    #: The modules that every boot loads and keeps.
    resident: set[str] = field(default_factory=set)

    def attribute(self, name: str) -> str:
        return self.short_names.get(name, name)

    def place(self, module: str, name: str) -> Place:
        module, name = self.moved.get((module, name), (module, name))
        return module, self.attribute(name)


def shrink(sources: dict[str, str], board: str | None = None) -> tuple[dict[str, str], Symbols]:
    """`sources` is the whole program, by module name. Modules that end up empty are left out.

    With a `board`, the program is that board's firmware, and the way it boots can be used.
    """
    program = {name: ast.parse(text, name) for name, text in sources.items()}
    for module in program.values():
        pruning.strip_types(module)
    subset.check(program)
    fixed = names.fixed_names(program)
    pruning.skip_re_exports(program)
    pruning.fold_constants(program)
    for module in program.values():
        pruning.split_assignments(module)
    while pruning.drop_unused(program, fixed):
        pass
    moved = linking.link(program, board) if board else {}
    resident = linking.resident(board) if board else set()
    staying = linking.with_imports(resident, program)
    members = names.members(program)
    inlining.inline(program, fixed, resident)
    if board:
        constructors.forget_after_boot(program, fixed)
        for module in program.values():
            pruning.unlabel_classes(module)
    symbols = Symbols(names.shorten(program, fixed, members), moved, staying)
    for name, module in program.items():
        if name in resident:
            interning.keep_as_names(module)
        elif name in _PASSING:
            interning.keep_as_objects(module)
        names.put_frequent_first(module)
    texts = {name: unparse(module) for name, module in program.items()}
    return {name: text for name, text in texts.items() if text not in ("", "pass")}, symbols


def unparse(module: ast.Module) -> str:
    """Like `ast.unparse`, which would write `a, b = (c, d)`. With those brackets MicroPython
    builds the tuple on the heap; without them it does not."""
    for node in ast.walk(module):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_] as values)):
                node.value = ast.Name(", ".join(map(ast.unparse, values)))
    return ast.unparse(module)
