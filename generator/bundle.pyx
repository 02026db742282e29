"""The relaxed master by a proximal bundle method with an active set (the NetLine/Crew paper, section 2.1).

The cover rows are relaxed at `prices`. Each person has a bundle of rosters, and a share of each. The prices that
are best for the bundles, less a penalty for leaving `centre`, come from the shares: each is the centre's, plus
`step` for every person that the task is missing, within the costs of having one too few or too many. The shares
are found by moving them between two rosters of one person at a time, which needs no factorisation, and can go on
from where it was after any change. Only rosters that have a share, or nearly deserve one, are looked at.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy

from generator.completion cimport EACH, MEMORY
from generator.draw cimport draw_below
from generator.graph cimport Graph
from generator.network cimport Network
from generator.pricing cimport Pricer, Request
from generator.search cimport HOPELESS, Search, roster_at
from generator.walk cimport Result, is_path, slot_size, walk
from rave.abi cimport i64

import numpy as np

from generator.pricing import METHODS

cdef enum:
    ROOM = 64  # rosters in one person's bundle


cdef struct Row:
    double price, raw, floor, ceiling  # `raw` is the price before it is kept within the other two


@cython.final
cdef class Bundle:
    """People are numbered by their place in `crew`. `need` is by free task, and `tasks` are all that they might hold.

    If `relaxed`, rosters cost what their networks say, and need not be legal. The first `active` rosters of a
    person's `order` are the active set, and the first `counts` are all that they have.
    """

    cdef Graph graph
    cdef readonly object crew, need, tasks, centre, shares, costs, rosters, order, counts, bounds, oracle, memory
    cdef readonly list networks
    cdef readonly double step
    cdef readonly i64 work
    cdef bint relaxed
    cdef uint64_t random
    cdef const i64[::1] _crew, _need, _tasks
    cdef i64[::1] _counts, _active, _turns
    cdef i64[:, ::1] _order
    cdef int32_t[:, :, ::1] _rosters
    cdef double[:, ::1] _shares, _costs, _memory, _rows
    cdef double[::1] _centre, _bounds, _prices
    cdef uint8_t[::1] _oracle, _bounded, _marks
    cdef Row* rows

    def __init__(self, Graph graph not None, crew, networks, oracle, bounded, tasks, need, centre, *, step, seed, relaxed=False):
        cdef i64 size = len(crew), free = graph.free_count
        if not size == len(networks) == len(oracle) == len(bounded) or not free == len(need) == len(centre):
            raise ValueError("there must be a network for each person, and a need and a price for each free task")
        for person in crew:
            graph.checked(person, ())
        self.graph, self.networks, self.step, self.random, self.relaxed = graph, list(networks), step, seed, relaxed
        self._crew = self.crew = np.array(crew, dtype=np.int64)
        self._need = self.need = np.array(need, dtype=np.int64)
        self._tasks = self.tasks = graph.checked(crew[0], tasks)
        self._centre = self.centre = np.array(centre, dtype=float)
        self._oracle = self.oracle = np.array(oracle, dtype=np.uint8)
        self._bounded, self._marks = np.array(bounded, dtype=np.uint8), np.zeros(free, dtype=np.uint8)
        self._counts = self.counts = np.zeros(size, dtype=np.int64)
        self._active, self._turns = np.zeros(size, dtype=np.int64), np.arange(size, dtype=np.int64)
        self._order = self.order = np.tile(np.arange(ROOM, dtype=np.int64), (size, 1))
        self._rosters = self.rosters = np.zeros((size, ROOM, graph.longest + 1), dtype=np.int32)
        self._shares = self.shares = np.zeros((size, ROOM))
        self._costs = self.costs = np.zeros((size, ROOM))
        self._bounds = self.bounds = np.full(size, -INFINITY)
        self._memory = self.memory = np.zeros((size, MEMORY + EACH * max([each.count for each in networks])))
        self._prices = np.zeros(free + 1)
        self._rows = rows = np.zeros((free + 1, 4))
        rows[:free, 3] = graph.open_cost
        rows[:free, 2] = np.minimum(rows[:free, 3], -np.asarray(graph.surplus_cost)) if graph.allows_surplus else -INFINITY
        self.rows = <Row*> &self._rows[0, 0]
        self.reprice()

    @property
    def prices(self):
        return np.array(self._prices[:self.graph.free_count])

    def copy(self, seed):
        cdef Bundle twin = Bundle(
            self.graph, self.crew, self.networks, self.oracle, self._bounded, self.tasks, self.need, self.centre,
            step=self.step, seed=seed, relaxed=self.relaxed,
        )
        for name in ("shares", "costs", "rosters", "order", "counts", "memory"):
            getattr(twin, name)[:] = getattr(self, name)
        twin._active[:] = self._active
        twin.reprice()
        return twin

    def held(self):
        """How much of each free task each person has."""
        found = np.zeros((len(self.crew), self.graph.free_count), dtype=np.float32)
        cdef float[:, ::1] held = found
        cdef i64 person, slot, k
        with nogil:
            for person in range(held.shape[0]):
                for slot in range(ROOM):
                    for k in range(self._rosters[person, slot, 0] if self._shares[person, slot] else 0):
                        held[person, self._rosters[person, slot, 1 + k]] += self._shares[person, slot]
        return found

    def missing(self):
        """How many people each free task lacks."""
        return (np.asarray(self._rows)[:self.graph.free_count, 1] - self.centre) / self.step

    def values(self):
        """By person and slot: a roster's cost less its prices, or infinity where there is none."""
        found = np.full((len(self.crew), ROOM), INFINITY)
        cdef double[:, ::1] values = found
        cdef i64 person, k
        with nogil:
            for person in range(values.shape[0]):
                for k in range(self._counts[person]):
                    values[person, self._order[person, k]] = self.value(person, self._order[person, k])
        return found

    def add(self, i64 person, tasks, double cost):
        cdef int32_t[::1] roster = np.array([len(tasks), *self.graph.checked(self.crew[person], tasks)], np.int32)
        if len(tasks) > self.graph.longest:
            raise ValueError("no roster has so many tasks")
        self.admit(person, &roster[0], cost)

    def restrict(self, i64 person, Network network not None, const uint8_t[::1] allowed, const i64[::1] required):
        """Give a person a smaller network, and drop their rosters that are not in it. See `Network.restricted`."""
        cdef i64 k, j, met, free = self.graph.free_count
        cdef const int32_t* roster
        self.networks[person] = network.restricted(allowed, required)
        for k in range(self._counts[person] - 1, -1, -1):
            roster, met = &self._rosters[person, self._order[person, k], 0], 0
            for j in range(1, roster[0] + 1):
                met += required[roster[j] + 1] - required[roster[j]] if allowed[roster[j]] else -free - 1
            if met != required[free]:
                self.drop(person, k)

    def move_centre(self, double step):
        """Take the prices as the centre, and this step from it."""
        cdef i64 k
        with nogil:
            for k in range(self._tasks.shape[0]):
                self._centre[self._tasks[k]] = self.rows[self._tasks[k]].price
            self.step = step
            self.reprice()

    def balance(self, i64 sweeps, i64 moves=0):
        """Improve everyone's shares so many times, and move the centre after each of `moves` such runs."""
        cdef i64 k, task
        cdef Row* row
        with nogil:
            for _ in range(max(moves, 1)):
                for k in range(sweeps * self._turns.shape[0]):
                    self.rebalance(self.next_turn(k % self._turns.shape[0]))
                for k in range(self._tasks.shape[0] if moves else 0):
                    task = self._tasks[k]
                    row = self.rows + task
                    row.raw, self._centre[task] = row.raw + row.price - self._centre[task], row.price
                    self._prices[task] = row.price = min(max(row.raw, row.floor), row.ceiling)

    def generate(self, Pricer pricer not None, people, *, method, i64 effort, bint in_turn, const i64[::1] twins=None):
        """Price these people, add their best rosters, and note their `bounds`. Returns the work that it took.

        `in_turn` has each take a share of the new roster before the next is priced. Without it the prices stand,
        and threads may price different people at once. Then one whose entry in `twins` is that of the person
        before has the same network, and is not priced again.
        """
        cdef Request request = Request(0, METHODS.index(method), 1, effort, False, False, 0, &self._prices[0], NULL)
        cdef const i64[::1] turns = np.array(people, dtype=np.int64)
        cdef i64[::1] scratch = np.zeros(
            (self.graph.longest + 2) * (slot_size(self.graph) + 1) + self.graph.table.trail_size, dtype=np.int64
        )
        cdef Search* s = &pricer.search
        cdef i64 k, person, began = s.work
        cdef Network network
        cdef double bound = 0
        cdef bint shared
        for k in range(turns.shape[0]):
            person = turns[k]
            network = self.networks[person]
            if pricer.halt.raised:
                self._bounds[person] = -INFINITY
                continue
            shared = twins is not None and not in_turn and k and twins[person] == twins[turns[k - 1]] and not s.oracle
            with nogil:
                request.crew, request.memory = self._crew[person], &self._memory[person, 0]
                request.bounded, request.limit = self._bounded[person], self.refresh(person)
                request.oracle = self._oracle[person] and not self.relaxed
                if not shared or request.oracle:
                    bound = pricer.run(network, request)
                if s.found and not self.enter(person, s, &scratch[0]):
                    request.oracle = self._oracle[person] = True
                    bound = pricer.run(network, request)
                    if s.found:
                        self.enter(person, s, &scratch[0])
                self._bounds[person] = bound if bound < HOPELESS else INFINITY
                if in_turn:
                    self.rebalance(person)
        return s.work - began

    cdef bint enter(self, i64 person, Search* s, i64* scratch) noexcept nogil:
        """Add the roster that pricing found. False if the machine does not agree with the network."""
        cdef const int32_t* roster = roster_at(s, 0)
        cdef double cost = s.values[0]
        cdef i64 k
        cdef i64* slots = scratch + self.graph.longest + 2
        cdef Result result
        for k in range(roster[0]):
            scratch[k] = roster[1 + k]
            cost += s.prices[scratch[k]]
        if not self.relaxed:
            if not is_path(self.graph, self._crew[person], scratch, roster[0]):
                return False
            result = walk(
                self.graph, self._crew[person], scratch, roster[0], 0, NULL, slots,
                slots + (self.graph.longest + 2) * slot_size(self.graph),
            )
            if result.status:
                return False
            cost = result.cost
        self.admit(person, roster, cost)
        return True

    cdef inline i64 next_turn(self, i64 place) noexcept nogil:
        cdef i64 other = place + draw_below(&self.random, self._turns.shape[0] - place)
        self._turns[place], self._turns[other] = self._turns[other], self._turns[place]
        return self._turns[place]

    cdef inline double value(self, i64 person, i64 slot) noexcept nogil:
        cdef const int32_t* roster = &self._rosters[person, slot, 0]
        cdef double value = self._costs[person, slot]
        cdef i64 k
        for k in range(1, roster[0] + 1):
            value -= self._prices[roster[k]]
        return value

    cdef void reprice(self) noexcept nogil:
        cdef i64 k, person
        cdef Row* row
        for k in range(self.graph.free_count):
            row = self.rows + k
            row.raw = self._centre[k] + self.step * self._need[k]
            self._prices[k] = row.price = min(max(row.raw, row.floor), row.ceiling)
        for person in range(self._crew.shape[0]):
            for k in range(ROOM):
                if self._shares[person, k]:
                    self.load(person, k, self._shares[person, k])

    cdef inline void load(self, i64 person, i64 slot, double share) noexcept nogil:
        """Let the prices know that a roster's share has grown."""
        cdef const int32_t* roster = &self._rosters[person, slot, 0]
        cdef Row* row
        cdef i64 k
        for k in range(1, roster[0] + 1):
            row = self.rows + roster[k]
            row.raw -= self.step * share
            self._prices[roster[k]] = row.price = min(max(row.raw, row.floor), row.ceiling)

    cdef inline void give(self, i64 person, i64 slot, double share) noexcept nogil:
        self._shares[person, slot] += share
        self.load(person, slot, share)

    cdef double refresh(self, i64 person) noexcept nogil:
        """Choose a person's active set anew. Returns the least value in the bundle."""
        cdef double values[ROOM]
        cdef double least = INFINITY, worst = -INFINITY
        cdef i64* order = &self._order[person, 0]
        cdef i64 k, active = 0
        for k in range(self._counts[person]):
            values[order[k]] = self.value(person, order[k])
            least = min(least, values[order[k]])
            if self._shares[person, order[k]]:
                worst = max(worst, values[order[k]])
        for k in range(self._counts[person]):
            if self._shares[person, order[k]] or values[order[k]] <= worst + self.step * 0.25:
                order[k], order[active] = order[active], order[k]
                active += 1
        self._active[person] = active
        return least

    cdef void admit(self, i64 person, const int32_t* roster, double cost) noexcept nogil:
        """A full bundle gives up the worst roster with no share. Only a first roster changes the prices."""
        cdef i64* order = &self._order[person, 0]
        cdef i64 k, place = self._counts[person], size = (roster[0] + 1) * sizeof(int32_t)
        cdef double worst = -INFINITY, value
        for k in range(self._counts[person]):
            if not memcmp(roster, &self._rosters[person, order[k], 0], size):
                return
        for k in range(ROOM if place == ROOM else 0):
            value = -INFINITY if self._shares[person, order[k]] else self.value(person, order[k])
            if value > worst:
                place, worst = k, value
        if place == ROOM:
            return
        memcpy(&self._rosters[person, order[place], 0], roster, size)
        self._costs[person, order[place]] = cost
        if not self._counts[person]:
            self.give(person, order[place], 1)
        self._counts[person] = max(self._counts[person], place + 1)
        if place >= self._active[person]:
            order[place], order[self._active[person]] = order[self._active[person]], order[place]
            self._active[person] += 1

    cdef void drop(self, i64 person, i64 place) noexcept nogil:
        """Its share goes to the others, in proportion."""
        cdef i64* order = &self._order[person, 0]
        cdef i64 k, slot = order[place], count = self._counts[person] - 1
        cdef double rest = 0, share = self._shares[person, slot]
        self.give(person, slot, -share)
        order[place], order[count] = order[count], slot
        self._counts[person] = self._active[person] = count
        for k in range(count if share else 0):
            rest += self._shares[person, order[k]]
        for k in range(count if share else 0):
            self.give(person, order[k], share * self._shares[person, order[k]] / rest if rest else share / count)

    cdef void rebalance(self, i64 person) noexcept nogil:
        """Move share between the roster that has most and each other, as far as that pays."""
        cdef const i64* order = &self._order[person, 0]
        cdef const double* prices = &self._prices[0]
        cdef double* shares = &self._shares[person, 0]
        cdef uint8_t* marks = &self._marks[0]
        cdef const int32_t* roster
        cdef const int32_t* other
        cdef i64 k, j, main = order[0], slot, differing
        cdef double main_value, value, share
        if self._active[person] < 2:
            return
        for k in range(self._active[person]):
            if shares[order[k]] > shares[main]:
                main = order[k]
        roster, main_value = &self._rosters[person, main, 0], self.value(person, main)
        for j in range(1, roster[0] + 1):
            marks[roster[j]] = 2
        for k in range(self._active[person]):
            slot = order[k]
            other, value = &self._rosters[person, slot, 0], self._costs[person, slot]
            differing = roster[0] + other[0]
            for j in range(1, other[0] + 1):
                value -= prices[other[j]]
                differing -= marks[other[j]]
            if not differing:
                continue
            share = min(max((main_value - value) / (self.step * differing), -shares[slot]), shares[main])
            if share:
                self.give(person, slot, share)
                self.give(person, main, -share)
                main_value = self.value(person, main)
        for j in range(1, roster[0] + 1):
            marks[roster[j]] = 0
        self.work += self._active[person] * (roster[0] + 4) // 2
