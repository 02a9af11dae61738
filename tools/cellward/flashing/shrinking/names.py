"""Gives short names to a program's own variables, functions, classes and attributes.

Names that never meet in one namespace share a short one, so that some 150 serve for all.
"""

import array
import ast
import asyncio
import builtins
import collections
import functools
import hashlib
import io
import itertools
import keyword
import string
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bms.setting_rows import attribute_of
from cellward import tree
from cellward.flashing.shrinking.calls import functions
from cellward.flashing.shrinking.pruning import Program, bound

# The types that MicroPython shares with CPython. The simulator has a fake of each hardware type.
_STANDARD = (
    *(
        builtins,
        int,
        str,
        bytearray,
        memoryview,
        list,
        dict,
        set,
        OSError,
        StopIteration,
        (_ for _ in ()),
    ),
    *(array.array, asyncio.Task, asyncio.Event, collections.deque, io.BytesIO, hashlib.sha256()),
)
# Code that is not rewritten, and that is called by the firmware or calls into it.
_OUTSIDE = ("tools/simulator/port/*.py", "tools/simulator/trace.py", "firmware/main.py")
_COMMAND_PREFIX = "do_"  # the console finds its commands by name
_ONE_BYTE_NAMES = 125  # the file's name and `__name__` come first
_IN_THE_IMAGE: dict[str, Iterable[int | str]] = {
    **{"A": range(16), "B": range(16), "C": range(14), "Y": range(1, 13)},
    **{"X": (*range(1, 13), *range(17, 23)), "TIM": range(1, 15), "GPIO": "ABCDEFGHI"},
    **{"ADC": "123", "I2C": "123", "SPI": "123", "CAN": "12", "DMA": "12", "SD_D": "0123"},
}

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_NAME_FIELDS = {
    ast.Name: "id",
    ast.Attribute: "attr",
    ast.arg: "arg",
    ast.alias: "name",
    ast.ExceptHandler: "name",
    ast.ClassDef: "name",
    ast.FunctionDef: "name",
    ast.AsyncFunctionDef: "name",
}


def fixed_names(program: Program) -> set[str]:
    """The names that mean something outside the program, or that it looks up by their text."""
    fixed = {"self"} | {name for owner in _STANDARD for name in dir(owner)}
    fixed.update(part for module in program for part in module.split("."))
    for node in _nodes(_outside()):
        if isinstance(node, ast.Module | ast.ClassDef):
            fixed.update(name for name in bound(node.body) if name[0] != "_")
        elif isinstance(node, ast.Attribute | ast.alias) and _name_of(node)[0] != "_":
            fixed.add(_name_of(node))
    fixed |= _keywords(_outside())
    foreign: set[str] = set()
    for node in _nodes(program):
        name = _name_of(node)
        if name.startswith(("__", _COMMAND_PREFIX)):
            fixed.add(name)
        match node:
            case ast.Constant(str() as text) if text.isidentifier():
                fixed |= {text, attribute_of(text)[0] if "_" in text[1:] else text}
            case ast.keyword(arg=str() as text) | ast.alias(asname=str() as text):
                fixed.add(text)
            case ast.Import() | ast.ImportFrom() if getattr(node, "module", "") not in program:
                foreign.update(alias.name for alias in node.names)
    members = (node for node in _nodes(program) if isinstance(node, ast.Attribute))
    return fixed | foreign | {node.attr for node in members if _name_of(node.value) in foreign}


class Members(NamedTuple):
    """The names of attributes and methods. Only before inlining does `self` tell whose they are."""

    by_class: list[set[str]]
    #: Nothing here knows the class of `other` in `other.name = ...`.
    of_any_class: set[str]


def members(program: Program) -> Members:
    by_class = []
    for lineage in _lineages(program):
        on_self = (node for kind in lineage for node in ast.walk(kind) if _is_on_self(node))
        by_class.append(set(map(_name_of, on_self)).union(*map(_outer_names, lineage)))
    return Members(by_class, {_name_of(n) for n in _nodes(program) if _stores_elsewhere(n)})


def shorten(program: Program, fixed: set[str], members: Members) -> dict[str, str]:
    """Rename throughout, and give the short name of each name that has changed."""
    _number_parameters(program)
    nodes = [
        node
        for node in _nodes(program)
        if _name_of(node) or isinstance(node, ast.Global | ast.Nonlocal)
    ]
    ours = {_name_of(node) for node in nodes if _defines(node)} - fixed
    taken = fixed | {_name_of(node) for node in nodes} - ours | set(keyword.kwlist)
    neighbours: dict[str, set[str]] = {name: set() for name in ours}
    for namespace in (*members.by_class, *_namespaces(program)):
        for name in namespace & ours:
            neighbours[name] |= namespace
    for name in members.of_any_class & ours:
        neighbours[name] = ours
        for others in neighbours.values():
            others.add(name)

    short = _choose(neighbours, taken)
    for node in nodes:
        if _name_of(node) in short:
            setattr(node, _NAME_FIELDS[type(node)], short[_name_of(node)])
        elif isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [short.get(name, name) for name in node.names]
    return short


