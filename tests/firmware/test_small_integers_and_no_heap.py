"""A PC's MicroPython has 63-bit integers and heap to spare. These runs take both away."""

import ast

import pytest

import campaign
import rewritten
from cellward import scenario, tree
from cellward.flashing.shrinking import unparse
from rides import at


class Watched(ast.NodeTransformer):
    """Checks each sum, product, shift and array element: 31 bits, or 32 in viper code."""

    def __init__(self, module):
        self.module, self.bits = module, 31

    def visit_FunctionDef(self, node):
        is_viper = "micropython.viper" in map(ast.unparse, node.decorator_list)
        self.bits = 32 if is_viper else 31
        node.decorator_list = [] if is_viper else node.decorator_list
        node.body = [self.visit(statement) for statement in node.body]
        self.bits = 31
        return node

    def visit_Call(self, node):
        return node if ast.unparse(node.func) == "const" else self.generic_visit(node)

    def visit_AnnAssign(self, node):
        node.value = node.value and self.visit(node.value)
        return node

    def checked(self, value, node):
        place = ast.Constant(f"{self.module}, line {node.lineno}")
        return ast.Call(ast.Name("fits"), [value, ast.Constant(self.bits), place], [])

    def visit_Assign(self, node):
        self.generic_visit(node)
        if isinstance(node.targets[0], ast.Attribute):  # a new one may grow its object
            node.value = self.checked(node.value, node)
        return node

    def visit_BinOp(self, node):
        return self.checked(self.generic_visit(node), node)

    def visit_Subscript(self, node):
        return (
            self.visit_BinOp(node) if isinstance(node.ctx, ast.Load) else self.generic_visit(node)
        )

    def visit_AugAssign(self, node):
        check = ast.Expr(self.checked(ast.Name(ast.unparse(node.target)), node))
        return ast.If(ast.Constant(1), [self.generic_visit(node), check], [])

    def visit_ExceptHandler(self, node):
        if self.module == "firmware.app" and ast.unparse(node.type) == "MemoryError":
            node.body = ast.parse("allocated()").body
        return self.generic_visit(node)


def problems(plan, folder, change=lambda sources: None):
    sources = rewritten.sources(plan["board"])
    change(sources)
    watched = {
        name: unparse(Watched(name).visit(ast.parse(text))) for name, text in sources.items()
    }
    result = rewritten.ride_on(watched, folder, plan, strict=True)
    assert result.crashes or int(result.replies[-1].removeprefix("locked_steps=")) > 10
    return result.crashes


@pytest.mark.parametrize("board", tree.boards())
def test_on_a_tour(board, tmp_path):
    assert problems(rewritten.tour(board), tmp_path) == []


@pytest.mark.parametrize(
    ("board", "load_a", "pack"),
    [
        ("pico_30s", 305, {"capacity_ah": 1000, "resistance_mohm": 0.2}),
        ("pico_30s", 305, {"capacity_ah": 0.5, "resistance_mohm": 2, "temp_c": -15}),
        ("pico_ltc6804", 305, {"cells": 192, "capacity_ah": 1000, "soc": 0.97}),
    ],
)
def test_at_extreme_values(board, load_a, pack, tmp_path):
    assert problems(rewritten.tour(board, load_a, **pack), tmp_path) == []


@pytest.mark.parametrize("seed", range(5))
def test_with_random_faults(seed, tmp_path):
    assert problems(campaign.plan(seed)[1], tmp_path) == []


@pytest.mark.parametrize(
    ("line", "complaint"),
    [("[dt_ms]", "a control step allocates"), ("dt_ms << 23", "needs more than 31 bits")],
)
def test_the_watch_itself_notices(line, complaint, tmp_path):
    def spoil(sources):
        sources["bms.core"] += (
            f"\ndef spoilt(self, dt_ms, step=Bms.step):\n    step(self, dt_ms)\n    return {line}\n"
            "Bms.step = spoilt\n"
        )

    plan = scenario.complete({"duration_s": 3, "at": [at(0, key=False)]})
    assert complaint in problems(plan, tmp_path, spoil)[0]


def test_no_bracketed_tuple_is_unpacked():
    """`a, b = (c, d)` allocates, unlike the same without brackets. The runs above cannot tell."""
    for board in tree.boards():
        for name, text in rewritten.sources(board).items():
            for node in ast.walk(ast.parse(text)):
                match node:
                    case ast.Assign([ast.Tuple()], ast.Tuple() as values):
                        spelling = ast.get_source_segment(text, values)
                        assert not spelling.startswith("(\n"), f"{name}, line {node.lineno}"
