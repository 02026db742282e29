import math
from functools import partial
from random import Random

import numpy as np
import pytest

from generator.graph.path_graph import Graph
from generator.network.build import build_network
from generator.pricing.pricer import METHODS, Pricer
from rave.compiler import compile_text
from rave.machine import Machine
from support.contracts import contract_machine
from support.patterns import pattern_machine
from support.plans import legal_rosters, tiny_plan
from support.scarcity import scarce_machine
from support.sketch import plan


def cases(draw_graph, seed, count):
    """Generated programs, which are mostly too rich for a network, and contracts that one holds whole."""
    for number in range(count):
        random = Random(seed * 1000 + number)
        draw_machine = contract_machine if number % 6 else pattern_machine
        graph = draw_graph(random, 8) if number % 2 else Graph(draw_machine(random, 9))
        for crew in range(graph.crew_count):
            yield random, graph, crew, legal_rosters(graph.machine.program, graph.machine.data, crew)


def draw_duals(random, graph):
    scale = random.choice([3, 50, 5000])
    return np.array(
        [random.choice([-math.inf, *(random.uniform(-scale, 2 * scale),) * 6]) for _ in range(graph.free_count)]
    )


def value_of(legal, duals):
    values = {tasks: cost - duals[list(tasks)].sum() for tasks, cost in legal.items()}
    return {tasks: value for tasks, value in values.items() if value < math.inf}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_exact_pricing_finds_the_best_rosters_of_brute_force(draw_graph, seed):
    priced = 0
    for random, graph, crew, legal in cases(draw_graph, seed, 24):
        built, pricer = build_network(graph, crew, random.choice([1, 2, 500, 500])), Pricer(graph)
        for method in METHODS:
            duals, keep = draw_duals(random, graph), random.choice([1, 1, 3])
            values = value_of(legal, duals)
            found = pricer.price(
                built.network, crew, duals, method=method, keep=keep, oracle=True, bounded=built.bounded
            )
            best = sorted(values.values())[:keep]
            assert found.reduced_costs == pytest.approx(best, abs=1e-3)
            assert [values[tasks] for tasks in found.rosters] == pytest.approx(best, abs=1e-3)
            assert found.bound == pytest.approx(best[0] if best else math.inf, abs=1e-3)
            priced += len(best)
    assert priced > 100


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_network_has_every_legal_roster_and_if_whole_no_other(draw_graph, seed):
    whole = relaxed = 0
    for random, graph, crew, legal in cases(draw_graph, seed + 10, 24):
        built = build_network(graph, crew, random.choice([1, 500, 500]))
        found = Pricer(graph).price(built.network, crew, np.zeros(graph.free_count), keep=600)
        paths = dict(zip(found.rosters, found.reduced_costs, strict=True))
        assert set(paths) >= set(legal)
        for tasks, cost in legal.items():
            assert paths[tasks] <= cost or not built.bounded
            assert not built.exact_costs or (paths[tasks] == cost and math.gcd(cost, built.unit) == built.unit)
        extra = [graph.machine.interpreter.check(crew, tasks) for tasks in set(paths) - set(legal)]
        assert built.relaxed or all(any(each.fault for each in verdict.violations) for verdict in extra)
        whole, relaxed = whole + (not built.relaxed and len(legal) > 1), relaxed + bool(built.relaxed and extra)
    assert whole > 5
    assert relaxed > 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_however_little_effort_is_allowed(seed):
    cut_short = 0
    for number in range(25):
        random = Random(seed * 1000 + number)
        graph = Graph(contract_machine(random, 60, days=14))
        built, pricer = build_network(graph, 0, 500), Pricer(graph)
        duals = draw_duals(random, graph)
        exact = [pricer.price(built.network, 0, duals, method=method) for method in ("labelling", "depth_first")]
        judged = pricer.price(built.network, 0, duals, oracle=True)
        assert exact[1].reduced_costs == pytest.approx(exact[0].reduced_costs)
        assert built.relaxed or judged.reduced_costs == pytest.approx(exact[0].reduced_costs)
        best = exact[0].reduced_costs[0] if exact[0].reduced_costs else math.inf
        for method in METHODS:
            found = pricer.price(built.network, 0, duals, method=method, effort=2)
            assert found.bound - 1e-9 <= best <= min(found.reduced_costs, default=math.inf) + 1e-3
            cut_short += found.bound < best - 0.01
    assert cut_short


