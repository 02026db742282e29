import itertools
import threading
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer.errors import SettingError
from optimizer.settings import METHODS, Settings
from optimizer.solve import solve
from rave.machine import Machine
from support.plans import legal_rosters, tiny_plan
from support.programs import program_batch

HOUR = 60
randoms = st.randoms(use_true_random=True)


@pytest.fixture(scope="module")
def programs():
    return program_batch(seed=101, count=12)


def missing(machine, rosters):
    held = Counter(task for roster in rosters for task in roster)
    return [int(machine.data.tasks["open"][task]) - held[task] for task in range(machine.data.free_count)]


def open_cost(machine, rosters):
    return sum(int(cost) * n for cost, n in zip(machine.open_cost, missing(machine, rosters), strict=True))


def assert_sound(machine, outcome):
    """The interpreter bears out all that the outcome says."""
    verdicts = [machine.interpreter.check(crew, roster) for crew, roster in enumerate(outcome.rosters)]
    assert min(missing(machine, outcome.rosters), default=0) >= 0
    assert {crew for crew, verdict in enumerate(verdicts) if not verdict.legal} == set(outcome.unrostered)
    for crew, rule in outcome.unrostered.items():
        assert outcome.rosters[crew] == []
        assert rule in {violation.rule for violation in verdicts[crew].violations}
    if not outcome.unrostered:
        assert outcome.cost == sum(v.cost for v in verdicts) + open_cost(machine, outcome.rosters)


def best_by_brute_force(machine):
    """The fewest people without a legal roster, and then the least cost."""
    options = []
    for crew in range(machine.data.crew_count):
        legal = legal_rosters(machine.program, machine.data, crew)
        options.append([(tasks, 0, cost) for tasks, cost in legal.items()] + [((), 1, 0)] * (() not in legal))
    scores = []
    for chosen in itertools.product(*options):
        rosters, illegal, costs = zip(*chosen, strict=True)
        if min(missing(machine, rosters), default=0) >= 0:
            scores.append((sum(illegal), sum(costs) + open_cost(machine, rosters)))
    return min(scores)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@settings(max_examples=60, deadline=None)
@given(random=randoms)
def test_a_tiny_plan_is_solved_to_the_optimum_of_brute_force(programs, solver, random):
    machine = Machine(random.choice(programs), tiny_plan(random, most_activities=6))
    outcome = solve(machine, Settings(solver=solver))
    assert_sound(machine, outcome)
    assert (outcome.stopped, outcome.solver) == ("optimal", solver)
    unrostered, cost = best_by_brute_force(machine)
    assert len(outcome.unrostered) == unrostered
    assert outcome.cost == cost or unrostered


@settings(max_examples=60, deadline=None)
@given(random=randoms, method=st.sampled_from(METHODS))
def test_every_method_is_sound_from_any_start(programs, random, method):
    machine = Machine(random.choice(programs), tiny_plan(random, most_activities=25))
    tasks = range(len(machine.data.tasks["start"]))
    start = [random.choices(tasks, k=random.randint(0, 6)) for _ in range(machine.data.crew_count)]
    chosen = Settings(iterations=2, method=method, solver="highs", seed=random.randrange(99))
    assert_sound(machine, solve(machine, chosen, random.choice([None, start])))


@pytest.mark.parametrize(
    "rules",
    [
        {"reward": 20},
        {"need": 2, "bases": 2},
        {"least_credit": 84 * HOUR, "most_credit": 108 * HOUR},
        {"least_credit": 92 * HOUR, "most_credit": 100 * HOUR},
        {"least_run": 2, "least_credit": 84 * HOUR, "most_credit": 108 * HOUR},
    ],
    ids=str,
)
def test_a_planted_cover_is_found(airline, rules):
    machine = airline(people=12, **rules)
    outcome = solve(machine, Settings(iterations=12))
    assert_sound(machine, outcome)
    assert not outcome.unrostered
    assert not any(missing(machine, outcome.rosters))


