"""The master on made-up candidates, with each back end."""

import itertools
import random
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generator.roster import Roster
from optimizer.backends.base import Answer, Limits
from optimizer.backends.choose import open_backend
from optimizer.master import build, choose

TASKS = 5
NO_PLACES = np.zeros(0, dtype=np.int64)


@pytest.fixture(scope="module", params=["highs", "gurobi"])
def backend(request):
    with closing(open_backend(request.param)) as opened:
        yield opened


task_sets = st.sets(st.integers(0, TASKS - 1), max_size=3).map(lambda tasks: tuple(sorted(tasks)))
rosters = st.builds(Roster, task_sets, st.integers(-50, 50))
unrostered = st.builds(Roster, st.just(()), st.integers(-50, 50), st.just(1))
people = st.lists(st.tuples(rosters | unrostered, st.lists(rosters, max_size=4)), min_size=1, max_size=4)


def score(chosen, needs, open_cost):
    """None if a task is over-assigned."""
    missing = needs.copy()
    missing.subtract(task for roster in chosen for task in roster.tasks)
    if min(missing.values(), default=0) < 0:
        return None
    cost = sum(r.cost for r in chosen) + sum(open_cost[task] * count for task, count in missing.items())
    return sum(not roster.legal for roster in chosen), cost


@settings(max_examples=150, deadline=None)
@given(
    people=people,
    places=st.lists(st.integers(0, TASKS - 1), max_size=7),
    open_cost=st.lists(st.integers(-20, 100), min_size=TASKS, max_size=TASKS),
)
def test_the_choice_is_the_best_of_all_combinations(backend, people, places, open_cost):
    incumbent, candidates = zip(*people, strict=True)
    needs = Counter(places) + Counter(task for roster in incumbent for task in roster.tasks)
    combinations = list(itertools.product(*([own, *others] for own, others in people)))
    best = min(filter(None, (score(chosen, needs, open_cost) for chosen in combinations)))

    open_places = np.array(places, dtype=np.int64)
    choice = choose(incumbent, candidates, open_places, np.array(open_cost), backend, Limits())

    assert choice.optimal
    assert tuple(choice.rosters) in combinations
    assert score(choice.rosters, needs, open_cost) == best


def test_the_model_has_a_row_for_each_person_and_each_task_in_question():
    options = [[Roster((0, 1), 7), Roster((0, 2), 5)], [Roster((), 0), Roster((1, 2), 4)]]
    model = build(options, Counter({2: 2}), np.array([100, 200, 300]))
    columns = [model.rows[a:b].tolist() for a, b in itertools.pairwise(model.starts)]
    assert columns == [[0, 2], [0, 3], [1], [1, 2, 3], [2], [3]]
    assert model.row_lower.tolist() == model.row_upper.tolist() == [1, 1, 1, 2]
    assert model.cost.tolist() == [2, 0, 0, 4, 200, 300]
    assert model.incumbent.tolist() == [1, 0, 1, 0, 0, 2]


@pytest.mark.parametrize("limits", [Limits(nodes=0), Limits(seconds=-1), Limits(interrupted=lambda: True)])
def test_a_solve_that_is_cut_short_is_unproven_and_no_worse(backend, limits):
    draw, open_cost = random.Random(1), np.full(90, 1000)
    incumbent = [Roster(tuple(range(6 * k, 6 * k + 6)), 500) for k in range(15)]
    candidates = [
        [Roster(tuple(sorted(draw.sample(range(90), 6))), draw.randrange(100)) for _ in range(100)] for _ in incumbent
    ]
    choice = choose(incumbent, candidates, NO_PLACES, open_cost, backend, limits)
    needs = Counter(range(90))
    assert not choice.optimal
    assert score(choice.rosters, needs, open_cost) <= score(incumbent, needs, open_cost)


def test_a_worse_answer_from_the_solver_is_not_taken():
    class Careless:
        def solve(self, model, limits):
            return Answer(np.array([0.0, 1.0, 1.0]), optimal=True)

    incumbent = [Roster((0,), 1)]
    choice = choose(incumbent, [[Roster((), 0)]], NO_PLACES, np.array([10]), Careless(), Limits())
    assert (choice.rosters, choice.optimal) == (incumbent, False)
