"""Refuses the few parts of Python that the other passes would rewrite wrongly."""

import ast
import builtins
from collections.abc import Iterator

from cellward.errors import UserError
from cellward.flashing.shrinking.pruning import Program, last_word

_HOOKS = ("__getattr__", "__setattr__")


def check(program: Program) -> None:
    nodes = (node for module in program.values() for node in module.body)
    classes = {node.name for node in nodes if isinstance(node, ast.ClassDef)} | set(dir(builtins))
    for name, module in program.items():
        for line, what in _offences(module, classes):
            raise UserError(
                f"{name}, line {line}: flash cannot rewrite {what} for an STM32; avoid it"
            )


def _offences(module: ast.Module, classes: set[str]) -> Iterator[tuple[int, str]]:
    for node in ast.walk(module):
        match node:
            case ast.ClassDef() if node not in module.body:
                yield node.lineno, "a nested class"
            case ast.ClassDef(bases=bases):
                if any(last_word(base) not in classes for base in bases):
                    yield node.lineno, "a base class that goes by another name"
            case ast.FunctionDef(name=name) if name in _HOOKS:
                yield node.lineno, name
            case ast.Name("classmethod") | ast.Attribute(attr="__class__"):
                yield node.lineno, "an object's use of its class"
            case ast.Call(func=ast.Call(func=ast.Name("type"))):
                yield node.lineno, "an object's use of its class"
            case ast.keyword(arg=None):
                yield node.lineno, "a call with **"
            case ast.Nonlocal():
                yield node.lineno, "nonlocal"
