"""Walks that go on from a kept trail, against walks from the beginning."""

from random import Random

import numpy as np
import pytest

from generator.annealing.anneal import anneal
from generator.graph.evaluate import evaluate, insertions
from generator.graph.path_graph import Graph
from rave.compiler import compile_text
from rave.machine import Machine, build_together
from support.plans import tiny_plan
from support.programs import HEAD
from support.surplus import missing

# Every entry of every part of the trail shows in the cost: logs of legs, of duties and of groups, and the chain.
RULES = """
level block in blocks = runs of days where any(day.activities)
rule busy: for w in windows(3 days): sum(overlap(d, w) for d in duties) <= 60:00
cost flown: sum(minutes(sum(overlap(l, w) for l in legs)) for w in windows(2 days))
cost rested: sum(minutes(longest_rest(span(a.start - 50:00, a.start), activities earlier than a)) for a in activities)
cost blocked: sum(count(x in blocks earlier than b where x.end > b.start - 72:00) for b in blocks)
cost outdone: count(a in activities where any(b in activities where b.points > a.points))
cost open_time per open activity: 2000
"""


@pytest.mark.slow
def test_a_roster_costs_the_same_however_much_of_it_was_walked_before():
    program = compile_text(HEAD + RULES)
    build_together([program], ("-O0",))
    longest = 0
    for seed in range(25):
        graph = Graph(Machine(program, tiny_plan(Random(seed), 30)))
        crew = list(range(graph.crew_count))
        guide = np.where(graph.everyone(), 0, np.inf).astype(np.float32)
        rosters = [evaluate(graph, person, ()) for person in crew]
        for turn in range(4):
            short = np.array(missing(graph.machine, [roster.tasks for roster in rosters]), dtype=np.int64)
            options = {"temperature": 1000, "moves": 200, "guided": False, "blocks": turn % 2, "seed": turn}
            rosters = anneal(graph, crew, rosters, short, guide, **options).rosters
            for person, roster in enumerate(rosters):
                assert roster == evaluate(graph, person, roster.tasks)
                held = roster.tasks[::2]
                if evaluate(graph, person, held):
                    tried = insertions(graph, person, held, range(graph.free_count))
                    for task, cost, status in zip(*tried, strict=True):
                        afresh = evaluate(graph, person, [*held, task])
                        assert (cost, status) == (afresh.cost, afresh.status)
                longest = max(longest, len(roster.tasks))
    assert longest >= 6
