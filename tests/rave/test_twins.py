"""Generated programs on generated plans: the compiled machine against the interpreter."""

from collections import Counter
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from rave.compiler import compile_text
from rave.inheritance.inherited import inherited
from rave.interpreter import Interpreter
from rave.machine import Machine
from rave.plan.facts import Facts
from support.plans import chains, tiny_plan, tiny_plans
from support.programs import Writer, build_batch, program_batch, text_of
from support.regulations import RegulationWriter
from support.twins import Stepper, assert_twins_agree

SLOW = {"deadline": None, "derandomize": True, "database": None, "suppress_health_check": list(HealthCheck)}


@pytest.mark.slow
@settings(max_examples=4, phases=[Phase.generate], **SLOW)
@given(st.integers(0, 2**32))
def test_compiled_equals_interpreted_and_no_legal_roster_is_pruned(seed):
    random, seen = Random(seed), Counter()
    for program in build_batch(random, 20):
        for _ in range(5):
            assert_twins_agree(program, tiny_plan(random, 6), seen)
    assert min(seen[outcome] for outcome in ("legal", "pruned", "incomplete", "inherited")) > 0, seen


@pytest.mark.slow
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


@pytest.mark.slow
@settings(max_examples=150, **SLOW)
@given(st.integers(0, 2**32), tiny_plans())
def test_the_interpreters_shortcuts_change_nothing(seed, data):
    writer = RegulationWriter if seed % 6 == 1 else Writer
    program = compile_text(writer(Random(seed)).program())
    quick = Interpreter(program, data)
    for crew in range(data.crew_count):
        for tasks in list(chains(data, crew))[-2:]:
            plain = Interpreter(program, data)
            plain.facts.shortcuts = False
            assert quick.check(crew, tasks) == plain.check(crew, tasks)


@pytest.mark.slow
def test_screening_finds_all_that_is_inherited():
    random, heirs = Random(0), 0
    for program in program_batch(1, 12):
        checks = [check for _, check in program.checks]
        for _ in range(15):
            data = tiny_plan(random)
            plain = Facts(program, data, planning=True)
            plain.shortcuts = False
            wanted = [inherited(plain, crew, checks) for crew in range(data.crew_count)]
            assert Machine(program, data).inherited == wanted, text_of(program)
            for crew, whole in enumerate(wanted):
                assert whole == {k: v for check in checks for k, v in inherited(plain, crew, [check]).items()}
                heirs += bool(whole)
    assert heirs > 20


def test_generated_python_may_be_deeper_than_python_can_parse():
    nested = "a.length"
    for number in range(60):
        nested = f"max(0:0{number % 10}, {nested} + 0:01)"
    program = compile_text(f"cost deep: sum(minutes({nested}) for a in activities)")
    data = next(data for seed in range(99) if (data := tiny_plan(Random(seed))).fixed(0))
    plain = Interpreter(program, data)
    plain.facts.shortcuts = False
    assert Interpreter(program, data).check(0, []).cost == plain.check(0, []).cost > 60
