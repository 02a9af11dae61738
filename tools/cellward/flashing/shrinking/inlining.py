"""Moves each private function that is called from only one place into its caller.

On an RP2040 a call takes about 35 us, and a function about 50 bytes beside its code.
Anything that is not plainly safe to move stays where it is.
"""

import ast
import collections
import copy
from collections.abc import Iterator

from cellward.flashing.shrinking.pruning import Program, rewrite_statements, spelling

_LOOPS = (ast.For, ast.While)
# These have a scope or a frame of their own. A `try` would enlarge the caller's frame.
_IMMOVABLE = (
    *(ast.Yield, ast.YieldFrom, ast.Await, ast.Global, ast.Nonlocal, ast.Try, ast.With),
    *(ast.FunctionDef, ast.Lambda, ast.comprehension, ast.Import, ast.ImportFrom),
)


def inline(program: Program, fixed: set[str]) -> None:
    for name, module in program.items():
        shared = fixed | _named_by_relatives(name, program)
        owners: list[ast.Module | ast.ClassDef] = [module]
        owners += [node for node in module.body if isinstance(node, ast.ClassDef)]
        mentions = collections.Counter(_mentions(module))
        for owner in owners:
            for callee in [node for node in owner.body if isinstance(node, ast.FunctionDef)]:
                once = mentions[callee.name] == 2  # its definition, and one use
                private = callee.name.startswith("_") and callee.name not in shared
                if once and private and _movable(callee) and _move(callee, owner):
                    owner.body.remove(callee)


def _move(callee: ast.FunctionDef, owner: ast.Module | ast.ClassDef) -> bool:
    """True if the call was found, in a place that can take the callee's body."""
    is_method = isinstance(owner, ast.ClassDef)
    called = f"self.{callee.name}" if is_method else callee.name
    classes = [node for node in owner.body if isinstance(node, ast.ClassDef)]
    for caller in (node for holder in (owner, *classes) for node in holder.body):
        if caller is callee or not isinstance(caller, ast.FunctionDef) or caller.decorator_list:
            continue
        for call in ast.walk(caller):
            if isinstance(call, ast.Call) and spelling(call.func) == called:
                arguments = [ast.Name("self", ast.Load()), *call.args] if is_method else call.args
                return _fits(callee, caller, call, arguments) and _replace(
                    caller, call, _private_copy(callee), arguments
                )
    return False


def _fits(
    callee: ast.FunctionDef, caller: ast.FunctionDef, call: ast.Call, arguments: list[ast.expr]
) -> bool:
    read = {node.id for node in ast.walk(callee) if isinstance(node, ast.Name)}
    return (
        not call.keywords
        and len(arguments) == len(callee.args.args)
        and not any(isinstance(argument, ast.Starred) for argument in arguments)
        and not (read - _locals(callee)) & _locals(caller)  # a global would be shadowed
        and not any(isinstance(node, _IMMOVABLE) for node in _inside(caller))
    )


def _replace(
    caller: ast.FunctionDef, call: ast.Call, callee: ast.FunctionDef, arguments: list[ast.expr]
) -> bool:
    bindings = _bind(callee, arguments)
    match callee.body:
        case [ast.Return(ast.expr() as value)] if not bindings:
            _become(call, value)
            return True
    result = f"result_of{callee.name}"
    moved = False

    def with_body(statement: ast.stmt) -> list[ast.stmt]:
        nonlocal moved
        match statement:
            case ast.Return(value) if value is call:
                new = callee.body + [ast.Return()] * (not isinstance(callee.body[-1], ast.Return))
            case _ if _returns_from_a_loop(callee):
                return [statement]
            case ast.Expr(value) if value is call:
                new = _without_returns(callee, None)
            case ast.Assign(value=value) | ast.If(test=value) if value is call:
                new = [*_without_returns(callee, result), statement]
                _become(call, ast.Name(result, ast.Load()))
            case _:
                return [statement]
        moved = True
        return bindings + new

    rewrite_statements(caller, with_body)
    return moved


