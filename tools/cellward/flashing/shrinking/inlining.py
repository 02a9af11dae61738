"""Moves each function that is called from only one place into its caller.

A function takes about 45 bytes of heap beside its code.
Anything that is not plainly safe to move stays where it is.
"""

import ast
import builtins
import copy
from collections.abc import Collection, Iterator

from cellward.flashing.shrinking.calls import Function, functions, only_mentions
from cellward.flashing.shrinking.pruning import Program, bound, rewrite_statements

_LOOPS = (ast.For, ast.While)
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
# These have a scope or a frame of their own. A `try` would enlarge the caller's frame.
_IMMOVABLE = (
    *(ast.Yield, ast.YieldFrom, ast.Await, ast.Global, ast.Nonlocal, ast.Try, ast.With),
    *(ast.Import, ast.ImportFrom, ast.NamedExpr, *_SCOPES),
)


class _Moved(ast.If):
    """A callee's body in its new place, with the local names that mean nothing outside it."""

    own: list[str]


def inline(program: Program, fixed: set[str], resident: Collection[str] = ()) -> None:
    """Code leaves its module only if that is `resident`, that is, loaded by every boot."""
    homes = {node: f for f in functions(program) for node in _inside(f.node)}
    for number, (callee, mention) in enumerate(list(only_mentions(program, fixed))):
        caller = homes.get(mention)
        call = caller and _call_of(mention, caller.node)
        if not (caller and call and _movable(callee.node) and _fits(callee, caller, call)):
            continue
        imports = _imports_needed(callee, caller, program, resident)
        if imports is not None and _replace(callee, caller, call, f"_in_callee_{number}"):
            program[caller.module].body[:0] = imports
            callee.owner.body[callee.owner.body.index(callee.node)] = ast.Pass()
            homes.update(dict.fromkeys(_inside(caller.node), caller))
    for function in functions(program):
        _share_locals(function.node, 0)
        rewrite_statements(function.node, _unwrapped)


def _call_of(mention: ast.expr, function: ast.FunctionDef) -> ast.Call | None:
    """The call of `mention`, if it is in the function's own scope."""
    pending: list[ast.AST] = list(function.body)
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Call) and node.func is mention:
            return node
        if not isinstance(node, _SCOPES):
            pending += ast.iter_child_nodes(node)
    return None


def _arguments(call: ast.Call) -> list[ast.expr]:
    return [call.func.value, *call.args] if isinstance(call.func, ast.Attribute) else call.args


def _fits(callee: Function, caller: Function, call: ast.Call) -> bool:
    return (
        caller.node is not callee.node
        and not caller.node.decorator_list
        and not call.keywords
        and len(_arguments(call)) == len(callee.node.args.args)
        and not any(isinstance(argument, ast.Starred) for argument in call.args)
        and not _globals_read(callee.node) & _locals(caller.node)  # a global would be shadowed
    )


def _imports_needed(
    callee: Function, caller: Function, program: Program, resident: Collection[str]
) -> list[ast.stmt] | None:
    """What gives the callee's globals their meaning in the caller's module, if anything can."""
    if caller.module == callee.module:
        return []
    read = _globals_read(callee.node)
    needed = sorted(read - set(dir(builtins)))
    if callee.module not in resident or read & bound(program[caller.module].body):
        return None
    if needed and caller.module in resident:  # it may be the first of the two to load
        return None
    return [ast.ImportFrom(callee.module, [ast.alias(name)], 0) for name in needed]


def _replace(callee: Function, caller: Function, call: ast.Call, suffix: str) -> bool:
    """True if the call stands in a place that can take the callee's body."""
    arguments = _arguments(call)
    steady = _steady(arguments, caller.node)
    match callee.node.body:
        case [ast.Return(ast.expr() as value)] if steady == arguments:
            _bind(_private(callee.node, suffix), arguments, steady)
            _become(call, value)
            return True

    statements = (node for node in _inside(caller.node) if isinstance(node, ast.stmt))
    site = next((each for each in statements if call in _evaluated_first(each)), None)
    whole = getattr(site, "value", None) is call
    is_tail = whole and isinstance(site, ast.Return)
    if not site or (_returns_from_a_loop(callee.node) and not is_tail):
        return False

    function = _private(callee.node, suffix)
    body = _bind(function, arguments, steady)
    if is_tail:
        body += function.body + [ast.Return()] * (not isinstance(function.body[-1], ast.Return))
    elif whole and isinstance(site, ast.Expr):
        body += _without_returns(function, None)
    else:
        body += [*_without_returns(function, f"return{suffix}"), site]
        _become(call, ast.Name(f"return{suffix}", ast.Load()))
    moved = _Moved(ast.Constant(True), [], [])
    rewrite_statements(caller.node, lambda each: [moved if each is site else each])
    moved.body = body
    moved.own = sorted(name for name in _stored(moved) if name.endswith(suffix))
    return True


