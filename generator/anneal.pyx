"""Simulated annealing on the rosters of a few people, at one temperature.

A move trades tasks between two people, or between a person and open time. The machine judges every
move, from the state before the first task that changed. A legal roster never becomes illegal. One that
is not legal yet, a draft, may change in any way that passes `step`, until it meets its minimums.

Moves are drawn blindly, or by a guide: an estimate of what each task costs with each person. A guide
only changes which moves are tried, and some of every kind are still drawn blindly.
"""

cimport cython
from libc.math cimport INFINITY, exp
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy, memset

from generator.draw cimport draw, draw_below
from generator.graph cimport Graph, is_possible
from generator.halt cimport Halt
from generator.walk cimport Result, is_path, slot_size, walk
from rave.abi cimport i64

from collections import namedtuple

import numpy as np

from generator.roster import Roster

Annealed = namedtuple("Annealed", ["rosters", "trade_rises", "guessed_rises", "open_rises"])

cdef enum:
    SAMPLES = 128  # rises in cost that are recorded, of each kind
    NEW_HOMES = 6  # people who are offered a task that an open one has pushed out
    MOST_TAKEN = 3  # open tasks that one move assigns
    HOPELESS = 5  # a trade that the guide puts at this many temperatures uphill is not judged


def anneal(
    Graph graph not None,
    crew,
    rosters,
    places,
    guide,
    *,
    bint guided,
    double temperature,
    i64 moves,
    uint64_t seed,
    Halt halt=None,
):
    """Try `moves` moves on these people's rosters. `places` has an open task once for each free place.

    `guide` is by person and free task, and infinite where the task is not possible. Returns the rosters
    at the end, and a sample of the rises in cost that moves offered: trades between people, with what
    the guide guessed for each, and moves that involve open time.
    """
    if not crew or len(crew) != len(rosters):
        raise ValueError("crew must not be empty, and rosters must have one entry for each")
    if guide.shape != (graph.crew_count, graph.free_count):
        raise ValueError("guide must have a row for each person and a column for each free task")
    cdef _Annealer annealer = _Annealer(graph, crew, rosters, places, temperature, seed)
    annealer.follow(guide, guided, sorted({*places, *[task for roster in rosters for task in roster.tasks]}))
    cdef Halt flag = Halt() if halt is None else halt
    with nogil:
        while moves > 0 and not flag.raised:
            annealer.move()
            moves -= 1
    return annealer.result()


