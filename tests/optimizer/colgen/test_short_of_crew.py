"""Plans with more work than their people can do: the pooled relaxation, the levels of open work, and the sweeps."""

import itertools
import math
from functools import cache
from random import Random

import numpy as np
import pytest

from generator.graph.master_rows import MasterRows
from optimizer.colgen.initial_bundles import first_bundle
from optimizer.colgen.lagrangian import prove_further, relax
from optimizer.colgen.network_cache import NetworkCache
from optimizer.colgen.open_levels import Cut, OpenLevels, rounded_up
from optimizer.colgen.open_work import OpenWork
from optimizer.colgen.pooled_start import pooled_start
from optimizer.colgen.pricing_context import PricingContext
from optimizer.colgen.sweeps import sweep
from optimizer.core.run import Run
from optimizer.settings import Settings
from optimizer.solve import solve
from support.optimum import any_machine, assert_sound, best_by_brute_force
from support.scarcity import scarce_machine


def prepared(machine):
    """The run, and the one component with its networks. None unless everyone is in it and has a path."""
    run = Run(machine, Settings(iterations=1, threads=1))
    run.prepare()
    if len(run.components) != 1 or len(run.components[0].crew) != run.graph.crew_count:
        return None
    component = run.components[0]
    networks = NetworkCache(run).of(component.crew)
    return None if any(each.network.empty for each in networks) else (run, component, networks)


def context_of(run):
    return PricingContext(run.graph, run.halt, "auto")


def root_of(run, component, networks, pooled, rounds=100):
    need = run.best.without(component.crew)
    bundle = first_bundle(run.graph, component.crew, networks, component.rows, need, 0, pooled)
    return relax(bundle, context_of(run), rounds, 0, from_nothing=True, left_open=np.zeros_like(need))


def test_the_levels_give_the_bound_of_trying_every_choice_of_open_work():
    above_each_cut = 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        prices = random.choice([10, 20, 30, 70] if seed % 2 else [0, 1003, 2500, 7001], 5)
        need = random.integers(0, 3, 5)
        levels = OpenLevels(MasterRows(prices), np.arange(5), need, expected=random.choice([0, prices.sum()]))
        cuts = [Cut(random.uniform(0, 200), random.uniform(-60, 60, 5), 1, frozenset([k])) for k in range(3)]
        for cut in cuts:
            levels.add(cut)

        by_level = {}
        for choice in map(np.array, itertools.product(*(range(each + 1) for each in need))):
            by_level.setdefault(min(levels.level_of(choice), levels.top), []).append(choice)
        naive = {level: max(min(map(cut.at, choices)) for cut in cuts) for level, choices in by_level.items()}
        assert {level: least for level, least in enumerate(levels.least) if least < math.inf} == pytest.approx(naive)
        assert levels.bound() == (rounded_up(min(naive.values()), 1), {0, 1, 2})
        above_each_cut += levels.bound()[0] > max(cut.least(need) for cut in cuts)
        for level in by_level.keys() - {levels.top}:
            chosen = levels.best_to_leave_open(int(level), np.zeros(5))
            assert levels.level_of(chosen) == level
            assert (chosen <= need).all()
    assert above_each_cut > 15


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["scarce", "any"])
def test_no_cut_and_no_level_lies_above_the_optimum(kind):
    """With the pooled cuts, the root, a markup, and a trial of every level that is offered."""
    checked = raised = 0
    for number in range(45):
        machine = scarce_machine(Random(number), people=2, tasks=7) if kind == "scarce" else any_machine(number)
        unrostered, optimum = best_by_brute_force(machine)
        if unrostered or not (found := prepared(machine)):
            continue
        run, component, networks = found
        rows, need = run.graph.master_rows, run.best.without(component.crew)
        beyond_choice = run.best.cost() - run.best.standing(component).cost
        start = pooled_start(component, component.crew, networks, need, context_of(run))
        root = root_of(run, component, networks, start.solution)
        if not root.cut:
            continue
        open_work = OpenWork(rows, component.tasks, need)
        open_work.expect(root.open_places(rows), is_the_master=True)
        bounds = [open_work.add(cut)[0] for cut in [*start.cuts, root.cut]]
        for _ in range(4):
            if trial := open_work.next_trial(10**12, 0):
                bundle = root.bundle.with_need(need - trial.left_open, trial.markup, 0)
                master = relax(bundle, context_of(run), 50, 0, from_nothing=True, left_open=trial.left_open)
                bounds.append(open_work.add(prove_further(master, context_of(run)).cut)[0])
        assert max(bounds) + beyond_choice <= optimum
        checked += 1
        raised += max(bounds) > root.cut.least(need)
    assert checked > 15
    assert raised > 10 or kind == "any"


