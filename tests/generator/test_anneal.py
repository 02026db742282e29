from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from generator.anneal import anneal
from generator.evaluate import evaluate

randoms = st.randoms(use_true_random=True)


def walk(graph, random, temperature):
    """Short runs one after another, under a guide that is nonsense. Yields the rosters before and after."""
    crew = list(range(graph.crew_count))
    needs = Counter(dict(enumerate(graph.machine.data.tasks["open"][: graph.free_count].tolist())))
    guide = np.array(
        [[random.randint(-9, 9) if can else np.inf for can in graph.possible([c])] for c in crew],
        dtype=np.float32,
    )
    before = [evaluate(graph, person, ()) for person in crew]
    for _ in range(6):
        places = list((needs - Counter(task for roster in before for task in roster.tasks)).elements())
        options = {"guided": random.random() < 0.5, "seed": random.getrandbits(64), "moves": 300}
        after = anneal(graph, crew, before, places, guide, temperature=temperature, **options).rosters
        assert Counter(task for roster in after for task in roster.tasks) <= needs
        yield before, after
        before = after


@settings(max_examples=200, deadline=None)
@given(randoms)
def test_rosters_kept_move_by_move_equal_rosters_evaluated_afresh(draw_graph, random):
    graph = draw_graph(random, most_activities=30)
    for before, after in walk(graph, random, random.choice([3, 1e3, 1e9])):
        assert after == [evaluate(graph, crew, roster.tasks) for crew, roster in enumerate(after)]
        assert all(new.legal for old, new in zip(before, after, strict=True) if old.legal)


@settings(max_examples=100, deadline=None)
@given(randoms)
def test_with_no_heat_the_cost_of_legal_rosters_never_rises(draw_graph, random):
    graph = draw_graph(random, most_activities=30)

    def cost(rosters):
        return sum(roster.cost - graph.machine.open_cost[list(roster.tasks)].sum() for roster in rosters)

    for before, after in walk(graph, random, temperature=0):
        assert cost(after) <= cost(before) or not all(roster.legal for roster in before)
