"""What goes onto an STM32 is rewritten first, so it must be shown to be the same program."""

import sys
import textwrap
import types

import pytest

import campaign
import rewritten
from cellward import tree
from cellward.errors import UserError
from cellward.flashing.build import port_of
from cellward.flashing.shrinking import shrink
from rides import Ride


@pytest.mark.parametrize("board", tree.boards())
def test_viper_and_plain_python_do_exactly_the_same(board):
    plan = rewritten.tour(board)
    original = Ride(plan)
    assert {"drive", "charge"} <= {row.state for row in original.rows} and original.faults()
    assert_same(Ride(plan, viper=False), original)


@pytest.mark.parametrize("board", [board for board in tree.boards() if port_of(board).rewritten])
def test_shrunk_and_original_firmware_do_exactly_the_same(board, tmp_path):
    shrunk = shrink(rewritten.sources(board), board)[0]
    # With the heap really locked, and no fallback, any new allocation is a crash.
    shrunk["firmware.app"] = shrunk["firmware.app"].replace("except MemoryError", "except ()")
    faulty = [plan for _, plan, _ in map(campaign.plan, range(5)) if plan["board"] == board]
    for plan in [rewritten.tour(board), *faulty]:
        other = rewritten.ride_on(shrunk, tmp_path, plan, strict=True)
        other.replies.pop()  # the count of locked steps
        assert_same(other, Ride(plan))


def assert_same(other, original):
    assert other.crashes == original.crashes == []
    assert other.replies == original.replies
    assert other.rows == original.rows


def result_of(source):
    shrunk, symbols = shrink({"example": textwrap.dedent(source)})
    namespace = {}
    exec(shrunk["example"], namespace)
    return namespace[symbols.attribute("outcome")]


def test_a_subclass_does_not_take_its_parents_names():
    source = """
        class Parent:
            def __init__(self):
                self.first_thing = 1
            def parents_thing(self):
                return self.first_thing
        class Child(Parent):
            def __init__(self):
                super().__init__()
                self.second_thing = 2
        outcome = Child().parents_thing(), Child().second_thing
    """
    assert result_of(source) == (1, 2)


def test_an_attribute_set_from_outside_takes_nobodys_name():
    source = """
        class Holder:
            def __init__(self):
                self.own_thing = 1
        def decorated(thing):
            thing.foreign_thing = 2
            return thing.own_thing, thing.foreign_thing
        outcome = decorated(Holder())
    """
    assert result_of(source) == (1, 2)


def test_names_that_are_looked_up_by_text_or_are_not_ours_stay():
    source = """
        import math
        class Holder:
            def __init__(self, named_argument):
                self.by_text, self.tail_ma, self.floor = 1, 2, named_argument
        one = Holder(named_argument=3)
        outcome = getattr(one, "by_text"), getattr(one, "tail_a"[:-1] + "ma"), math.floor(one.floor)
    """
    assert result_of(source) == (1, 2, 3)


def test_constants_are_folded_across_modules_and_unused_code_goes():
    shrunk, _ = shrink(
        {
            "parts": "from micropython import const\nLOW = const(-2)\ndef never_called(): pass",
            "whole": "from parts import LOW\nprint(LOW ** 2)",
        }
    )
    assert shrunk == {"whole": "print((-2) ** 2)"}


def test_a_name_that_is_passed_on_comes_from_its_home():
    sources = {"home": "def shown(): pass", "old": "from home import shown"}
    shrunk, _ = shrink(sources | {"user": "from old import shown\nprint(shown)"})
    assert shrunk["user"].startswith("from home import") and "old" not in shrunk


def functions_left(source):
    return shrink({"example": textwrap.dedent(source)})[0]["example"].count("def ")


def test_a_method_moves_into_the_class_that_calls_it():
    source = """
        class Gauge:
            def __init__(self):
                self.total_so_far = 0
            def advance_by(self, amount):
                if amount < 0:
                    return False
                self.total_so_far += amount
                return True
        class Limits:
            def advance_by(self, amount):
                return amount * 100
        def trial(gauge, limits, amounts):
            for amount in amounts:
                if not gauge.advance_by(amount * 2):
                    break
            return gauge.total_so_far, amount, limits.advance_by(amount)
        outcome = trial(Gauge(), Limits(), [1, 2, -3, 4]), trial(Gauge(), Limits(), [5])
    """
    assert result_of(source) == ((6, -3, -300), (10, 5, 500))
    assert functions_left(source) == 2


@pytest.mark.parametrize(
    "rival",
    [
        "class Second:\n def speak_up(self): return 2",
        "class Second(First):\n def speak_up(self): return 2",
        "class Second:\n def __init__(self): self.speak_up = lambda: 2",
        "class Second:\n speak_up = staticmethod(lambda: 2)",
        "class Second(First):\n if len('x'):\n  def speak_up(self): return 2",
    ],
    ids=["unrelated", "subclass", "attribute", "assigned", "conditional"],
)
def test_a_call_that_may_mean_another_method_stays(rival):
    source = f"class First:\n def speak_up(self): return 1\n{rival}\n"
    source += "def ask_one(first): return first.speak_up()\n"
    assert result_of(source + "outcome = ask_one(First()), ask_one(Second())") == (1, 2)


def test_moved_bodies_keep_their_variables_apart_and_their_order():
    source = """
        seen = []
        def innermost(value):
            doubled = value * 2
            seen.append(doubled)
            return doubled
        def middle(rounds):
            total = 0
            while rounds:
                rounds -= 1
                total = innermost(rounds) + total
            return total
        def never(value):
            seen.append(value)
            return value
        def outermost(rounds):
            first = middle(rounds)
            yield first, rounds
            yield not rounds and never(99)
        outcome = list(outermost(3)), seen
    """
    assert result_of(source) == ([(6, 3), False], [4, 2, 0])
    assert functions_left(source) == 2


def test_a_subclass_with_its_parents_name_keeps_its_override(monkeypatch):
    parent = "class Chip:\n def _inner(self): return 1\n def outer_call(self): return self._inner()"
    child = "import parent\nclass Chip(parent.Chip):\n def _inner(self): return 2\n"
    shrunk, symbols = shrink({"parent": parent, "child": child + "outcome = Chip().outer_call()"})
    monkeypatch.setitem(sys.modules, "parent", types.ModuleType("parent"))
    exec(shrunk["parent"], vars(sys.modules["parent"]))
    namespace = {}
    exec(shrunk["child"], namespace)
    assert namespace[symbols.attribute("outcome")] == 2


def test_a_moved_body_sees_the_globals_that_it_saw_before():
    source = """
        the_level, the_margin = 0, 50
        def raised_by(before):
            bump_it(), bump_it()
            return the_level - before
        def bump_it():
            global the_level
            the_level += 1
        def with_margin(mv):
            return mv + the_margin
        def topmost(mv, *, the_margin=0):
            rise = raised_by(the_level)
            return rise, with_margin(mv)
        outcome = topmost(4200)
    """
    assert result_of(source) == (2, 4250)


@pytest.mark.parametrize(
    "source",
    [
        "from chips import Chip as Base\nclass Mine(Base): pass",
        "class Outer:\n class Inner: pass",
        "class Proxy:\n def __getattr__(self, name): pass",
        "class Twin:\n def copy(self): return type(self)()",
        "x = 1\nprint(**{})",
        "def outer(x):\n def inner(): nonlocal x",
    ],
)
def test_what_would_be_rewritten_wrongly_is_refused(source):
    with pytest.raises(UserError, match="example, line 2: flash cannot rewrite"):
        shrink({"example": source})
