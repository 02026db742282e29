"""What the rules say of one roster, and of that roster with one task more."""

from generator.graph.path_graph cimport Graph, is_possible
from generator.graph.walk cimport Evaluation, is_path, joins, keep_trail, kept_trail_size, resume, slot_size, walk
from rave.abi cimport i64

import numpy as np

from generator.base.roster import Roster


def evaluate(Graph graph not None, i64 crew, tasks):
    """The roster of these free tasks, or None if the path graph or the possible set rules it out."""
    held = graph.checked(crew, tasks)
    cdef i64 count = len(held)
    cdef i64[::1] chain = np.append(held, 0)
    if not is_path(graph, crew, &chain[0], count):
        return None
    cdef i64[::1] slots = np.zeros((count + 2) * slot_size(graph), dtype=np.int64)
    cdef i64[::1] trail = np.zeros(graph.table.trail_size + 1, dtype=np.int64)
    cdef Evaluation result = walk(graph, crew, &chain[0], count, 0, NULL, &slots[0], &trail[0])
    return Roster(tuple(held.tolist()), result.cost, result.status)


def insertions(Graph graph not None, i64 crew, tasks, candidates):
    """Try each candidate alone in the roster of `tasks`, which must be a path of the graph.

    Returns three arrays: the candidates with which every step passes, in time order, and the cost and
    the status of the roster with each. A status other than 0 marks a roster that is not yet complete.
    """
    held = graph.checked(crew, tasks)
    cdef i64 count = len(held), place = 0, found = 0, k, task, known
    cdef const i64[::1] tried = graph.checked(crew, candidates)
    cdef i64[::1] chain = np.append(held, 0)
    if not is_path(graph, crew, &chain[0], count):
        raise ValueError("tasks must be a path of the graph")
    # The slots of the roster as it is, and those of each trial.
    cdef i64[:, ::1] slots = np.zeros((2, (count + 3) * slot_size(graph)), dtype=np.int64)
    cdef i64[::1] trail = np.zeros(graph.table.trail_size + 1, dtype=np.int64)
    table = np.empty((3, len(tried)), dtype=np.int64)
    cdef i64[::1] passed = table[0], costs = table[1], statuses = table[2]
    cdef Evaluation result = walk(graph, crew, &chain[0], count, 0, NULL, &slots[0, 0], &trail[0])
    cdef bint can_resume = result.viable  # otherwise the slots are not all written
    cdef i64[::1] kept = np.zeros(kept_trail_size(graph), dtype=np.int64)
    if can_resume:
        keep_trail(graph, count, &slots[0, 0], &trail[0], &kept[0])

    # The chain has a gap at `place`, which moves right as the candidates get later.
    chain = np.append(0, held)
    with nogil:
        for k in range(tried.shape[0]):
            task = tried[k]
            while place < count and chain[place + 1] < task:
                chain[place] = chain[place + 1]
                place += 1
            if not is_possible(graph, crew, task):
                continue
            if place and not joins(graph, crew, chain[place - 1], task):
                continue
            if place < count and not joins(graph, crew, task, chain[place + 1]):
                continue
            chain[place] = task
            known = place if can_resume else 0
            result = resume(graph, crew, &chain[0], count + 1, known, &slots[0, 0], &kept[0], &slots[1, 0], &trail[0])
            if result.viable:
                passed[found] = task
                costs[found] = result.cost
                statuses[found] = result.status
                found += 1
    return table[0, :found], table[1, :found], table[2, :found]
