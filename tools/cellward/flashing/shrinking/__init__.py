"""Rewrites a board's sources into a smaller program that does the same.

A stock MicroPython keeps all loaded code on the heap, and with it every distinct name. So that
the sources can stay readable, constants are folded, unused code is dropped and names are
shortened here, on the way to mpy-cross.
"""

import ast
from dataclasses import dataclass

from cellward.flashing.shrinking import names, pruning


@dataclass(frozen=True)
class Shrunk:
    #: Source text by module name.
    sources: dict[str, str]
    #: The short name of each name that has changed.
    short_names: dict[str, str]


def shrink(sources: dict[str, str]) -> Shrunk:
    """`sources` is the whole program, by module name."""
    program = {name: ast.parse(text, name) for name, text in sources.items()}
    for module in program.values():
        pruning.strip_types(module)
    fixed = names.fixed_names(program)
    pruning.fold_constants(program)
    while pruning.drop_unused(program, fixed):
        pass
    short_names = names.shorten(program, fixed)
    return Shrunk({name: unparse(module) for name, module in program.items()}, short_names)


def unparse(module: ast.Module) -> str:
    """Like `ast.unparse`, which would write `a, b = (c, d)`. With those brackets MicroPython
    builds the tuple on the heap; without them it does not."""
    for node in ast.walk(module):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_] as values)):
                node.value = ast.Name(", ".join(map(ast.unparse, values)))
    return ast.unparse(module)
