import itertools
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optimizer.errors import SettingError
from optimizer.local_search.annealing import Annealing
from optimizer.settings import METHODS, Settings
from optimizer.solve import solve
from rave.machine import Machine
from support.optimum import assert_sound, best_by_brute_force
from support.plans import legal_rosters, tiny_plan
from support.programs import program_batch
from support.surplus import missing, surplus_machine

HOUR = 60
randoms = st.randoms(use_true_random=True)


@pytest.fixture(scope="module")
def programs():
    return program_batch(seed=101, count=12)


def any_machine(programs, random, most_activities):
    if random.random() < 0.5:
        return surplus_machine(random, most_activities)
    return Machine(random.choice(programs), tiny_plan(random, most_activities))


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@settings(max_examples=60, deadline=None)
@given(random=randoms)
def test_a_tiny_plan_is_solved_to_the_optimum_of_brute_force(programs, solver, random):
    machine = any_machine(programs, random, most_activities=6)
    outcome = solve(machine, Settings(solver=solver))
    assert_sound(machine, outcome)
    assert (outcome.stopped, outcome.solver) == ("optimal", solver)
    unrostered, cost = best_by_brute_force(machine)
    assert len(outcome.unrostered) == unrostered
    assert outcome.cost == cost or unrostered


@pytest.mark.slow
@settings(max_examples=60, deadline=None)
@given(random=randoms, method=st.sampled_from([name for name in METHODS if name != "flow"]))
def test_every_method_is_sound_from_any_start(programs, random, method):
    machine = any_machine(programs, random, most_activities=25)
    tasks = range(len(machine.data.tasks["start"]))
    start = [random.choices(tasks, k=random.randint(0, 6)) for _ in range(machine.data.crew_count)]
    chosen = Settings(iterations=2, method=method, solver="highs", seed=random.randrange(99))
    outcome = solve(machine, chosen, random.choice([None, start]), estimates_shortages=True)
    assert_sound(machine, outcome)

    # Every open place that has a price is accounted for once, and no easing saves more than is open.
    is_open = (np.array(missing(machine, outcome.rosters)) > 0) & (machine.open_cost > 0)
    assert sorted(row for group in outcome.short for row in group.rows) == np.flatnonzero(is_open).tolist()
    assert all(each.easing.saving <= group.cost for group in outcome.short for each in group.totals if each.easing)


@pytest.mark.slow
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


@pytest.mark.slow
def test_runs_with_a_minimum_are_covered_by_moving_blocks(airline, monkeypatch):
    machine, chosen = airline(people=12, least_run=3), Settings(iterations=10, method="anneal")
    blocks = solve(machine, chosen)
    monkeypatch.setattr(Annealing, "_needs_blocks", lambda *_: False)
    singles = solve(machine, chosen)
    assert_sound(machine, blocks)
    assert sum(missing(machine, blocks.rosters)) < sum(missing(machine, singles.rosters))


@pytest.mark.slow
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


@pytest.mark.slow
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
    start[0] += start[1]
    solve(machine, Settings(iterations=0), start, seen.append)
    assert seen[0].rosters == good.rosters


@pytest.mark.slow
@settings(max_examples=25, deadline=None)
@given(random=randoms)
def test_a_start_is_kept_whole_where_its_surplus_has_a_price(random):
    machine, seen = surplus_machine(random, 6), []
    options = (legal_rosters(machine.program, machine.data, crew) for crew in range(machine.data.crew_count))
    start = [list(max(legal, key=len, default=())) for legal in options]
    assert_sound(machine, solve(machine, Settings(iterations=0, solver="highs"), start, seen.append))
    assert seen[0].rosters == start


def test_progress_comes_on_the_calling_thread_and_a_stop_keeps_the_best(airline):
    machine, seen, threads = airline(least_credit=84 * HOUR), [], set()

    def note(now):
        threads.add(threading.get_ident())
        seen.append(now)

    outcome = solve(
        machine, Settings(time_limit=3600, method="anneal"), None, note, lambda: seen and seen[-1].iterations > 1
    )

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