def _evaluated_first(statement: ast.stmt) -> Iterator[ast.expr]:
    """The parts of a statement before which it does nothing."""
    node: ast.expr | None = None
    match statement:
        case ast.Return(node) | ast.Expr(node) | ast.Assign(value=node) | ast.If(test=node):
            pass
    while node:
        yield node
        match node:
            case ast.BoolOp(values=[node, *_]) | ast.UnaryOp(operand=node):
                pass
            case ast.BinOp(left=node) | ast.Compare(left=node):
                pass
            case _:
                return


def _bind(
    callee: ast.FunctionDef, arguments: list[ast.expr], steady: list[ast.expr]
) -> list[ast.stmt]:
    """Assignments of the arguments. A steady one needs none if the callee only reads it."""
    names = [node for node in _inside(callee) if isinstance(node, ast.Name)]
    bindings: list[ast.stmt] = []
    for parameter, argument in zip(callee.args.args, arguments):
        uses = [node for node in names if node.id == parameter.arg]
        if argument in steady and all(isinstance(node.ctx, ast.Load) for node in uses):
            names = [node for node in names if node not in uses]
            for node in uses:
                _become(node, copy.copy(argument))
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


def _private(function: ast.FunctionDef, suffix: str) -> ast.FunctionDef:
    """Give it local names that no other function has."""
    moved_in = (node.own for node in _inside(function) if isinstance(node, _Moved))
    own = _locals(function).difference(*moved_in)
    for node in ast.walk(function):
        if isinstance(node, ast.Name) and node.id in own:
            node.id += suffix
        elif isinstance(node, ast.arg):
            node.arg += suffix
    return function


def _share_locals(node: ast.AST, used: int) -> None:
    """Bodies that run one after the other take the same variables, so the frame stays small."""
    if isinstance(node, _Moved):
        shared = {name: f"shared_{used + n}" for n, name in enumerate(node.own)}
        used += len(shared)
        for part in ast.walk(node):
            if isinstance(part, ast.Name):
                part.id = shared.get(part.id, part.id)
    for child in ast.iter_child_nodes(node):
        _share_locals(child, used)


def _unwrapped(statement: ast.stmt) -> list[ast.stmt]:
    if not isinstance(statement, _Moved):
        return [statement]
    return [plain for each in statement.body for plain in _unwrapped(each)]


def _movable(function: ast.FunctionDef) -> bool:
    parameters = function.args
    plain = not (
        parameters.defaults or parameters.vararg or parameters.kwarg or parameters.kwonlyargs
    )
    return (
        plain
        and not function.decorator_list
        and not any(getattr(node, "id", "") == "super" for node in _inside(function))
        and not any(isinstance(node, _IMMOVABLE) for node in _inside(function))
    )


def _returns_from_a_loop(function: ast.FunctionDef) -> bool:
    loops = (node for node in _inside(function) if isinstance(node, _LOOPS))
    return any(isinstance(node, ast.Return) for loop in loops for node in ast.walk(loop))


def _steady(arguments: list[ast.expr], caller: ast.FunctionDef) -> list[ast.expr]:
    """The constants and the caller's local variables, which the callee cannot change."""
    declared = (node.names for node in _inside(caller) if isinstance(node, ast.Global))
    own = _locals(caller).difference(*declared)
    return [a for a in arguments if isinstance(a, ast.Constant) or getattr(a, "id", "") in own]


def _globals_read(function: ast.FunctionDef) -> set[str]:
    return {node.id for node in _inside(function) if isinstance(node, ast.Name)} - _locals(function)


def _locals(function: ast.FunctionDef) -> set[str]:
    names = _stored(function)
    for node in (*ast.walk(function.args), *_inside(function)):
        match node:
            case ast.arg(name) | ast.FunctionDef(name) | ast.ExceptHandler(name=str() as name):
                names.add(name)
            case ast.alias(name, other_name):
                names.add(other_name or name.partition(".")[0])
    return names


def _stored(root: ast.AST) -> set[str]:
    names = (node for node in ast.walk(root) if isinstance(node, ast.Name))
    return {node.id for node in names if not isinstance(node.ctx, ast.Load)}


def _inside(function: ast.FunctionDef) -> Iterator[ast.AST]:
    return (node for statement in function.body for node in ast.walk(statement))


def _become(node: ast.AST, other: ast.AST) -> None:
    """Replace a node without knowing its parent."""
    node.__class__, node.__dict__ = other.__class__, other.__dict__


def _assign(name: str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(name, ast.Store())], value, lineno=0)