def test_crew_improve_covers_runs_that_annealing_cannot(airline):
    machine = airline(people=12, least_run=3)
    alone, both = (solve(machine, Settings(iterations=30, method=method)) for method in ("anneal", "auto"))
    assert_sound(machine, both)
    assert sum(missing(machine, both.rosters)) < sum(missing(machine, alone.rosters))


def test_people_who_cannot_all_meet_a_minimum_are_named_and_hold_nothing(airline):
    machine = airline(people=4, least_credit=120 * HOUR)
    outcome = solve(machine, Settings(iterations=6))
    assert_sound(machine, outcome)
    assert set(outcome.unrostered.values()) == {"enough"}
    assert sum(map(bool, outcome.rosters)) >= 2


def test_failed_arithmetic_is_reported_and_its_rosters_are_not_used(airline):
    machine = airline(divisor=-12)
    outcome = solve(machine, Settings(iterations=2))
    assert_sound(machine, outcome)
    assert outcome.faults == ("share",)
    assert 12 not in map(len, outcome.rosters)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_crew_improve_betters_construction_and_never_goes_back(airline, solver, capfd):
    machine, seen = airline(), []
    built = solve(machine, Settings(method="construct"))
    chosen = Settings(iterations=10, method="crew_improve", solver=solver, order="latest")
    outcome = solve(machine, chosen, on_progress=seen.append)
    assert_sound(machine, outcome)
    assert (built.stopped, outcome.stopped, outcome.iterations) == ("finished", "iterations", 10)
    assert outcome.cost < built.cost
    assert [now.cost for now in seen] == sorted((now.cost for now in seen), reverse=True)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("method", "solver"), [("auto", "highs"), ("crew_improve", "gurobi")])
def test_threads_change_nothing_and_the_seed_does(airline, method, solver):
    machine = airline(people=18, bases=3, least_credit=60 * HOUR)

    def rosters(threads, seed):
        return solve(machine, Settings(None, 4, seed, threads, solver, method)).rosters

    assert rosters(1, seed=1) == rosters(4, seed=1) != rosters(4, seed=2)


def test_a_start_is_kept_as_far_as_it_is_legal(airline):
    machine, seen = airline(), []
    good = solve(machine, Settings(iterations=3))
    assert solve(machine, Settings(iterations=1), good.rosters).cost <= good.cost

    start = [list(roster) for roster in good.rosters]
    start[0] += start[1][:3]
    solve(machine, Settings(iterations=0), start, seen.append)
    assert seen[0].rosters == good.rosters


def test_progress_comes_on_the_calling_thread_and_a_stop_keeps_the_best(airline):
    machine, seen, threads = airline(least_credit=84 * HOUR), [], set()

    def note(now):
        threads.add(threading.get_ident())
        seen.append(now)

    outcome = solve(machine, Settings(time_limit=3600), None, note, lambda: seen and seen[-1].iteration > 1)

    assert threads == {threading.get_ident()}
    assert (outcome.stopped, outcome.rosters, outcome.cost) == (
        "interrupted",
        seen[-1].rosters,
        seen[-1].cost,
    )
    for before, now in itertools.pairwise(seen):
        assert now.improved == (now.rosters != before.rosters)
        assert now.open == sum(missing(machine, now.rosters))
        assert all(not r or machine.interpreter.check(crew, r).legal for crew, r in enumerate(now.rosters))


def test_with_no_time_everyone_keeps_their_fixed_activities(airline):
    machine = airline()
    outcome = solve(machine, Settings(time_limit=0))
    assert_sound(machine, outcome)
    assert (outcome.stopped, any(outcome.rosters)) == ("time limit", False)


def test_an_unknown_sort_order_is_refused_with_the_known_ones(airline):
    with pytest.raises(SettingError, match="not 'soonest'; they have latest"):
        solve(airline(), Settings(order="soonest"))
