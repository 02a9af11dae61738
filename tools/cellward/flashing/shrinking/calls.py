"""Finds the functions and methods that a program mentions in only one place."""

import ast
import collections
import re
from collections.abc import Iterator
from dataclasses import dataclass

from cellward.flashing.shrinking.pruning import Program, bound, last_word, spelling

# A variable that is named after one of these, as `self._drive_hold` is after `Hold`, never holds
# another of them. That tells their like-named methods apart. If a class that is not listed has
# the method too, no call of it is resolved by name: check that the rule holds, then add the class.
_NAMED_AFTER = {
    *("Access", "Balancer", "Bms", "Charging", "Demand", "Events", "Faults", "Firmware", "Gauge"),
    *("Hold", "Insulation", "Keeper", "Limits", "Protection", "Resistance", "Sequence"),
    *("Account", "Braking", "Count", "Ledger", "Polarity", "SenseWires", "Switching"),
}
# What else the variables that hold one of them are called.
_NICKNAMES = {"Account": ("_gain", "_loss"), "SenseWires": ("_wires",), "Switching": ("_sequence",)}


@dataclass(frozen=True)
class Function:
    module: str
    owner: ast.Module | ast.ClassDef
    node: ast.FunctionDef


@dataclass(frozen=True)
class _Mention:
    node: ast.Attribute
    #: The class in whose body it stands.
    within: ast.ClassDef | None


def functions(program: Program) -> list[Function]:
    found = []
    for name, module in program.items():
        owners: list[ast.Module | ast.ClassDef] = [module, *_classes(module)]
        for owner in owners:
            nodes = (node for node in owner.body if isinstance(node, ast.FunctionDef))
            found += [Function(name, owner, node) for node in nodes]
    return found


def only_mentions(program: Program, fixed: set[str]) -> Iterator[tuple[Function, ast.expr]]:
    """Each such function, with the one expression that names it and can name nothing else."""
    attributes: dict[str, list[_Mention]] = collections.defaultdict(list)
    names: dict[tuple[str, str], list[ast.Name]] = collections.defaultdict(list)
    imported = set()
    for name, module in program.items():
        for statement in module.body:
            within = statement if isinstance(statement, ast.ClassDef) else None
            for node in ast.walk(statement):
                if isinstance(node, ast.Attribute):
                    attributes[node.attr].append(_Mention(node, within))
                elif isinstance(node, ast.Name):
                    names[name, node.id].append(node)
                elif isinstance(node, ast.alias):
                    imported.add(node.name)

    classes = [kind for module in program.values() for kind in _classes(module)]
    holders: list[ast.Module | ast.ClassDef] = [*program.values(), *classes]
    defined = {holder: bound(holder.body) for holder in holders}
    kinship = _Kinship(classes)
    for function in functions(program):
        word, owner = function.node.name, function.owner
        if word in fixed:
            continue
        if isinstance(owner, ast.Module):
            uses = names[function.module, word]
            if len(uses) == 1 and word not in imported and word not in attributes:
                yield function, uses[0]
            continue
        namesakes: list[ast.AST] = [holder for holder in holders if word in defined[holder]]
        stores = (m for m in attributes[word] if not isinstance(m.node.ctx, ast.Load))
        namesakes += [m.within or m.node for m in stores]
        possible = [m for m in attributes[word] if kinship.may_be(m, owner, namesakes)]
        if len(possible) != 1 or word in _other_words(owner, function.node):
            continue
        rivals = (other for other in namesakes if other is not owner)
        if not any(kinship.may_be(possible[0], other, namesakes) for other in rivals):
            yield function, possible[0].node


class _Kinship:
    """Tells whose method `receiver.method` can be.

    The receiver is known if it is `self`, if it is named after its class, or if it is a borrowed
    module. Any other can be anything.
    """

    def __init__(self, classes: list[ast.ClassDef]) -> None:
        self._families = {kind.name: {kind.name} for kind in classes}
        self._bases = set()
        for kind in classes:
            for base in map(last_word, kind.bases):
                self._bases.add(base)
                family = self._families[kind.name] | self._families.get(base, {base})
                self._families.update(dict.fromkeys(family, family))

    def may_be(self, mention: _Mention, owner: ast.AST, namesakes: list[ast.AST]) -> bool:
        receiver = mention.node.value
        word = last_word(receiver)
        if isinstance(receiver, ast.Call) and ast.unparse(receiver.func).startswith("borrow"):
            return isinstance(owner, ast.Module)
        if word == "self" and mention.within:
            known = [mention.within]
        else:
            classes = [kind for kind in namesakes if isinstance(kind, ast.ClassDef)]
            listed = all(_source_name(kind) in _NAMED_AFTER for kind in classes)
            known = [kind for kind in classes if listed and f"_{word}".endswith(_endings(kind))]
        if not known:
            return True
        return any(kind is owner or self._related(kind, owner) for kind in known)

    def _related(self, kind: ast.ClassDef, other: ast.AST) -> bool:
        """Two classes of the same name are strangers, unless that is also the name of a base."""
        name = getattr(other, "name", "")
        return name in self._families[kind.name] and (name != kind.name or name in self._bases)


def _source_name(kind: ast.ClassDef) -> str:
    """Without the module that linking appends."""
    return kind.name.partition("_of_")[0]


def _endings(kind: ast.ClassDef) -> tuple[str, ...]:
    """Of the variables that are named after it, each with a leading underscore."""
    name = _source_name(kind)
    return re.sub("(?=[A-Z])", "_", name).lower(), *_NICKNAMES.get(name, ())


def _classes(module: ast.Module) -> list[ast.ClassDef]:
    return [node for node in module.body if isinstance(node, ast.ClassDef)]


def _other_words(kind: ast.ClassDef, method: ast.FunctionDef) -> set[str]:
    """What else a class's body defines, or names outside its methods."""
    others = [statement for statement in kind.body if statement is not method]
    outside = (each for each in others if not isinstance(each, ast.FunctionDef))
    return bound(others) | {spelling(node) for each in outside for node in ast.walk(each)}
