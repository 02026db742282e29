"""Networks against brute force, at widths that leave out nothing, some and nearly all."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from generator.graph.path_graph import Graph
from generator.network.build import build_network
from generator.pricing.pricer import Pricer
from rave.machine import Machine
from support.contracts import contract_data
from support.patterns import PATTERNS, patterns
from support.plans import legal_rosters

WIDE = 500


def paths_of(graph, built, crew):
    found = Pricer(graph).price(built.network, crew, np.zeros(graph.free_count), keep=2**graph.free_count)
    return dict(zip(found.rosters, found.reduced_costs, strict=True))


def names_of(graph, built):
    return {graph.machine.names[number] for number in built.relaxed}


def long_plan(which, days, activities_a_day=4):
    """Nobody in it has fixed activities, and every weight is positive."""
    data = contract_data(Random(3), activities_a_day * days, days, people=1, alike=True)
    assert data.source.parameters["weight"] > 0
    return Graph(Machine(patterns()[which], data))


@pytest.mark.slow
@pytest.mark.parametrize("which", range(len(PATTERNS)))
def test_a_network_has_every_legal_roster_at_no_more_than_its_cost_and_if_wide_is_exact(which):
    seen = Counter()
    for number in range(12):
        random = Random(100 * which + number)
        machine = Machine(patterns()[which], contract_data(random, 8, days=random.choice([5, 8, 11])))
        graph = Graph(machine)
        for crew in range(graph.crew_count):
            legal = legal_rosters(machine.program, machine.data, crew)
            assert paths_of(graph, build_network(graph, crew, WIDE), crew) == legal
            for width in (0, 1, 2, 3):
                built = build_network(graph, crew, width)
                paths = paths_of(graph, built, crew)
                assert set(paths) >= set(legal)
                assert not built.bounded or all(paths[tasks] <= cost for tasks, cost in legal.items())
                assert not built.exact_costs or all(paths[tasks] == cost for tasks, cost in legal.items())
                assert built.relaxed or paths == legal
                seen["weaker"] += built.bounded and paths != legal
            seen["choices"] += len(legal) > 5
    assert seen["weaker"] > 2
    assert seen["choices"] > 10


@pytest.mark.slow
def test_any_families_may_be_left_out():
    bounded = 0
    for number in range(30):
        random = Random(number)
        machine = Machine(random.choice(patterns()), contract_data(random, 7, people=1))
        graph, count = Graph(machine), len(machine.form.rcsp.families)
        built = build_network(graph, 0, WIDE, frozenset(random.sample(range(count), count // 3)))
        paths = paths_of(graph, built, 0)
        for tasks, cost in legal_rosters(machine.program, machine.data, 0).items():
            assert paths[tasks] <= cost or not built.bounded
        bounded += built.bounded
    assert bounded > 10


@pytest.mark.slow
@pytest.mark.parametrize("which", [0, 1])
def test_a_long_plan_needs_no_wider_a_network_than_a_short_one(which):
    """No count of days or earlier task may be remembered for longer than it matters."""
    graph = long_plan(which, days=200)
    assert not build_network(graph, 0, 50).relaxed


@pytest.mark.slow
def test_costs_are_left_out_before_hard_rules_and_term_by_term():
    graph = long_plan(0, days=30)
    families = graph.machine.form.rcsp.families
    terms = {number for number, each in enumerate(families) if graph.machine.names[each.numbers[0]] == "same_sort"}
    networks = [build_network(graph, 0, width) for width in range(1, 30)]
    rules = {rule.name for rule in graph.machine.program.rules}
    with_every_rule = [built for built in networks if rules.isdisjoint(names_of(graph, built))]
    assert any(built.relaxed for built in with_every_rule)
    assert with_every_rule == networks[-len(with_every_rule) :]
    assert any(set() < terms & built.dropped < terms for built in networks)
    assert not networks[-1].relaxed


@pytest.mark.slow
def test_a_total_of_each_week_that_takes_few_values_is_no_resource():
    graph = long_plan(0, days=30)
    built = build_network(graph, 0, WIDE)
    assert not built.relaxed
    assert built.network.resource_count == 0
