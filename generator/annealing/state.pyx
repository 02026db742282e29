"""Setting up the annealing state, which `state.pxd` describes, and reading the result from it."""

cimport cython

from generator.graph.path_graph cimport Graph, tallies_on
from generator.graph.walk cimport Evaluation, is_path, keep_trail, kept_trail_size, slot_size, walk
from rave.abi cimport i64

from collections import namedtuple

import numpy as np

from generator.base.roster import Roster

Annealed = namedtuple("Annealed", ["rosters", "trade_rises", "guessed_rises", "open_rises"], module=__name__)

# The machine does not say how far a draft is from legal. Most minimums want more work, so most drafts are pulled that
# way, some harder than others, while the rest wander or shed work. Each person draws one of these.
PULLS = (5, 4, 3, 2, 1, 0, 0, -1)


@cython.final
cdef class AnnealingState:
    def __init__(self, Graph graph, crew, rosters, missing, temperature, seed):
        # A trial roster may for a moment hold two people's tasks and those taken from outside.
        room = 2 * graph.longest + MOST_TAKEN + 2
        slot_words = (graph.longest + 2) * slot_size(graph)
        self.graph = graph
        self.temperature = temperature
        self.random = seed

        self.missing = np.array(missing, dtype=np.int64)
        places = np.repeat(np.arange(graph.free_count, dtype=np.int64), np.maximum(missing[:graph.free_count], 0))
        self.place_count = len(places)
        self.places = np.concatenate([places, np.zeros(len(crew) * room, np.int64)])

        self.people = len(crew)
        self.crew = np.array(crew, dtype=np.int64)
        self.counts, self.costs, self.statuses, self.pulls = np.zeros((4, self.people), dtype=np.int64)
        self.tasks = np.zeros((self.people, room), dtype=np.int64)
        self.slots = np.empty((self.people, slot_words), dtype=np.int64)
        self.tallies = np.zeros((self.people, graph.tally_count + 1), dtype=np.int64)
        self.kept_trails = np.zeros((self.people, kept_trail_size(graph)), dtype=np.int64)
        self._make_sides(room, slot_words)
        for person in range(self.people):
            self._load(person, rosters[person])
            self.pulls[person] = PULLS[random_below(self, len(PULLS))]

    def _make_sides(self, room, slot_words):
        cdef i64 side
        self.side_leaving = np.zeros((2, room), dtype=np.uint8)
        self.side_leavers = np.zeros((2, room), dtype=np.int64)
        self.side_tasks = np.zeros((2, room), dtype=np.int64)
        self.side_slots = np.zeros((2, slot_words), dtype=np.int64)
        self.side_trails = np.zeros((2, self.graph.table.trail_size + 1), dtype=np.int64)
        for side in range(2):
            self.sides[side].leaving = &self.side_leaving[side, 0]
            self.sides[side].leavers = &self.side_leavers[side, 0]
            self.sides[side].tasks = &self.side_tasks[side, 0]
            self.sides[side].slots = &self.side_slots[side, 0]
            self.sides[side].trail = &self.side_trails[side, 0]

    def _load(self, i64 person, roster):
        """Give a person their first roster, and evaluate it to fill their slots."""
        cdef Graph graph = self.graph
        held = graph.checked(self.crew[person], roster.tasks)
        cdef i64 crew = self.crew[person], count = len(held), k
        cdef i64* tasks = &self.tasks[person, 0]
        self.counts[person] = count
        np.asarray(self.tasks)[person, :count] = held
        if not is_path(graph, crew, tasks, count):
            raise ValueError("every roster must be a path of the graph")
        cdef i64* trail = self.sides[0].trail
        cdef Evaluation result = walk(graph, crew, tasks, count, 0, NULL, &self.slots[person, 0], trail)
        if result.viable:
            keep_trail(graph, count, &self.slots[person, 0], trail, &self.kept_trails[person, 0])
        self.costs[person] = result.cost
        self.statuses[person] = result.status
        if result.status == 0:
            for k in range(graph.tally_count):
                self.tallies[person, k] = tallies_on(graph, trail)[k]

    def follow(self, guide, guided, leanings):
        """Rank the people for each task in play: those who lean to it, then the cheapest, and equals at random."""
        tasks = self._tasks_in_play()
        costs = np.ascontiguousarray(guide[:, tasks].T, dtype=np.float32)
        possible = np.isfinite(costs)
        leaning = leanings[:, tasks].T * possible.astype(np.int8)
        tie_breaks = np.random.default_rng(self.random).random(costs.shape)
        self.in_play = tasks
        self.guide = costs
        self.guided = guided
        self.favourites = np.ascontiguousarray(np.lexsort((tie_breaks, costs, -leaning)), dtype=np.int64)
        self.able = possible.sum(axis=1, dtype=np.int64)
        self.guide_row = np.searchsorted(tasks, np.arange(self.graph.free_count)).astype(np.int64)

    def _tasks_in_play(self):
        """List the tasks of every row that is open, may take a surplus from these people, or is held by one of them."""
        cdef i64 person
        rows = self.graph.master_rows
        free_count = self.graph.free_count
        playing = np.asarray(self.missing)[:free_count] > 0
        playing[rows.row_of[rows.spare[:free_count] & self.graph.possible(self.crew)]] = True
        for person in range(self.people):
            playing[rows.row_of[np.asarray(self.tasks)[person, :self.counts[person]]]] = True
        return np.flatnonzero(playing[rows.row_of]).astype(np.int64)

    def result(self):
        cdef i64 person
        tasks = np.asarray(self.tasks)
        rosters = []
        for person in range(self.people):
            held = tuple(tasks[person, :self.counts[person]].tolist())
            rosters.append(Roster(held, self.costs[person], self.statuses[person]))
        return Annealed(
            rosters,
            trade_rises=np.array(self.trade_rises.rises)[:self.trade_rises.count],
            guessed_rises=np.array(self.trade_rises.guesses)[:self.trade_rises.count],
            open_rises=np.array(self.cover_rises.rises)[:self.cover_rises.count],
        )
