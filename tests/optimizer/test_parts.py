import numpy as np

from generator.graph import Graph
from optimizer.parts import deal, independent_parts


def test_bases_that_share_no_task_are_parts_with_the_largest_first(airline):
    machine = airline(people=7, bases=3)
    parts = independent_parts(Graph(machine))
    assert [part.crew for part in parts] == [[0, 3, 6], [1, 4], [2, 5]]
    for part in parts:
        own = machine.data.tasks["base"] == machine.data.crew["base"][part.crew[0]]
        assert part.tasks.tolist() == np.flatnonzero(own).tolist()


def test_batches_keep_to_their_groups_and_each_place_goes_to_one_that_might_fill_it(airline):
    graph, groups = Graph(airline(people=9, bases=3)), [[0, 1, 2, 3, 4], [5, 6, 7, 8]]
    places = np.repeat(np.arange(graph.free_count), 2)
    batches = deal(graph, groups, places, 2, np.random.default_rng(0))
    assert sorted(crew for batch in batches for crew in batch.crew) == list(range(9))
    assert sorted(np.concatenate([batch.places for batch in batches])) == places.tolist()
    for batch in batches:
        assert len(batch.crew) <= 2
        assert any(set(batch.crew) <= set(group) for group in groups)
        assert graph.possible(batch.crew)[batch.places].all()
