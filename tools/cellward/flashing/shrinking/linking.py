"""Joins the modules that load together: into one for each stage of the boot, and one a service.

A module takes about 250 bytes of heap beside its contents.
"""

import ast

from cellward.flashing.shrinking.pruning import Program, bound, rewrite_statements, spelling

#: A module's name and the name of one of its globals.
Place = tuple[str, str]

_APP = "firmware.app"
_CORE = "bms.core"
# As firmware.app imports them, after the board. The first of a stage takes in the others.
_LATER_STAGES = (
    ("firmware.hardware", "bms.settings", "firmware.store"),
    (_CORE, "bms.access", "firmware.keeper", "firmware.services"),
)
# The optional services, which are loaded by name, and the parts that only they use.
_SERVICES = (
    ("firmware.can_link", "drivers.mcp2515", "drivers.stm32_can"),
    ("firmware.rs485_link", "drivers.rs485", "drivers.stm32_rs485"),
    ("firmware.display", "drivers.hd44780"),
)
_IMPORTS = (ast.Import, ast.ImportFrom)
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


def resident(board: str) -> set[str]:
    """The joined modules that every boot loads."""
    return {_APP, f"boards.{board}", *(stage[0] for stage in _LATER_STAGES)}


def with_imports(names: set[str], program: Program) -> set[str]:
    """These modules, and all that they load as they start."""
    more = {other for name in names for other in _imports(program[name].body, program)} - names
    return with_imports(names | more, program) if more else names


def link(program: Program, board: str) -> dict[Place, Place]:
    """Gives the new place of each global that has moved."""
    alone = _standing_alone(program) - _import_the_boards_choices(program)
    hosts: dict[str, str] = {}  # for each module that is joined, in the order of their imports

    def gather(name: str, host: str) -> None:
        if name not in hosts and (name == host or name not in alone):
            for imported in _imports(program[name].body, program):
                gather(imported, host)
            hosts[name] = host

    for stage in ((_APP,), (f"boards.{board}",), *_LATER_STAGES):
        for name in stage:
            gather(name, stage[0])
    for service, *parts in _SERVICES:
        hosts |= {name: service for name in (*parts, service) if name in program}

    moved = {
        (name, word): (host, f"{word}_of_{name.replace('.', '_')}")
        for name, host in hosts.items()
        if name not in (_APP, f"boards.{board}", *(service for service, *_ in _SERVICES))
        for word in sorted(bound(program[name].body))
    }
    for name, module in program.items():
        _redirect(name, module, hosts, moved)
    bodies: dict[str, list[ast.stmt]] = {name: [] for name in hosts}
    for name, host in hosts.items():
        seen = {ast.dump(node) for node in bodies[host] if isinstance(node, _IMPORTS)}
        bodies[host] += [
            node
            for node in program[name].body
            if not (isinstance(node, _IMPORTS) and ast.dump(node) in seen)
        ]
    for name, body in bodies.items():
        program[name].body = body
    return moved


def _import_the_boards_choices(program: Program) -> set[str]:
    """The core loads some parts by name. Import those that this board names, and give them."""
    wiring = (module for name, module in program.items() if name.startswith("boards."))
    words = {n.value for module in wiring for n in ast.walk(module) if isinstance(n, ast.Constant)}
    named = [name for name in program if words & {name, name.removeprefix("bms.")}]
    chosen = set()
    for node in ast.walk(program[_CORE]):
        match node:
            case ast.Call(ast.Attribute(ast.Call(ast.Name("load")), kind)):
                homes = [name for name in named if kind in bound(program[name].body)]
                if len(homes) == 1:
                    node.func = ast.Name(kind, ast.Load())
                    program[_CORE].body[:0] = ast.parse(f"from {homes[0]} import {kind}").body
                    chosen.add(homes[0])
    return chosen


def _redirect(
    name: str, module: ast.Module, hosts: dict[str, str], moved: dict[Place, Place]
) -> None:
    """Make a module define and use the moved globals under their new names."""
    renamed = {word: place[1] for (source, word), place in moved.items() if source == name}
    attributes = {spelling(node) for node in ast.walk(module) if isinstance(node, ast.Attribute)}

    def from_hosts(statement: ast.stmt) -> list[ast.stmt]:
        if not isinstance(statement, ast.ImportFrom):
            return [statement]
        imports: list[ast.stmt] = []
        for alias in statement.names:
            local, whole = alias.asname or alias.name, f"{statement.module}.{alias.name}"
            if whole in hosts:
                places = {
                    f"{local}.{w}": new for (source, w), new in moved.items() if source == whole
                }
                places = {text: new for text, new in places.items() if text in attributes}
            elif (statement.module, alias.name) in moved:
                places = {local: moved[statement.module or "", alias.name]}
            else:
                imports.append(ast.ImportFrom(statement.module, [alias], 0))
                continue
            for text, (host, word) in places.items():
                renamed[text] = word
                if host != hosts.get(name):
                    imports.append(ast.ImportFrom(host, [ast.alias(word)], 0))
        return imports

    rewrite_statements(module, from_hosts)
    for statement in module.body:
        if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            statement.name = renamed.get(statement.name, statement.name)
    _Renamer(renamed).visit(module)


class _Renamer(ast.NodeTransformer):
    """Renames `name` and `module.name` wherever no local name hides them."""

    def __init__(self, renamed: dict[str, str], in_methods: "_Renamer | None" = None) -> None:
        self._renamed = renamed
        self._in_methods = in_methods or self

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Name | ast.Attribute) and spelling(node) in self._renamed:
            return ast.Name(self._renamed[spelling(node)], node.ctx)
        if isinstance(node, ast.ClassDef):
            return _Renamer(self._without(bound(node.body)), self).generic_visit(node)
        if isinstance(node, _SCOPES):
            own = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
            own |= bound(node.body) if isinstance(node.body, list) else set()
            return _Renamer(self._in_methods._without(own)).generic_visit(node)
        return self.generic_visit(node)

    def _without(self, hidden: set[str]) -> dict[str, str]:
        return {old: new for old, new in self._renamed.items() if old.split(".")[0] not in hidden}


def _imports(body: list[ast.stmt], program: Program) -> list[str]:
    named = (
        (f"{node.module}.{alias.name}", node.module)
        for node in body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    )
    modules = (whole if whole in program else source for whole, source in named)
    return [name for name in modules if name in program]


def _standing_alone(program: Program) -> set[str]:
    """The modules that are also loaded by name, or that assign to a global from a function."""
    alone = set()
    for name, module in program.items():
        for node in ast.walk(module):
            if isinstance(node, ast.Global):
                alone.add(name)
            elif isinstance(node, ast.Constant) and node.value in program:
                alone.add(str(node.value))
    return alone
