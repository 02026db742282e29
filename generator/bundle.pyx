"""The relaxed master by a proximal bundle method with an active set (the NetLine/Crew paper, section 2.1).

The cover rows are relaxed at `prices`. Each person has a bundle of rosters, and a share of each. The prices that
are best for the bundles, less a penalty for leaving the centre, come from the shares: each is the centre's, plus
a step for every person that the task is missing, within the costs of having one too few or too many. The shares
are found by moving them between two rosters of one person at a time, which needs no factorisation and can go on
from where it was after any change. Only rosters that have a share, or nearly deserve one, are looked at.

The centre moves without a test of ascent, as in the method of multipliers: a test would cost a round of pricing.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint64_t, uintptr_t
from libc.string cimport memcmp

from generator.draw cimport draw_below
from generator.graph cimport Graph
from generator.multipliers cimport EACH, MEMORY
from generator.network cimport BARRED, DEAD, FREE, REQUIRED, Network
from generator.oracle cimport STEP_WORK
from generator.pricing cimport LABELLING, Pricer, Request
from generator.search cimport HOPELESS, Search, roster_at
from generator.shares cimport (
    ROOM,
    Person,
    Row,
    Shares,
    admit,
    drop,
    move_centre,
    rebalance,
    refresh,
    roster_of,
    set_raw,
    value_of,
)
from generator.walk cimport Result, is_path, slot_size, walk
from rave.abi cimport i64

import numpy as np

from generator.pricing import METHODS

MARKS = FREE, REQUIRED, BARRED

ROW = np.dtype([(name, "f8") for name in ("centre", "step", "raw", "floor", "ceiling", "last", "mark")])
PERSON = np.dtype([("active", "i8"), ("count", "i8"), ("order", "i8", ROOM), ("shares", "f8", ROOM), ("costs", "f8", ROOM)])

cdef enum:
    PERSISTENCE = 64  # times the effort, for someone who has no roster
    MOVES = 3  # of the centre in a round
    SWEEPS = 3  # over everyone's shares before each


cdef void* address(array) except? NULL:
    return <void*> <uintptr_t> array.ctypes.data


@cython.final
cdef class Bundle:
    """People are numbered by their place in `crew`. `need` is by free task, and `tasks` are all that they might hold.

    `built` has each person's network. The machine judges each roster that is found, and takes part in pricing where
    the network is not enough. But in a `relaxed` bundle rosters cost what their networks say, and need not be legal.
    `marks` is by person and free task: FREE, REQUIRED or BARRED.
    """

    cdef Graph graph
    cdef Shares b
    cdef readonly object crew, tasks, need, prices, people, rosters, rows, memory, bounds, marks
    cdef readonly list built
    cdef list networks
    cdef readonly bint relaxed
    cdef uint64_t random
    cdef const i64[::1] _crew, _tasks
    cdef i64[::1] turns
    cdef uintptr_t[::1] handles  # of the networks, for use without the GIL
    cdef double[:, ::1] _memory
    cdef double[::1] _bounds
    cdef uint8_t[::1] costed, bounded
    cdef uint8_t[:, ::1] _marks, applied
    cdef const i64[::1] _need
    cdef readonly double estimate, infeasibility, gain

    def __init__(self, Graph graph not None, crew, built, tasks, need, prices, *, step, seed, relaxed=False):
        cdef i64 size = len(crew), free = graph.free_count
        if not size or size != len(built) or not free == len(need) == len(prices) or not step > 0:
            raise ValueError("each person needs a network, each free task a need and a price, and step must be positive")
        graph.checked(min(crew), ())
        if any([(<Network?> each.network).paths.nodes[DEAD].task != free for each in built]):
            raise ValueError("the networks must be for the graph's free tasks")
        self.graph, self.built, self.random, self.relaxed = graph, list(built), seed, relaxed
        self.networks = [each.network for each in built]
        self.handles = np.array([id(network) for network in self.networks], dtype=np.uintp)
        self._crew = self.crew = np.array(crew, dtype=np.int64)
        self._tasks = self.tasks = np.array(tasks, dtype=np.int64)
        graph.checked(max(crew), [self.tasks.min(), self.tasks.max()] if len(tasks) else ())
        self.costed = np.array([each.costed for each in built], dtype=np.uint8)
        self.bounded = np.array([each.bounded for each in built], dtype=np.uint8)
        self._bounds = self.bounds = np.full(size, -INFINITY)
        self._memory = self.memory = np.zeros((size, MEMORY + EACH * max([each.count for each in self.networks])))
        self.turns, self.need = np.arange(size, dtype=np.int64), np.array(need, dtype=np.int64)
        self._need, self.applied = self.need, np.zeros((size, free + 1), dtype=np.uint8)
        self._marks = self.marks = np.zeros((size, free + 1), dtype=np.uint8)
        self.people, self.rows = np.zeros(size, dtype=PERSON), np.zeros(free, dtype=ROW)
        self.rosters = np.zeros((size, ROOM, graph.longest + 1), dtype=np.int32)
        self.people["order"] = np.arange(ROOM)
        rows = self.rows
        rows["centre"], rows["step"], rows["raw"] = prices, step, prices + step * self.need
        rows["ceiling"] = graph.open_cost
        rows["floor"] = np.minimum(rows["ceiling"], -np.asarray(graph.surplus_cost)) if graph.allows_surplus else -INFINITY
        self.prices = np.clip(rows["raw"], rows["floor"], rows["ceiling"])
        self.b = Shares(
            <Row*> address(rows), <double*> address(self.prices), <Person*> address(self.people),
            <int32_t*> address(self.rosters), graph.longest + 1, 0, step,
        )

    @property
    def step(self):
        """The least of any task."""
        return self.b.step

    @step.setter
    def step(self, double step):
        self.b.step = step

    @property
    def work(self):
        """Done so far on the shares."""
        return self.b.work

    def copy(self, seed):
        cdef Bundle twin = Bundle(
            self.graph, self.crew.tolist(), self.built, self.tasks, self.need, self.prices,
            step=self.step, seed=seed, relaxed=self.relaxed,
        )
        for name in ("prices", "people", "rosters", "rows", "memory", "marks"):
            getattr(twin, name)[:] = getattr(self, name)
        twin.networks, twin.handles = list(self.networks), np.array(self.handles)
        twin.applied[:] = self.applied
        twin.estimate, twin.gain, twin.infeasibility = self.estimate, self.gain, self.infeasibility
        return twin

    def held(self):
        """How much of each free task each person has."""
        found = np.zeros((len(self.crew), self.graph.free_count), dtype=np.float32)
        cdef float[:, ::1] held = found
        cdef i64 person, slot, k
        cdef const int32_t* roster
        with nogil:
            for person in range(held.shape[0]):
                for slot in range(ROOM):
                    roster = roster_of(&self.b, person, slot)
                    for k in range(roster[0] if self.b.people[person].shares[slot] else 0):
                        held[person, roster[1 + k]] += self.b.people[person].shares[slot]
        return found

    def values(self):
        """By person and slot: a roster's cost less its prices, or infinity where there is none."""
        found = np.full((len(self.crew), ROOM), INFINITY)
        cdef double[:, ::1] values = found
        cdef i64 person, k
        with nogil:
            for person in range(values.shape[0]):
                for k in range(self.b.people[person].count):
                    values[person, self.b.people[person].order[k]] = value_of(&self.b, person, self.b.people[person].order[k])
        return found

    def roster(self, person, slot):
        return tuple(self.rosters[person, slot, 1:1 + self.rosters[person, slot, 0]].tolist())

    def add(self, i64 person, tasks, double cost):
        cdef int32_t[::1] roster = np.array([len(tasks), *self.graph.checked(self.crew[person], tasks)], np.int32)
        if person < 0 or roster.shape[0] != len(tasks) + 1 or len(tasks) > self.graph.longest:
            raise ValueError("these tasks are no roster of that person")
        self._bounds[:] = -INFINITY
        admit(&self.b, person, &roster[0], cost)

    def narrow(self):
        """Have the networks and rosters keep to `marks`, which may only have been added to.

        Where there can be no surplus, a task that has all its people required is barred to the others.
        """
        cdef i64 person, k, task, size = self._marks.shape[0], free = self.graph.free_count
        cdef i64[::1] left = self.need.copy()
        cdef int32_t[::1] required = np.zeros(free + 1, dtype=np.int32)
        cdef list wider = list(self.networks)
        cdef uintptr_t[::1] old = np.array(self.handles)
        self._bounds[:] = -INFINITY
        with nogil:
            for person in range(0 if self.graph.allows_surplus else size):
                for task in range(free):
                    left[task] -= self._marks[person, task] == REQUIRED
            for person in range(0 if self.graph.allows_surplus else size):
                for task in range(free):
                    if left[task] <= 0 and self._marks[person, task] == FREE:
                        self._marks[person, task] = BARRED
        for person in range(size):
            if memcmp(&self._marks[person, 0], &self.applied[person, 0], free):
                self.networks[person] = (<Network> wider[person]).blank()
                self.handles[person] = id(self.networks[person])
        with nogil:
            for person in range(size):
                if self.handles[person] == old[person]:
                    continue
                for task in range(free):
                    self.applied[person, task] = self._marks[person, task]
                    required[task + 1] = required[task] + (self._marks[person, task] == REQUIRED)
                (<Network> <PyObject*> self.handles[person]).narrow(
                    <Network> <PyObject*> old[person], &self._marks[person, 0], &required[0]
                )
                self.b.work += (<Network> <PyObject*> old[person]).paths.size + free // 2
                for k in range(self.b.people[person].count - 1, -1, -1):
                    if self.required_in(person, self.b.people[person].order[k]) != required[free]:
                        drop(&self.b, person, k)

    def leanings(self, double sure):
        """For each person: the largest share of a task short of `sure`, and a roster that has that task.

        Returns those shares, the rosters' tasks, and the person's share of each of them that is still FREE, or 0.
        """
        cdef i64 person, slot, k, task, best, size = self._crew.shape[0]
        found = np.zeros(size), np.zeros((size, self.b.stride), dtype=np.int64), np.zeros((size, self.b.stride))
        cdef double[::1] most = found[0]
        cdef i64[:, ::1] tasks = found[1]
        cdef double[:, ::1] held = found[2]
        cdef const int32_t* roster
        cdef const double* shares
        cdef double share
        with nogil:
            for person in range(size):
                shares, best = self.b.people[person].shares, 0
                self.spread(person, 1)
                for slot in range(ROOM):
                    roster, share = roster_of(&self.b, person, slot), 0
                    for k in range(1, 1 + roster[0] if shares[slot] else 0):
                        if self._marks[person, roster[k]] == FREE and self.b.rows[roster[k]].mark <= sure:
                            share = max(share, self.b.rows[roster[k]].mark)
                    if share > most[person] or share == most[person] and shares[slot] > shares[best]:
                        most[person], best = share, slot
                roster = roster_of(&self.b, person, best)
                for k in range(roster[0]):
                    tasks[person, k] = task = roster[1 + k]
                    held[person, k] = self.b.rows[task].mark if self._marks[person, task] == FREE else 0
                self.spread(person, 0)
        return found

    cdef void spread(self, i64 person, bint adding) noexcept nogil:
        """Add up a person's share of each task in the rows' scratch, or clear that."""
        cdef const int32_t* roster
        cdef i64 slot, k
        for slot in range(ROOM):
            roster = roster_of(&self.b, person, slot)
            for k in range(1, 1 + roster[0] if self.b.people[person].shares[slot] else 0):
                self.b.rows[roster[k]].mark = self.b.rows[roster[k]].mark + self.b.people[person].shares[slot] if adding else 0

    cdef i64 required_in(self, i64 person, i64 slot) noexcept nogil:
        """How many required tasks a roster has, or -1 if it has a barred one."""
        cdef const int32_t* roster = roster_of(&self.b, person, slot)
        cdef i64 k, count = 0
        for k in range(1, roster[0] + 1):
            if self._marks[person, roster[k]] == BARRED:
                return -1
            count += self._marks[person, roster[k]] == REQUIRED
        return count

    cdef double cover_value(self) noexcept nogil:
        """The cover's part of the Lagrangean: for each task, the best of having nobody, enough, or everybody."""
        cdef double total = 0, least, price
        cdef i64 k, task, need, extra
        for k in range(self._tasks.shape[0]):
            task = self._tasks[k]
            need, price = self._need[task], self.b.prices[task]
            extra = self._crew.shape[0] - need if self.graph.allows_surplus else 0
            least = min(self.graph.open_cost[task], price) * need if need >= 0 else -need * self.graph.surplus_cost[task]
            if extra > 0:
                least = min(least, price * (need + extra) + <double> self.graph.surplus_cost[task] * extra)
            total += least
        return total

    @property
    def bound(self):
        """After `prove` for everyone, no rosters for these people and their cover cost less."""
        return self.bounds.sum() + self.cover_value()

    def improve(
        self, Pricer pricer not None, i64 rounds, *, method, i64 effort, double enough=0, double cutoff=INFINITY,
    ):
        """Price each person in turn and let them take a share of what is found, round after round.

        Each round leaves an `estimate` of the least cost, which proves nothing. It is in doubt by the `gain` that
        pricing offered, and the `infeasibility` of the shares. It stops when those two are small `enough`, or the
        estimate is surely past the `cutoff`.
        """
        cdef Request request = Request(0, METHODS.index(method), 1, effort, False, False, 0, self.b.prices, NULL)
        cdef i64[::1] scratch = self.scratch()
        cdef i64 k, person, size = self.turns.shape[0]
        cdef double mean, least
        with nogil:
            self._bounds[:] = -INFINITY
            for _ in range(rounds):
                self.gain = 0
                for k in range(size):
                    person = self.next_turn(k)
                    least = refresh(&self.b, person, &mean)
                    if not pricer.halt.raised:
                        self.price(pricer, request, person, least, &scratch[0])
                        self.gain += max(mean - (pricer.search.values[0] if pricer.search.found else least), 0)
                    rebalance(&self.b, person, 0)
                self.infeasibility = self.settle(0)
                self.estimate = self.cover_value()
                for person in range(size):
                    self.estimate += refresh(&self.b, person, &mean)
                if self.gain + self.infeasibility <= enough or self.estimate - self.gain > cutoff or pricer.halt.raised:
                    break

    def balance(self, i64 rounds, double favour):
        """Rounds with no pricing, in which each roster counts as cheaper by `favour` times its share."""
        with nogil:
            self._bounds[:] = -INFINITY
            for _ in range(rounds):
                self.settle(favour)

    def prove(self, Pricer pricer not None, size_t person, i64 effort):
        """Price a person's network at the prices as they stand, and raise their entry in `bounds`.

        Says whether the search was whole, so that more effort would find no better.
        """
        cdef Request request = Request(self.crew[person], LABELLING, 1, effort, False, True, 0, self.b.prices, NULL)
        cdef double mean, bound
        with nogil:
            request.memory, request.limit = &self._memory[person, 0], refresh(&self.b, person, &mean)
            bound = pricer.run(<Network> <PyObject*> self.handles[person], request)
        if self.bounded[person]:
            self._bounds[person] = max(self._bounds[person], bound if bound < HOPELESS else INFINITY)
        return bound < pricer.search.least_cut

    def require(self, const i64[::1] people, const i64[::1] tasks):
        """Mark these pairs, in order, as far as their tasks have room. One that has none is barred."""
        cdef i64[::1] left = self.need.copy()
        cdef i64 k, task
        for k in range(0 if self.graph.allows_surplus else self._marks.shape[0]):
            for task in range(left.shape[0]):
                left[task] -= self._marks[k, task] == REQUIRED
        for k in range(min(people.shape[0], tasks.shape[0])):
            if not (0 <= people[k] < self._marks.shape[0] and 0 <= tasks[k] < left.shape[0]):
                raise IndexError("there is no such person or free task")
            if self._marks[people[k], tasks[k]] == FREE:
                self._marks[people[k], tasks[k]] = REQUIRED if left[tasks[k]] > 0 or self.graph.allows_surplus else BARRED
                left[tasks[k]] -= 1

    cdef scratch(self):
        words = (self.graph.longest + 2) * (slot_size(self.graph) + 1) + self.graph.table.trail_size
        return np.zeros(words, dtype=np.int64)

    cdef double settle(self, double favour) noexcept nogil:
        """Returns the penalty for the last move of the centre."""
        cdef i64 move, k, task, size = self.turns.shape[0]
        cdef double penalty = 0
        for move in range(MOVES):
            for k in range(SWEEPS * size):
                rebalance(&self.b, self.next_turn(k % size), favour)
            penalty = 0
            for k in range(self._tasks.shape[0]):
                task = self._tasks[k]
                penalty += (self.b.prices[task] - self.b.rows[task].centre) ** 2 / self.b.rows[task].step
                move_centre(&self.b, task, move == MOVES - 1)
        self.b.work += MOVES * (self._tasks.shape[0] + SWEEPS * size)
        return penalty

    cdef int price(self, Pricer pricer, Request request, i64 person, double least, i64* scratch) except -1 nogil:
        """Add a roster of less value than the least, if one is found. Someone who has none gets more effort."""
        cdef Search* s = &pricer.search
        cdef i64 most = request.effort * (1 if self.b.people[person].count else PERSISTENCE)
        request.crew, request.memory, request.limit = self._crew[person], &self._memory[person, 0], least - 1e-6
        request.bounded, request.oracle = self.bounded[person], not (self.costed[person] or self.relaxed)
        while request.effort <= most and not pricer.halt.raised:
            if pricer.run(<Network> <PyObject*> self.handles[person], request) >= HOPELESS:
                break
            if not s.found:
                request.effort *= 4
            elif self.enter(person, s, scratch) or request.oracle:
                break
            else:
                request.oracle = True
        return 0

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
            s.work += (roster[0] + 4) * self.graph.table.state_size * (STEP_WORK if self.graph.table.trail_holds_chain else 1)
            if result.status:
                return False
            cost = result.cost
        admit(&self.b, person, roster, cost)
        return True

    cdef inline i64 next_turn(self, i64 place) noexcept nogil:
        """The people in a new random order each time that `place` runs through them."""
        cdef i64 other = place + draw_below(&self.random, self.turns.shape[0] - place)
        self.turns[place], self.turns[other] = self.turns[other], self.turns[place]
        return self.turns[place]
