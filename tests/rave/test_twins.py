"""Generated programs on generated plans: the compiled machine against the interpreter."""

from collections import Counter
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from rave.compiler import compile_text
from rave.interpreter import Interpreter
from rave.machine import Machine
from support.plans import chains, tiny_plan, tiny_plans
from support.programs import Writer, build_batch, program_batch
from support.twins import Stepper, assert_twins_agree

SLOW = {"deadline": None, "derandomize": True, "database": None, "suppress_health_check": list(HealthCheck)}


@settings(max_examples=6, phases=[Phase.generate], **SLOW)
@given(st.integers(0, 2**32))
def test_compiled_equals_interpreted_and_no_legal_roster_is_pruned(seed):
    random, seen = Random(seed), Counter()
    for program in build_batch(random, 20):
        for _ in range(5):
            assert_twins_agree(program, tiny_plan(random, 6), seen)
    assert min(seen[outcome] for outcome in ("legal", "pruned", "incomplete", "inherited")) > 0, seen


@settings(max_examples=30, **SLOW)
@given(tiny_plans())
def test_sort_keys_equal_the_interpreters(data):
    program = program_batch(0, 1)[0]
    stepper, order = Stepper(Machine(program, data)), program.orders[0]
    roster = Interpreter(program, data).roster(0, [])
    for task in range(data.free_count):
        assert stepper.order(0, 0, -1, task) == data.tasks["start"][task]
        for before in (*range(data.free_count), *data.fixed(0)):
            wanted = roster.value(order.key, {order.activity: task, order.before: before})
            assert stepper.order(0, 0, before, task) == wanted


def test_a_chain_out_of_order_is_refused():
    data = next(data for seed in range(99) if (data := tiny_plan(Random(seed))).free_count > 1)
    with pytest.raises(ValueError, match="time order"):
        Machine(program_batch(0, 1)[0], data).evaluate(0, [1, 0])


@settings(max_examples=150, **SLOW)
@given(st.integers(0, 2**32), tiny_plans())
def test_the_interpreters_shortcuts_change_nothing(seed, data):
    program = compile_text(Writer(Random(seed)).program())
    quick = Interpreter(program, data)
    for tasks in list(chains(data, 0))[-3:]:
        plain = Interpreter(program, data)
        plain.facts.shortcuts = False
        assert quick.check(0, tasks) == plain.check(0, tasks)