@pytest.mark.slow
@pytest.mark.parametrize("excess", ["(count(activities) - 4)", "(2 - count(activities))"])
def test_a_label_whose_arithmetic_would_overflow_dominates_none(excess):
    """Fewer tasks are never worse for these rules, or more, until the product is too large to be worked out."""
    rule = f"rule r: {excess} * 1000000000 * 1000000000 <= 0"
    machine = Machine(compile_text(rule), plan(*(f"{day} 08:00 - {day} 12:00" for day in range(1, 7))))
    graph, random = Graph(machine), Random(0)
    network, legal = build_network(graph, 0, 100).network, legal_rosters(machine.program, machine.data, 0)
    assert 0 < len(legal) < 2**6
    for _ in range(300):
        duals = np.array([random.choice([-50, -3, -1, 1, 3, 40, 100]) for _ in range(6)])
        best = min(value_of(legal, duals).values())
        assert Pricer(graph).price(network, 0, duals, oracle=True).bound == pytest.approx(best, abs=1e-3)


def test_people_with_the_same_data_have_the_same_network():
    graph = Graph(contract_machine(Random(1), 30, alike=True))
    digests = [build_network(graph, crew, 500).network.digest() for crew in range(graph.crew_count)]
    other = Graph(contract_machine(Random(2), 30, alike=True))
    assert len(digests) > 1
    assert set(digests) == {digests[0]} != {build_network(other, 0, 500).network.digest()}


def test_duals_must_fit_the_graph(programs):
    graph = Graph(Machine(programs[0], tiny_plan(Random(0))))
    with pytest.raises(ValueError, match="free tasks"):
        Pricer(graph).price(build_network(graph, 0, 50).network, 0, np.zeros(graph.free_count + 1))


@pytest.mark.slow
@pytest.mark.parametrize("window", [999 * 60, 1000])
def test_listing_by_sidetracks_lands_on_a_limit_as_exact_labelling_does(window):
    """Each minute is worth much, so the best roster is one of many that the completion bounds cannot tell apart."""
    cut_short = 0
    for number in range(25):
        random = Random(number)
        parameters = {"guarantee": random.choice([0, 1500]), "days_off_cost": random.choice([0, 300])}
        graph = Graph(scarce_machine(random, 6, 30, shortage=0.1, most_in_three_days=window, **parameters))
        built, pricer = build_network(graph, 0, 500), Pricer(graph)
        tasks = graph.machine.data.tasks
        duals = 20 * (tasks["end"] - tasks["start"])[:30] + np.array([random.uniform(0, 80) for _ in range(30)])
        price = partial(pricer.price, built.network, 0, duals, oracle=window < 9999, keep=random.choice([1, 4]))
        exact = price(method="labelling")
        for method in ("sidetracks", "thorough", "auto"):
            assert price(method=method).reduced_costs == pytest.approx(exact.reduced_costs)
            for effort in (3, 20, 100, 500):
                found = price(method=method, effort=effort)
                assert found.bound - 1e-6 <= exact.reduced_costs[0] <= min(found.reduced_costs, default=math.inf) + 1e-6
                cut_short += found.bound < exact.reduced_costs[0] - 0.01
    assert cut_short > 50


@pytest.mark.slow
@pytest.mark.parametrize("others", ["5:00 * count(activities)", "5:00 * count(activities), 14:00"])
@pytest.mark.parametrize("width", [1, 500])
def test_the_greatest_of_several_totals_costs_at_least_the_first_in_any_network(others, width):
    program = compile_text(f"cost pay: 2 * minutes(max(sum(a.length for a in activities), {others}))")
    machine = Machine(program, plan(*(f"{day} 08:00 - {day} {9 + day}:{day}0" for day in range(1, 6))))
    graph = Graph(machine)
    built, legal = build_network(graph, 0, width), legal_rosters(program, machine.data, 0)
    found = Pricer(graph).price(built.network, 0, np.zeros(5), keep=50)
    assert built.bounded
    assert built.exact_costs or (width, others[-5:]) == (1, "14:00")
    assert set(found.rosters) == set(legal)
    for tasks, cost in zip(found.rosters, found.reduced_costs, strict=True):
        worked = sum(machine.data.tasks["end"][task] - machine.data.tasks["start"][task] for task in tasks)
        assert 2 * worked <= cost <= legal[tasks]
        assert cost == legal[tasks] or not built.exact_costs
