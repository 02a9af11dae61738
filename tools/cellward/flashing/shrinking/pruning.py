"""Removes what a running board does not need: types, named constants and unused code."""

import ast
from collections.abc import Callable
from typing import Any

Program = dict[str, ast.Module]

_BLOCKS = ("body", "orelse", "finalbody")
_ARITHMETIC = (ast.Constant, ast.UnaryOp, ast.BinOp, ast.unaryop, ast.operator)
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def strip_types(module: ast.Module) -> None:
    """Viper functions keep their annotations, for there they are code."""

    def without_types(statement: ast.stmt) -> list[ast.stmt]:
        match statement:
            case ast.If(test=ast.Name("TYPE_CHECKING")):
                return statement.orelse
            case ast.Assign([ast.Name("TYPE_CHECKING")]):
                return []
            case ast.Expr(value=ast.Constant()) | ast.AnnAssign(value=None):
                return []
            case ast.AnnAssign(target=target, value=ast.expr() as value):
                return [ast.Assign([target], value, lineno=statement.lineno)]
        return [statement]

    rewrite_statements(module, without_types)
    for function in _statements(module):
        if isinstance(function, _FUNCTIONS) and not _is_viper(function):
            function.returns = None
            for argument in ast.walk(function.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None


def unlabel_classes(module: ast.Module) -> None:
    """Free the two entries in which MicroPython notes where each class comes from."""
    for kind in module.body:
        if isinstance(kind, ast.ClassDef):
            kind.body[:0] = ast.parse("del __module__, __qualname__").body


def skip_re_exports(program: Program) -> None:
    """Import each name from the module that defines it, and not from one that passes it on."""
    passed_on = {
        (name, alias.name): node.module or ""
        for name, module in program.items()
        for node in module.body
        if isinstance(node, ast.ImportFrom) and node.module in program and node.module != name
        for alias in node.names
        if not alias.asname or alias.asname == alias.name
    }

    def home(source: str, name: str) -> str:
        return home(passed_on[source, name], name) if (source, name) in passed_on else source

    def direct(statement: ast.stmt) -> list[ast.stmt]:
        if not isinstance(statement, ast.ImportFrom):
            return [statement]
        by_home: dict[str, list[ast.alias]] = {}
        for alias in statement.names:
            by_home.setdefault(home(statement.module or "", alias.name), []).append(alias)
        return [ast.ImportFrom(source, aliases, 0) for source, aliases in by_home.items()]

    for module in program.values():
        rewrite_statements(module, direct)


def fold_constants(program: Program) -> None:
    """MicroPython folds a `const()` within its own module. This folds it in the others too."""
    constants = {name: _constants(module) for name, module in program.items()}
    for name, module in program.items():
        known = dict(constants[name])
        for node in _statements(module):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    local = alias.asname or alias.name
                    if alias.name in constants.get(node.module or "", ()):
                        known[local] = constants[node.module or ""][alias.name]
                    for member, value in constants.get(f"{node.module}.{alias.name}", {}).items():
                        known[f"{local}.{member}"] = value
        _Folder(known).visit(module)


def split_assignments(module: ast.Module) -> None:
    """For `a, b = 1, 2` MicroPython would keep a tuple on the heap."""

    def one_by_one(statement: ast.stmt) -> list[ast.stmt]:
        match statement:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if all(
                map(_is_literal, values)
            ):
                pairs = zip(targets, values, strict=True)
                return [ast.Assign([target], value, lineno=0) for target, value in pairs]
        return [statement]

    rewrite_statements(module, one_by_one)


def drop_unused(program: Program, fixed: set[str]) -> bool:
    """Drop imports, functions, classes and numbers whose name nothing reads. True if any went."""
    attributes, imported = set(fixed), set()
    for node in (node for module in program.values() for node in ast.walk(module)):
        if isinstance(node, ast.Attribute):
            attributes.add(node.attr)
        elif isinstance(node, ast.ImportFrom):
            imported |= {(node.module, alias.name) for alias in node.names}

    before = _size(program)
    for name, module in program.items():
        used = _names_read(module) | {member for source, member in imported if source == name}
        _drop_definitions(module, used, attributes)
    return _size(program) < before


def _drop_definitions(module: ast.Module, used: set[str], attributes: set[str]) -> None:
    def if_needed(statement: ast.stmt) -> list[ast.stmt]:
        match statement:
            case ast.Import() | ast.ImportFrom():
                statement.names = [a for a in statement.names if (a.asname or a.name) in used]
                return [statement] if statement.names else []
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                return [statement] if name in used or name in attributes else []
            case ast.Assign([ast.Name(name)], value) if statement in module.body:
                needed = name in used or name in attributes or not _is_literal(value)
                return [statement] if needed else []
        return [statement]

    rewrite_statements(module, if_needed)


def _names_read(module: ast.Module) -> set[str]:
    """`@micropython.viper` does not count: the compiler reads it, and needs no import."""
    decorators = {
        id(part)
        for function in _statements(module)
        if isinstance(function, _FUNCTIONS) and _is_viper(function)
        for part in ast.walk(function.decorator_list[0])
    }
    return {
        node.id
        for node in ast.walk(module)
        if isinstance(node, ast.Name) and id(node) not in decorators
        if not isinstance(node.ctx, ast.Store)
    }


def _constants(module: ast.Module) -> dict[str, Any]:
    """The module's constants, whose definitions become plain numbers."""
    values: dict[str, Any] = {}
    for statement in module.body:
        match statement:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [expression])):
                values[name] = eval(ast.unparse(expression), {}, dict(values))
                statement.value = _literal(values[name])
    return values


