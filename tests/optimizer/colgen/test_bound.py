import itertools
from random import Random

import numpy as np
import pytest

from generator.base.halt import Halt
from generator.graph.path_graph import Graph
from generator.master.bound import lagrangian_bound, prove
from generator.master.branching import apply_decisions
from generator.master.roster_bundle import RosterBundle
from generator.master.rounds import improve
from generator.network.build import build_network
from generator.pricing.pricer import Pricer
from optimizer.colgen.diving import BARRED, REQUIRED
from optimizer.colgen.initial_bundles import first_bundle
from optimizer.colgen.lagrangian import relax
from optimizer.colgen.pricing_context import PricingContext
from optimizer.settings import PRICINGS, Settings
from optimizer.solve import solve
from support.contracts import contract_machine
from support.optimum import any_machine, assert_sound, best_by_brute_force
from support.patterns import pattern_machine
from support.plans import legal_rosters
from support.surplus import surplus_machine


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_never_exceeds_the_optimum(seed):
    bounded = tight = 0
    for number in range(100 * seed, 100 * seed + 45):
        machine = any_machine(number)
        chosen = Settings(iterations=3, method="relax,dive,reoptimise", pricing=PRICINGS[number % 4], solver="highs")
        outcome = solve(machine, chosen)
        assert_sound(machine, outcome)
        unrostered, optimum = best_by_brute_force(machine)
        assert outcome.bound is None or (not unrostered and outcome.bound <= optimum)
        assert outcome.stopped != "optimal" or unrostered or outcome.cost == optimum
        bounded, tight = bounded + (outcome.bound is not None), tight + (outcome.bound == optimum)
    assert bounded > 20
    assert tight > 15


@pytest.mark.slow
@pytest.mark.parametrize("width", [0, 2, 500])
def test_the_bound_holds_however_narrow_the_networks_are(width, monkeypatch):
    monkeypatch.setattr("optimizer.colgen.network_cache.WIDEST", width)
    bounded = relaxed = 0
    for number in range(10):
        machine = pattern_machine(Random(100 * width + number), 7)
        outcome = solve(machine, Settings(iterations=2, method="relax,dive"))
        assert_sound(machine, outcome)
        unrostered, optimum = best_by_brute_force(machine)
        assert outcome.bound is None or (not unrostered and outcome.bound <= optimum)
        bounded += outcome.bound is not None
        relaxed += outcome.bound is not None and bool(outcome.relaxed)
    assert bounded > 4
    assert bool(relaxed) == (width < 500)


@pytest.mark.slow
def test_any_duals_give_a_bound():
    checked = 0
    for number in range(40):
        random = Random(number)
        machine = contract_machine(random, 6) if number % 2 else surplus_machine(random, 6)
        graph, (unrostered, optimum) = Graph(machine), best_by_brute_force(machine)
        built = [build_network(graph, crew, 500) for crew in range(graph.crew_count)]
        if unrostered or not all(each.bounded for each in built):
            continue
        duals = np.array([random.uniform(-60, 90) for _ in range(graph.free_count)])
        everyone, tasks = list(range(len(built))), np.arange(len(duals))
        bundle = RosterBundle(graph, everyone, built, tasks, machine.data.shortfall, duals, step=1, seed=0)
        assert lagrangian_bound(bundle) == -np.inf
        assert all(prove(bundle, Pricer(graph), person, 10**6) for person in everyone)
        assert -np.inf < lagrangian_bound(bundle) <= optimum + 1e-6
        checked += 1
    assert checked > 20