@cache
def short_month():
    return scarce_machine(Random(1), people=12, tasks=70, shortage=0.05, days_off_cost=0)


@pytest.mark.slow
def test_the_pooled_duals_prove_the_bound_of_pooling_the_hours():
    machine = short_month()
    run, component, networks = prepared(machine)
    tasks = machine.data.tasks
    hours = (tasks["end"] - tasks["start"])[: run.graph.free_count]
    prices, most = np.array(machine.open_cost), 12 * machine.data.source.parameters["most"]
    simple = max(np.minimum(prices, rate * hours).sum() - rate * most for rate in prices / hours)
    assert simple > 0

    need = run.best.without(component.crew)
    start = pooled_start(component, component.crew, networks, need, context_of(run))
    assert start.cuts[0].least(need) >= simple - 1e-6


@pytest.mark.slow
def test_steps_along_the_axes_find_the_price_of_a_resource_from_far_off():
    run, component, networks = prepared(short_month())
    need = run.best.without(component.crew)
    pooled = pooled_start(component, component.crew, networks, need, context_of(run)).solution
    root = root_of(run, component, networks, pooled)

    def bound_from_half(is_held):
        bundle = root.bundle.copy(0)
        for name in ("centre", "unprojected"):
            bundle.dual_rows[name] /= 2
        bundle.duals[:] = np.minimum(bundle.dual_rows["unprojected"], bundle.dual_rows["upper"])
        bundle.axes["is_held"] = is_held
        return relax(bundle, context_of(run), 60, 0, from_nothing=False, left_open=root.left_open).cut.least(need)

    best = root.cut.least(need)
    assert bound_from_half(is_held=False) > 0.97 * best
    assert bound_from_half(is_held=True) < 0.9 * best


@pytest.mark.slow
def test_a_short_month_gets_a_close_bound():
    outcome = solve(short_month(), Settings(iterations=25, solver="highs"))
    assert_sound(short_month(), outcome)
    assert 0.97 * outcome.cost <= outcome.bound <= outcome.cost


@pytest.mark.slow
def test_sweeps_give_legal_rosters_that_fit_and_are_mostly_the_best():
    swept = best = 0
    for number in range(2, 90, 3):  # those with a surplus
        machine = any_machine(number)
        unrostered, optimum = best_by_brute_force(machine)
        if unrostered or not (found := prepared(machine)):
            continue
        run, component, networks = found
        root = root_of(run, component, networks, None)
        rosters = sweep(root, run.best, component, context_of(run), np.random.default_rng(number)).rosters
        solution = run.best.copy()
        solution.assign_all(list(rosters), list(rosters.values()))
        assert solution.master_rows.fits(component.tasks, solution.missing[component.tasks])
        for crew, roster in rosters.items():
            verdict = machine.interpreter.check(crew, roster.tasks)
            assert (verdict.legal, verdict.cost) == (True, roster.cost)
        swept += 1
        best += solution.cost() == optimum
    assert swept > 10
    assert best > 0.7 * swept


@pytest.mark.slow
def test_sweeps_that_overlap_do_not_keep_the_first_dive_waiting():
    """Without a time limit several jobs are always under way, and the sweeps before a first dive are no iterations."""
    swept = 0
    for number in range(2, 60, 3):
        machine = any_machine(number)
        calls = itertools.count()
        settings = Settings(iterations=3, method="reoptimise", solver="highs")
        outcome = solve(machine, settings, should_stop=lambda calls=calls: next(calls) > 5000)
        assert outcome.stopped != "interrupted"
        swept += outcome.stopped == "iterations"
    assert swept