@cython.final
cdef class _Annealer:
    """People are numbered from 0 here. A move builds one or two trial rosters, on sides 0 and 1."""

    cdef Graph graph
    cdef uint64_t random
    cdef double temperature
    cdef i64 size, place_count
    cdef i64[::1] crew, counts, costs, statuses, pulls, places, trail
    cdef i64[:, ::1] tasks, slots

    cdef i64[:, ::1] trial, trial_slots, leavers
    cdef uint8_t[:, ::1] leaving
    cdef i64 who[2]
    cdef i64 trial_count[2]
    cdef i64 known[2]
    cdef Result judged[2]

    cdef bint guided
    cdef float guess
    cdef i64[::1] row_of, able  # a task's row in the next two, and by row how many might hold it
    cdef const float[:, ::1] guide
    cdef const i64[:, ::1] favourites

    cdef double[:, ::1] rises
    cdef i64 rise_count[2]

    def __init__(self, Graph graph, crew, rosters, places, temperature, seed):
        cdef i64 person, room = 2 * graph.longest + MOST_TAKEN + 2
        cdef Result result
        self.graph, self.temperature, self.random = graph, temperature, seed
        self.size, self.place_count = len(crew), len(places)
        graph.checked(crew[0], places)
        self.places = np.concatenate([np.array(places, dtype=np.int64), np.zeros(len(crew) * room, np.int64)])
        self.crew = np.array(crew, dtype=np.int64)
        self.counts, self.costs, self.statuses, self.pulls = np.zeros((4, self.size), dtype=np.int64)
        self.tasks = np.zeros((self.size, room), dtype=np.int64)
        self.slots = np.empty((self.size, (graph.longest + 2) * slot_size(graph)), dtype=np.int64)
        self.trial, self.leavers = np.zeros((2, 2, room), dtype=np.int64)
        self.trial_slots = np.zeros((2, self.slots.shape[1]), dtype=np.int64)
        self.leaving = np.zeros((2, room), dtype=np.uint8)
        self.trail = np.zeros(graph.table.trail_size + 1, dtype=np.int64)
        self.rises = np.zeros((3, SAMPLES))
        for person in range(self.size):
            held = graph.checked(crew[person], rosters[person].tasks)
            self.counts[person] = len(held)
            np.asarray(self.tasks)[person, :len(held)] = held
            if not is_path(graph, crew[person], &self.tasks[person, 0], len(held)):
                raise ValueError("every roster must be a path of the graph")
            result = walk(
                graph, crew[person], &self.tasks[person, 0], len(held), 0,
                NULL, &self.slots[person, 0], &self.trail[0],
            )
            self.costs[person], self.statuses[person] = result.cost, result.status
            # The machine does not say how far a draft is from legal. Most minimums want more work, so
            # most drafts are pulled that way, some harder than others, while the rest wander or shed work.
            self.pulls[person] = (5, 4, 3, 2, 1, 0, 0, -1)[self.below(8)]

    def follow(self, guide, guided, tasks):
        """Rank the people for each task in play, the cheapest first and equals at random."""
        costs = np.ascontiguousarray(guide[np.ix_(self.crew, tasks)].T, dtype=np.float32)
        ties = np.random.default_rng(self.random).random(costs.shape)
        self.guide, self.guided = costs, guided
        self.favourites = np.ascontiguousarray(np.lexsort((ties, costs)), dtype=np.int64)
        self.able = np.isfinite(costs).sum(axis=1, dtype=np.int64)
        self.row_of = np.searchsorted(tasks, np.arange(self.graph.free_count)).astype(np.int64)

    def result(self):
        tasks, rises = np.asarray(self.tasks), np.asarray(self.rises)
        rosters = [
            Roster(tuple(tasks[k, :self.counts[k]].tolist()), self.costs[k], self.statuses[k])
            for k in range(self.size)
        ]
        trades, opens = self.rise_count
        return Annealed(rosters, rises[0, :trades], rises[2, :trades], rises[1, :opens])

    cdef inline i64 below(self, i64 limit) noexcept nogil:
        return draw_below(&self.random, limit)

    cdef inline void move(self) noexcept nogil:
        cdef i64 kind = self.below(64)
        if kind < min(4 * self.place_count, 24):
            self.take_open()
        elif kind == 63 or self.size == 1:
            self.give_up()
        else:
            self.trade()

    cdef void trade(self) noexcept nogil:
        """Swap some tasks of two people, along with all that they clash with on the other side."""
        cdef i64 one = self.below(self.size), kind = self.below(16), other, side, k, first, last, gained = 0
        cdef bint guided = self.guided and self.below(16)
        cdef double hopeless = INFINITY
        cdef i64 sent[2]
        cdef i64 seen[2]
        if not self.counts[one]:
            return
        self.choose(0, one)
        sent[0] = sent[1] = seen[0] = seen[1] = 0
        first = self.send_any(0, sent)
        other = self.taker(first, guided)
        if other == one:
            return
        self.choose(1, other)
        if guided and not self.statuses[one] and not self.statuses[other]:
            hopeless = HOPELESS * self.temperature
        self.guess = 0
        if kind < 2:
            last = self.send_any(0, sent)
            first, last = min(first, last), max(first, last)
            for side in range(2):
                for k in range(self.counts[self.who[side]]):
                    if first <= self.tasks[self.who[side], k] <= last:
                        self.send(side, k, sent)
        elif kind < 8 and self.counts[other]:
            self.send_any(1, sent)
            if kind == 2:
                self.send_any(0, sent)

        while seen[0] < sent[0] or seen[1] < sent[1]:
            side = seen[0] == sent[0]
            first = self.leavers[side, seen[side]]
            seen[side] += 1
            if not is_possible(self.graph, self.crew[self.who[1 - side]], first):
                return
            k = self.row_of[first]
            self.guess += self.guide[k, self.who[1 - side]] - self.guide[k, self.who[side]]
            if self.guess > 2 * hopeless:
                return
            gained += (2 * side - 1) * (self.graph.end[first] - self.graph.start[first])
            self.send_clashes(1 - side, first, sent)
        if self.guess > hopeless:
            return

        # Whoever gains work is the likelier to break a rule, so is asked first.
        side = gained < 0
        if self.judge(side, &self.leavers[1 - side, 0], sent[1 - side]):
            if self.judge(1 - side, &self.leavers[side, 0], sent[side]) and self.accepted(2, 0, 0):
                self.commit(0)
                self.commit(1)

    cdef inline i64 taker(self, i64 task, bint guided) noexcept nogil:
        """Someone who might hold a task. If guided, the cheaper they are for it, the likelier."""
        cdef i64 row = self.row_of[task]
        cdef uint64_t share = draw(&self.random)
        if guided:  # the fourth power of a fraction
            share = share * share >> 32
            share = share * share >> 32
        return self.favourites[row, share * <uint64_t> self.able[row] >> 32]

    cdef void take_open(self) noexcept nogil:
        """Assign open tasks to someone. What they push out is opened, or goes to someone else."""
        cdef i64 person, kind = self.below(16), count = 1, k, change = 0
        cdef i64 taken[MOST_TAKEN]
        cdef i64 sent[2]
        taken[0] = self.lift_place(0, self.below(self.place_count))
        while count < min(MOST_TAKEN, self.place_count) and not self.below(6):
            taken[count] = self.lift_place(count, self.place_after(taken[count - 1], count))
            count += 1
        person = self.taker(taken[0], False)
        self.choose(0, person)
        sent[0] = 0
        for k in range(count):
            if not is_possible(self.graph, self.crew[person], taken[k]):
                return
            self.send_clashes(0, taken[k], sent)
            change -= self.graph.open_cost[taken[k]]
        if kind < 6 and self.counts[person]:
            self.send_any(0, sent)
        if not self.judge(0, taken, count):
            return

        if sent[0] and self.rehomed(sent[0], change):
            self.commit(0)
            self.commit(1)
            self.place_count -= count
        elif self.accepted(1, change + self.cost_of_opening(sent[0]), 1):
            self.commit(0)
            self.place_count -= count
            self.open_leavers(sent[0])

    cdef bint rehomed(self, i64 count, i64 change) noexcept nogil:
        cdef i64 other
        for _ in range(min(NEW_HOMES, self.size - 1)):
            other = self.below(self.size - 1)
            self.choose(1, other + (other >= self.who[0]))
            if self.judge(1, &self.leavers[0, 0], count) and self.accepted(2, change, 1):
                return True
        return False

    cdef void give_up(self) noexcept nogil:
        """Open a task, or all that lie between two."""
        cdef i64 person = self.below(self.size), first, last, k
        cdef i64 sent[2]
        if not self.counts[person]:
            return
        self.choose(0, person)
        sent[0] = 0
        first = self.below(self.counts[person])
        last = first if self.below(2) else self.below(self.counts[person])
        for k in range(min(first, last), max(first, last) + 1):
            self.send(0, k, sent)
        if self.judge(0, NULL, 0) and self.accepted(1, self.cost_of_opening(sent[0]), 1):
            self.commit(0)
            self.open_leavers(sent[0])

    cdef inline i64 lift_place(self, i64 lifted, i64 place) noexcept nogil:
        """Move a place to the end of the list, behind which are those already lifted. Returns its task."""
        cdef i64 last = self.place_count - 1 - lifted, task = self.places[place]
        self.places[place], self.places[last] = self.places[last], task
        return task

    cdef inline i64 place_after(self, i64 task, i64 lifted) noexcept nogil:
        """A place that is not lifted, and likely to come soon after a task."""
        cdef i64 best = self.below(self.place_count - lifted), place, first = self.graph.first_arc[task]
        for _ in range(8):
            place = self.below(self.place_count - lifted)
            if self.places[place] >= first and not first <= self.places[best] < self.places[place]:
                best = place
        return best

    cdef inline i64 cost_of_opening(self, i64 count) noexcept nogil:
        cdef i64 k, cost = 0
        for k in range(count):
            cost += self.graph.open_cost[self.leavers[0, k]]
        return cost

    cdef inline void open_leavers(self, i64 count) noexcept nogil:
        memcpy(&self.places[self.place_count], &self.leavers[0, 0], count * sizeof(i64))
        self.place_count += count

    cdef inline void choose(self, i64 side, i64 person) noexcept nogil:
        self.who[side] = person
        memset(&self.leaving[side, 0], 0, self.counts[person])

    cdef inline void send(self, i64 side, i64 k, i64* sent) noexcept nogil:
        """Mark the kth task of a side's roster as leaving it."""
        if not self.leaving[side, k]:
            self.leaving[side, k] = True
            self.leavers[side, sent[side]] = self.tasks[self.who[side], k]
            sent[side] += 1

    cdef inline i64 send_any(self, i64 side, i64* sent) noexcept nogil:
        cdef i64 k = self.below(self.counts[self.who[side]])
        self.send(side, k, sent)
        return self.tasks[self.who[side], k]

    cdef inline void send_clashes(self, i64 side, i64 task, i64* sent) noexcept nogil:
        """Two tasks clash when the later comes before any successor of the earlier."""
        cdef i64 k, held, person = self.who[side], clear = self.graph.first_arc[task]
        for k in range(self.counts[person]):
            held = self.tasks[person, k]
            if held >= clear:
                break
            if task < self.graph.first_arc[held]:
                self.send(side, k, sent)

    cdef inline bint judge(self, i64 side, const i64* arrivals, i64 arriving) noexcept nogil:
        """Build a side's roster without its leavers and with these tasks. May the person have it?"""
        cdef i64 person = self.who[side], count = 0, known = self.counts[person], k, place
        cdef i64* trial = &self.trial[side, 0]
        for k in range(self.counts[person]):
            trial[count] = self.tasks[person, k]
            known = min(known, k) if self.leaving[side, k] else known
            count += 1 - self.leaving[side, k]
        for k in range(arriving):
            place = count
            while place and trial[place - 1] > arrivals[k]:
                trial[place] = trial[place - 1]
                place -= 1
            trial[place] = arrivals[k]
            known, count = min(known, place), count + 1
        if not is_path(self.graph, self.crew[person], trial, count):
            return False
        if self.statuses[person]:
            known = 0  # a draft's walk may have stopped short
        self.trial_count[side], self.known[side] = count, known
        self.judged[side] = walk(
            self.graph, self.crew[person], trial, count, known,
            &self.slots[person, 0], &self.trial_slots[side, 0], &self.trail[0],
        )
        return self.judged[side].status == 0 or self.statuses[person] != 0 and self.judged[side].viable

    cdef inline bint accepted(self, i64 sides, i64 change, i64 kind) noexcept nogil:
        """The Metropolis test of the judged sides, given the change in the cost of open time."""
        cdef i64 side, person, pulled = 0
        for side in range(sides):
            person = self.who[side]
            change += self.judged[side].cost - self.costs[person]
            if self.statuses[person]:
                if self.judged[side].status == 0:
                    return True
                pulled += self.pulls[person] * (
                    self.minutes(&self.trial[side, 0], self.trial_count[side])
                    - self.minutes(&self.tasks[person, 0], self.counts[person])
                )
        if pulled:
            return pulled > 0
        if change <= 0:
            return True
        if self.rise_count[kind] < SAMPLES:
            self.rises[kind, self.rise_count[kind]] = change
            if kind == 0:
                self.rises[2, self.rise_count[0]] = self.guess
            self.rise_count[kind] += 1
        if change >= 20 * self.temperature:
            return False
        return draw(&self.random) < 2.0**32 * exp(-change / self.temperature)

    cdef i64 minutes(self, const i64* tasks, i64 count) noexcept nogil:
        cdef i64 k, total = 0
        for k in range(count):
            total += self.graph.end[tasks[k]] - self.graph.start[tasks[k]]
        return total

    cdef inline void commit(self, i64 side) noexcept nogil:
        cdef i64 person = self.who[side], count = self.trial_count[side], size = slot_size(self.graph)
        cdef i64 first = (self.known[side] + 1) * size
        memcpy(&self.tasks[person, 0], &self.trial[side, 0], count * sizeof(i64))
        memcpy(
            &self.slots[person, first],
            &self.trial_slots[side, first],
            (count - self.known[side]) * size * sizeof(i64),
        )
        self.counts[person] = count
        self.costs[person], self.statuses[person] = self.judged[side].cost, self.judged[side].status