def _bind(callee: ast.FunctionDef, arguments: list[ast.expr]) -> list[ast.stmt]:
    """Assignments of the arguments. A plain name needs none if the callee only reads it."""
    names = [node for node in _inside(callee) if isinstance(node, ast.Name)]
    bindings: list[ast.stmt] = []
    for parameter, argument in zip(callee.args.args, arguments):
        uses = [node for node in names if node.id == parameter.arg]
        if isinstance(argument, ast.Name) and all(isinstance(n.ctx, ast.Load) for n in uses):
            for node in uses:
                node.id = argument.id
        else:
            bindings.append(_assign(parameter.arg, argument))
    return bindings


def _without_returns(callee: ast.FunctionDef, result: str | None) -> list[ast.stmt]:
    """Its body, which leaves its value in `result`. An early return breaks out of a loop."""

    def breaking(statement: ast.stmt) -> list[ast.stmt]:
        if not isinstance(statement, ast.Return):
            return [statement]
        if result:
            return [_assign(result, statement.value or ast.Constant(None)), ast.Break()]
        return [ast.Expr(statement.value), ast.Break()] if statement.value else [ast.Break()]

    if not isinstance(callee.body[-1], ast.Return):
        callee.body.append(ast.Return())
    returns = sum(isinstance(node, ast.Return) for node in _inside(callee))
    rewrite_statements(callee, breaking)
    return callee.body[:-1] if returns == 1 else [ast.While(ast.Constant(True), callee.body, [])]


def _private_copy(function: ast.FunctionDef) -> ast.FunctionDef:
    """A copy whose local names no other function has."""
    own, function = _locals(function), copy.deepcopy(function)
    for node in ast.walk(function):
        if isinstance(node, ast.Name) and node.id in own:
            node.id += f"_in{function.name}"
        elif isinstance(node, ast.arg):
            node.arg += f"_in{function.name}"
    return function


def _movable(function: ast.FunctionDef) -> bool:
    parameters = function.args
    plain = not (
        parameters.defaults or parameters.vararg or parameters.kwarg or parameters.kwonlyargs
    )
    return (
        plain
        and not function.decorator_list
        and "super" not in _mentions(function)
        and not any(isinstance(node, _IMMOVABLE) for node in _inside(function))
    )


def _returns_from_a_loop(function: ast.FunctionDef) -> bool:
    loops = (node for node in _inside(function) if isinstance(node, _LOOPS))
    return any(isinstance(node, ast.Return) for loop in loops for node in ast.walk(loop))


def _named_by_relatives(name: str, program: Program) -> set[str]:
    """What the modules mention whose classes share an ancestry with those of this module."""

    def family(module: ast.Module) -> set[str]:
        classes = [node for node in module.body if isinstance(node, ast.ClassDef)]
        bases = {ast.unparse(base) for node in classes for base in node.bases}
        return bases | {node.name for node in classes if node.name in inherited}

    inherited = {
        ast.unparse(base)
        for module in program.values()
        for node in module.body
        if isinstance(node, ast.ClassDef)
        for base in node.bases
    }
    kin = family(program[name])
    for _ in range(len(inherited) if kin else 0):  # as deep as an ancestry can go
        kin = kin.union(*(names for names in map(family, program.values()) if names & kin))
    relatives = (module for other, module in program.items() if other != name)
    return {word for module in relatives if family(module) & kin for word in _mentions(module)}


def _mentions(root: ast.AST) -> Iterator[str]:
    for node in ast.walk(root):
        if (
            word := getattr(node, "id", None)
            or getattr(node, "attr", None)
            or getattr(node, "name", None)
        ):
            yield word


def _locals(function: ast.FunctionDef) -> set[str]:
    stored = (
        n for n in _inside(function) if isinstance(n, ast.Name) and not isinstance(n.ctx, ast.Load)
    )
    return {node.id for node in stored} | {parameter.arg for parameter in function.args.args}


def _inside(function: ast.FunctionDef) -> Iterator[ast.AST]:
    return (node for statement in function.body for node in ast.walk(statement))


def _become(node: ast.AST, other: ast.AST) -> None:
    """Replace a node without knowing its parent."""
    node.__class__, node.__dict__ = other.__class__, other.__dict__


def _assign(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value, lineno=0)