@pytest.mark.slow
def test_pricing_keeps_to_the_branches():
    narrowed = 0
    for number in range(60):
        random = Random(number)
        machine = contract_machine(random, 9, people=1)
        graph, need = Graph(machine), machine.data.shortfall
        duals = np.array([random.uniform(0, 20) for _ in need])
        bundle = RosterBundle(graph, [0], [build_network(graph, 0, 500)], np.arange(9), need, duals, step=1e-9, seed=0)
        legal = legal_rosters(machine.program, machine.data, 0)
        for mark, task in zip((BARRED, REQUIRED, BARRED, REQUIRED), random.sample(range(9), 4), strict=True):
            bundle.decisions[0, task] = mark
            apply_decisions(bundle)
            legal = {tasks: cost for tasks, cost in legal.items() if (task in tasks) == (mark == REQUIRED)}
            improve(bundle, Pricer(graph), 1, method="labelling", effort=10**6)
            values = bundle.reduced_costs()[0]
            assert {bundle.roster(0, slot) for slot in np.flatnonzero(np.isfinite(values))} <= set(legal)
            best = min((cost - duals[list(tasks)].sum() for tasks, cost in legal.items()), default=np.inf)
            assert values.min() == pytest.approx(best, abs=1e-3)
            narrowed += bool(legal)
    assert narrowed > 60


@pytest.mark.slow
def test_the_duals_come_to_the_bound_of_the_linear_program():
    from scipy.optimize import linprog

    compared = 0
    for number in range(20):
        machine = contract_machine(Random(number), 9, people=3)
        options = [legal_rosters(machine.program, machine.data, crew) for crew in range(3)]
        if not all(options):
            continue
        columns = [(crew, tasks, cost) for crew, legal in enumerate(options) for tasks, cost in legal.items()]
        rows = np.array(
            [[crew == n for n in range(3)] + [t in tasks for t in range(9)] for crew, tasks, _ in columns]
        ).T
        slack, costs = np.eye(12)[:, 3:], [[cost for *_, cost in columns], machine.open_cost]
        slacks = [slack] if machine.surplus_cost is None else [slack, -slack]
        costs += [] if machine.surplus_cost is None else [machine.surplus_cost]
        need = machine.data.shortfall
        relaxed = linprog(list(itertools.chain(*costs)), A_eq=np.hstack([rows, *slacks]), b_eq=[1, 1, 1, *need])
        graph = Graph(machine)
        built = [build_network(graph, crew, 500) for crew in range(3)]
        bundle = RosterBundle(graph, [0, 1, 2], built, np.arange(9), need, np.zeros(9), step=5, seed=0)
        improve(bundle, Pricer(graph), 300, method="labelling", effort=10**6, enough=1e-7)
        assert all(prove(bundle, Pricer(graph), person, 10**6) for person in range(3))
        assert lagrangian_bound(bundle) == pytest.approx(relaxed.fun, abs=0.05)
        compared += 1
    assert compared > 10


@pytest.mark.slow
def test_threads_that_share_rounds_come_to_the_same_bound(airline):
    machine = airline(people=12)
    graph, bounds = Graph(machine), set()
    built = [build_network(graph, crew, 500) for crew in range(12)]
    for threads in (1, 3):
        bundle = first_bundle(graph, list(range(12)), built, np.arange(graph.free_count), machine.data.shortfall, 0)
        context, none = PricingContext(graph, Halt(), "auto", threads=threads), np.zeros_like(bundle.need)
        relaxation = relax(bundle, context, 500, 0, from_nothing=True, left_open=none)
        assert bundle.people["weights"].sum(axis=1) == pytest.approx(1)
        bounds.add(relaxation.cut.least(bundle.need))
    assert len(bounds) == 1
    assert None not in bounds


@pytest.mark.slow
def test_the_search_stops_when_the_gap_closes(airline):
    machine, seen = airline(people=12, bases=2), []
    outcome = solve(machine, Settings(iterations=500), on_progress=seen.append)
    assert_sound(machine, outcome)
    assert (outcome.stopped, outcome.bound, outcome.relaxed) == ("optimal", outcome.cost, ())
    assert all(now.bound is None or now.bound <= outcome.cost for now in seen)


@pytest.mark.slow
@pytest.mark.parametrize("methods", [["construct", "relax", "anneal"], "dive, branch", ("anneal", "reoptimise")])
def test_methods_run_in_the_order_given(airline, methods):
    machine = airline(people=10, most_credit=96 * 60)
    outcome = solve(machine, Settings(iterations=6, method=methods, solver="highs"))
    assert_sound(machine, outcome)
    assert outcome.bound <= outcome.cost < solve(machine, Settings(method="construct")).cost