def put_frequent_first(module: ast.Module) -> None:
    """Bytecode takes one byte for each of a module's first 127 names, and two for the others.

    So a large module starts with a line that never runs, and that mentions the most used.
    """
    counts: collections.Counter[str] = collections.Counter()
    for node in ast.walk(module):
        match node:
            case ast.Attribute(attr=name) | ast.Call(ast.Name(name)) | ast.arg(name):
                counts[name] += 1
    if len(counts) > _ONE_BYTE_NAMES:
        chain = ".".join(name for name, _ in counts.most_common(_ONE_BYTE_NAMES))
        module.body[:0] = ast.parse(f"if not __name__: {chain}").body


@functools.cache
def _outside() -> Program:
    paths = (path for pattern in _OUTSIDE for path in tree.ROOT.glob(pattern))
    return {str(path): ast.parse(path.read_bytes()) for path in paths}


def _keywords(program: Program) -> set[str]:
    return {node.arg for node in _nodes(program) if isinstance(node, ast.keyword) and node.arg}


def _number_parameters(program: Program) -> None:
    """A parameter's name is kept on the heap, but matters only if a call spells it out."""
    spelt = _keywords(program) | _keywords(_outside()) | {"self"}
    for function in functions(program):
        parameters = function.node.args.args
        numbered = {p.arg: f"parameter_{n}" for n, p in enumerate(parameters) if p.arg not in spelt}
        inside = (node for statement in function.node.body for node in ast.walk(statement))
        for node in (*parameters, *inside):
            if not isinstance(node, ast.Attribute) and _name_of(node) in numbered:
                setattr(node, _NAME_FIELDS[type(node)], numbered[_name_of(node)])


def _choose(neighbours: dict[str, set[str]], taken: set[str]) -> dict[str, str]:
    """Each name joins the first group that has no neighbour. The largest gets the shortest name."""
    groups: dict[str, int] = {}
    for name in sorted(neighbours, key=lambda n: (-len(neighbours[n]), n)):
        near = {groups.get(other) for other in neighbours[name]}
        groups[name] = next(group for group in itertools.count() if group not in near)
    by_size = (group for group, _ in collections.Counter(groups.values()).most_common())
    short = dict(zip(by_size, (new for new in _short_names() if new not in taken)))
    return {name: short[group] for name, group in groups.items()}


def _lineages(program: Program) -> Iterator[list[ast.ClassDef]]:
    """Each class, followed by its ancestors."""
    classes = [node for node in _nodes(program) if isinstance(node, ast.ClassDef)]
    for kind in classes:
        lineage = [kind]
        for each in lineage:
            bases = {_name_of(base) for base in each.bases}
            lineage += [other for other in classes if other.name in bases and other not in lineage]
        yield lineage


def _namespaces(program: Program) -> Iterator[set[str]]:
    """Sets of names that must stay distinct: each module's and each function's."""
    for module in program.values():
        declared = (node.names for node in ast.walk(module) if isinstance(node, ast.Global))
        yield set(_outer_names(module)).union(*declared)
    for function in _nodes(program):
        if isinstance(function, _FUNCTIONS):
            yield {_name_of(n) for n in ast.walk(function) if not isinstance(n, ast.Attribute)}


def _outer_names(owner: ast.Module | ast.ClassDef) -> Iterator[str]:
    """The names that a module's or a class's own statements use or define."""
    for statement in owner.body:
        parts: list[ast.AST] = [statement]
        if isinstance(statement, _FUNCTIONS):
            parts = [*statement.decorator_list, *statement.args.defaults]
        elif isinstance(statement, ast.ClassDef):
            parts = [*statement.bases]
        yield _name_of(statement)
        yield from (_name_of(node) for part in parts for node in ast.walk(part))


def _short_names() -> Iterator[str]:
    """After the letters come a pyboard's pins and devices, whose names its image holds already."""
    yield from string.ascii_letters
    known = (f"{prefix}{number}" for prefix, numbers in _IN_THE_IMAGE.items() for number in numbers)
    yield from sorted(known, key=len)
    for length in itertools.count(2):
        yield from map("".join, itertools.product(string.ascii_letters, repeat=length))


def _nodes(program: Program) -> Iterator[ast.AST]:
    return (node for module in program.values() for node in ast.walk(module))


def _name_of(node: ast.AST) -> str:
    return getattr(node, _NAME_FIELDS.get(type(node), "no name"), None) or ""


def _defines(node: ast.AST) -> bool:
    if isinstance(node, ast.Name | ast.Attribute):
        return isinstance(node.ctx, ast.Store)
    return bool(_name_of(node)) and not isinstance(node, ast.alias)


def _is_on_self(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute) and _name_of(node.value) == "self"


def _stores_elsewhere(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute) and _defines(node) and not _is_on_self(node)