class _Folder(ast.NodeTransformer):
    def __init__(self, known: dict[str, Any]) -> None:
        self._known = known

    def visit_Name(self, node: ast.Name | ast.Attribute) -> ast.AST:
        if isinstance(node.ctx, ast.Load) and (text := spelling(node)) in self._known:
            return _literal(self._known[text])
        return self.generic_visit(node)

    visit_Attribute = visit_Name


def _literal(value: Any) -> ast.expr:
    return ast.parse(repr(value), mode="eval").body


def _is_literal(node: ast.expr) -> bool:
    return all(isinstance(part, _ARITHMETIC) for part in ast.walk(node))


def _is_viper(function: ast.FunctionDef | ast.AsyncFunctionDef) -> bool:
    return [ast.unparse(each) for each in function.decorator_list] == ["micropython.viper"]


def _size(program: Program) -> int:
    statements = (node for module in program.values() for node in _statements(module))
    return sum(1 + len(getattr(node, "names", ())) for node in statements)


def _statements(root: ast.AST) -> list[ast.AST]:
    """The root and all statements and handlers under it. It is quicker than `ast.walk`."""
    found = [root]
    for node in found:
        for field in (*_BLOCKS, "handlers"):
            found += getattr(node, field, ())
    return found


def bound(body: list[ast.stmt]) -> set[str]:
    """The names that these statements assign or define in their own scope."""
    names: set[str] = set()
    pending: list[ast.AST] = list(body)
    while pending:
        match node := pending.pop():
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                names.add(node.name)
            case ast.Name(ctx=ast.Store()):
                names.add(node.id)
            case _:
                pending += ast.iter_child_nodes(node)
    return names


def last_word(node: ast.AST) -> str:
    """Of `name` or of `anything.name`. Any other expression gives nothing."""
    return getattr(node, "id", None) or getattr(node, "attr", "")


def spelling(node: ast.AST) -> str:
    """`name` or `name.attribute`. Any other expression gives nothing."""
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        return f"{node.value.id}.{node.attr}"
    return node.id if isinstance(node, ast.Name) else ""


def rewrite_statements(root: ast.AST, rewrite: Callable[[ast.stmt], list[ast.stmt]]) -> None:
    for node in _statements(root):
        for field in _BLOCKS:
            if block := getattr(node, field, None):
                block[:] = [new for old in block for new in rewrite(old)] or [ast.Pass()]
