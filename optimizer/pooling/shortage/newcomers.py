"""How many more people could take the open work as it stands, whatever rules have kept it open."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from generator.graph.evaluate import insertions
from optimizer.core.solution import Solution
from rave.plan.data import Column

# With more open places than this, counting would take too long.
MOST_PLACES = 1000


def newcomers_for(best: Solution, crew: Sequence[int], rows: Column) -> int | None:
    """Deal the open places of these rows to copies of these people, each of whom takes in turn all that still fits.

    It is None if someone could add one of them to the roster that they have, since people are then not what is lacking.
    """
    graph = best.graph
    row_of = graph.master_rows.row_of
    missing = np.zeros_like(best.missing)
    missing[rows] = best.missing[rows]
    tasks = np.flatnonzero(missing[row_of] > 0)
    if missing.sum() > MOST_PLACES:
        return None
    if any((insertions(graph, person, best.rosters[person].tasks, tasks)[2] == 0).any() for person in crew):
        return None

    offers = {person: insertions(graph, person, (), tasks)[0] for person in crew}
    count = 0
    while missing.any():
        person = max(crew, key=lambda person: np.count_nonzero(missing[row_of[offers[person]]]))
        roster: list[int] = []
        fitting = offers[person]
        while len(fitting := fitting[missing[row_of[fitting]] > 0]):
            roster.append(int(fitting[0]))
            missing[row_of[roster[-1]]] -= 1
            fitting = insertions(graph, person, roster, fitting[1:])[0]
        if not roster:
            return None
        count += 1
    return count
