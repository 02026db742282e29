"""What large neighbourhood search relies on from every destroy operator."""

import numpy as np
import pytest

from optimizer.colgen.adaptive import FRACTIONS, OperatorChooser
from optimizer.colgen.neighbourhoods import DESTROY_OPERATORS, Situation

TASKS = 300

each_operator = pytest.mark.parametrize("destroy", DESTROY_OPERATORS, ids=lambda destroy: destroy.__name__)


def drawn_situation(random, people, held=0.9):
    """A component that has every other task of a plan. This fraction of those are held, and the rest are open."""
    tasks = np.arange(0, TASKS, 2)
    has = np.zeros((people, TASKS), dtype=bool)
    has[random.integers(people, size=len(tasks)), tasks] = random.random(len(tasks)) < held
    fractional = np.zeros(has.shape, dtype=np.float32)
    fractional[:, tasks] = random.dirichlet(np.full(people, 0.3), len(tasks)).T
    starts = np.sort(random.integers(0, 44_000, TASKS))
    return Situation(
        has, fractional, np.arange(people) / 2, starts, tasks, partners=np.arange(people), favoured=np.arange(0)
    )


@each_operator
@pytest.mark.parametrize(("people", "held"), [(1, 0.9), (2, 0.9), (30, 0.9), (30, 0)])
def test_a_neighbourhood_holds_the_present_solution(destroy, people, held):
    random = np.random.default_rng(0)
    for fraction in FRACTIONS * 5:
        situation = drawn_situation(random, people, held)
        before = situation.has.copy()
        opened = destroy(situation, fraction, random)
        assert (situation.has == before).all()
        assert opened.people.tolist() == sorted(set(opened.people.tolist()) & set(range(people)))
        assert len(opened.people)
        assert (opened.required.shape, opened.open.shape) == ((len(opened.people), TASKS), (TASKS,))
        has = before[opened.people]
        assert not (opened.required & ~has).any()
        assert not (has & ~opened.required & ~opened.open).any()


@each_operator
@pytest.mark.parametrize("fraction", [0.18, 0.6])
def test_about_the_fraction_asked_for_is_opened(destroy, fraction):
    random = np.random.default_rng(1)
    freed = []
    for _ in range(40):
        situation = drawn_situation(random, 30)
        opened = destroy(situation, fraction, random)
        freed.append((situation.has[opened.people] & ~opened.required).sum() / situation.has.sum())
    assert np.mean(freed) == pytest.approx(fraction, rel=0.35)


@each_operator
def test_the_seed_alone_decides(destroy):
    situation = drawn_situation(np.random.default_rng(2), 30)
    one, other = (destroy(situation, 0.35, np.random.default_rng(3)) for _ in range(2))
    assert one.people.tolist() == other.people.tolist()
    assert (one.required == other.required).all()


def test_every_operator_is_tried_and_the_one_that_pays_gets_most_work():
    chooser = OperatorChooser(assignments=40)
    paying = chooser.operators[1]
    uses = dict.fromkeys(chooser.operators, 0)
    for _ in range(400):
        choice = chooser.choose(whole_dive_work=100, most_work=1000)
        uses[choice.operator] += 1
        chooser.learn(choice, 60, improved=choice.operator is paying, was_fruitless=False)
    assert {operator.destroy for operator, count in uses.items() if count} == set(DESTROY_OPERATORS)
    assert f"{paying.destroy.__name__} {uses[paying]} of " in chooser.summary()
    assert uses.pop(paying) > 5 * max(uses.values())
