"""What goes onto a board is rewritten first, so it must be shown to be the same program."""

import textwrap

import pytest

import campaign
import rewritten
from cellward import tree
from cellward.flashing.shrinking import shrink
from rides import Ride


@pytest.mark.parametrize("board", tree.boards())
def test_shrunk_plain_and_original_firmware_do_exactly_the_same(board, tmp_path):
    shrunk = shrink(rewritten.sources(board), board)[0]
    # With the heap really locked, and no fallback, any new allocation is a crash.
    shrunk["firmware.app"] = shrunk["firmware.app"].replace("except MemoryError", "except ()")
    faulty = [plan for _, plan, _ in map(campaign.plan, range(5)) if plan["board"] == board]
    for number, plan in enumerate([rewritten.tour(board), *faulty]):
        original = Ride(plan)
        others = [rewritten.ride_on(shrunk, tmp_path, plan, strict=True)]
        others[0].replies.pop()  # the count of locked steps
        if number == 0:
            assert {"drive", "charge"} <= {row.state for row in original.rows} and original.faults()
            others.append(Ride(plan, viper=False))
        for other in others:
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
