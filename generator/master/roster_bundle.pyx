"""The state of a restricted master problem for some people: their columns, the weights on those, and the duals.

`rounds.pyx` improves it, `bound.pyx` proves a bound from it, and `branching.pyx` restricts it.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uintptr_t
from libc.string cimport memcpy

from generator.graph.path_graph cimport MOST_TALLIES, Graph
from generator.master.extra_entries cimport gather_entries, personal_duals
from generator.master.proximal cimport SLOTS, DualRow, Entry, Master, Person, add_column, reduced_cost, roster_of
from generator.network.network cimport DEAD, Network
from generator.pricing.multipliers cimport WarmStart, multipliers_of, warm_start_doubles
from generator.pricing.pricer cimport Pricer, Request
from rave.abi cimport i64

import numpy as np

from generator.master.initial_rows import AXIS, entry_room, initial_rows

# The structs of `proximal.pxd`, for NumPy.
ENTRY = np.dtype([("row", "i4"), ("amount", "f4")])
PERSON = np.dtype(
    [
        ("active", "i8"),
        ("count", "i8"),
        ("order", "i8", SLOTS),
        ("weights", "f8", SLOTS),
        ("costs", "f8", SLOTS),
        ("entry_counts", "i4", SLOTS),
    ]
)

# The arrays that a copy takes over. The bounds are not among them, since a copy is made in order to change it.
COPIED = ("duals", "dual_rows", "axes", "people", "rosters", "entries", "warm_starts", "decisions")


cdef void* address(array) except? NULL:
    return <void*> <uintptr_t> array.ctypes.data


def bytes_a_person(Graph graph not None):
    """About how much memory a bundle takes for each person: their columns, decisions and fractional assignment."""
    return PERSON.itemsize + 4 * SLOTS * (graph.longest + 1) + 6 * graph.free_count


def _unpickled(graph, crew, networks, rows_in_play, need, duals, step, relaxed, directions):
    return RosterBundle(
        graph, crew, networks, rows_in_play, need, duals, step=step, seed=0, relaxed=relaxed, directions=directions
    )


@cython.final
cdef class RosterBundle:
    """Within a bundle, a `person` is a place in `crew`.

    `networks` has each person's `CrewNetwork`. `need` and `duals` are by row of the master, and `rows_in_play` are all
    the rows that these people might add to. `tasks` are those of them that belong to tasks. `directions` are
    those of `axes.pyx`.

    In a `relaxed` bundle a column is any path of a network, at the network's cost, and need not be legal. In any other,
    the compiled rules have judged every column.

    Each round of pricing leaves an `estimate` of the least cost, which proves nothing. The true value of the linear
    program differs from it by up to about `predicted_gain`, which is what the round's columns promised, plus
    `infeasibility`, which measures how far the weights are from meeting the needs.
    """

    def __init__(
        self, Graph graph not None, crew, networks, rows_in_play, need, duals, *, step, seed, relaxed=False,
        directions=(),
    ):
        cdef i64 size = len(crew)
        _check(graph, crew, networks, rows_in_play, need, duals, step)
        self.graph = graph
        self.size = size
        self.relaxed = relaxed
        self.random = seed
        self.sweep_order = np.arange(size, dtype=np.int64)
        self.crew_view = self.crew = np.array(crew, dtype=np.int64)
        self.need_view = self.need = np.array(need, dtype=np.int64)
        self.rows_in_play_view = self.rows_in_play = np.array(rows_in_play, dtype=np.int64)
        self.tasks = self.rows_in_play[self.rows_in_play < graph.free_count]

        self.directions = np.ascontiguousarray(directions, dtype=float).reshape(len(directions), graph.row_count)
        self.directions_view = self.directions
        self.axes_view = self.axes = np.zeros(len(directions), dtype=AXIS)

        self.networks = list(networks)
        self.exact_costs = np.array([each.exact_costs for each in networks], dtype=np.uint8)
        self.bounded = np.array([each.bounded for each in networks], dtype=np.uint8)
        most_resources = max([each.network.resource_count for each in networks])
        self.warm_starts_view = self.warm_starts = np.zeros((size, warm_start_doubles(most_resources)))
        self.bounds_view = self.bounds = np.full(size, -INFINITY)

        self.decisions_view = self.decisions = np.zeros((size, graph.free_count + 1), dtype=np.uint8)
        self.applied = np.zeros_like(self.decisions)
        self.restricted = [each.network for each in networks]
        self.handles = np.array([id(network) for network in self.restricted], dtype=np.uintp)

        rows = initial_rows(graph, self.crew, networks, self.need, duals, step, relaxed)
        cdef i64 room = entry_room(graph, self.crew)
        self.dual_rows = rows
        self.duals = np.clip(rows["unprojected"], rows["lower"], rows["upper"])
        self.people = np.zeros(size, dtype=PERSON)
        self.people["order"] = np.arange(SLOTS)
        self.rosters = np.zeros((size, SLOTS, graph.longest + 1), dtype=np.int32)
        self.entries = np.zeros((size, SLOTS, room), dtype=ENTRY)
        self.gathered = np.zeros(room + 1, dtype=ENTRY)
        self.master = Master(
            rows=<DualRow*> address(rows),
            duals=<double*> address(self.duals),
            people=<Person*> address(self.people),
            rosters=<int32_t*> address(self.rosters),
            roster_stride=graph.longest + 1,
            entries=NULL,
            entry_stride=room,
            step=step,
            work=0,
        )
        if room:
            self.master.entries = <Entry*> address(self.entries)

    @property
    def step(self):
        """The least step of a task's row: how far its dual moves for each person that it is missing."""
        return self.master.step

    @step.setter
    def step(self, double step):
        self.master.step = step

    @property
    def work(self):
        """The deterministic time spent on the weights and on restricting networks. Pricers count their own."""
        return self.master.work

    def copy(self, seed):
        cdef RosterBundle twin = RosterBundle(
            self.graph, self.crew.tolist(), self.networks, self.rows_in_play, self.need, self.duals,
            step=self.step, seed=seed, relaxed=self.relaxed, directions=self.directions,
        )
        for name in COPIED:
            getattr(twin, name)[:] = getattr(self, name)
        twin.restricted = list(self.restricted)
        twin.handles = np.array(self.handles)
        twin.applied = np.array(self.applied)
        twin.estimate = self.estimate
        twin.predicted_gain = self.predicted_gain
        twin.infeasibility = self.infeasibility
        return twin

    def with_need(self, need, double markup, seed):
        """A copy with other needs, in which the duals of tasks may rise to so many times the price of open time."""
        cdef RosterBundle twin = self.copy(seed)
        rows = twin.dual_rows
        prices = self.graph.master_rows.open_cost[self.tasks]
        is_marked_up = (rows["lower"][self.tasks] == -INFINITY) & (prices > 0)
        rows["upper"][self.tasks[is_marked_up]] = markup * prices[is_marked_up]
        rows["unprojected"] += rows["step"] * (need - self.need)
        twin.duals[:] = np.clip(rows["unprojected"], rows["lower"], rows["upper"])
        twin.need[:] = need
        return twin

    def __reduce__(self):
        """A bundle can be sent to a cluster only if no decisions have been applied to it."""
        if np.any(self.applied):
            raise TypeError("a restricted bundle has networks of its own")
        arguments = (
            self.graph, self.crew.tolist(), self.networks, self.rows_in_play, self.need, self.duals, self.step,
            self.relaxed, self.directions,
        )
        arrays = {name: getattr(self, name) for name in (*COPIED, "bounds")}
        measures = (self.estimate, self.predicted_gain, self.infeasibility, self.master.work)
        sweep = (self.random, self.priced_count, np.asarray(self.sweep_order))
        return _unpickled, arguments, (arrays, measures, sweep)

    def __setstate__(self, state):
        arrays, measures, sweep = state
        for name, array in arrays.items():
            getattr(self, name)[:] = array
        self.estimate, self.predicted_gain, self.infeasibility, self.master.work = measures
        self.random, self.priced_count, sweep_order = sweep
        np.asarray(self.sweep_order)[:] = sweep_order

    def assignment(self):
        """The fractional solution: by person and free task, the weight of their columns that hold the task."""
        found = np.zeros((self.size, self.graph.free_count), dtype=np.float32)
        cdef float[:, ::1] assignment = found
        cdef i64 person, slot, k
        cdef double weight
        cdef const int32_t* roster
        for person in range(self.size):
            for slot in range(SLOTS):
                weight = self.master.people[person].weights[slot]
                if weight:
                    roster = roster_of(&self.master, person, slot)
                    for k in range(1, 1 + roster[0]):
                        assignment[person, roster[k]] += weight
        return found

    def reduced_costs(self):
        """By person and slot, the reduced cost of the column there, or infinity where there is none."""
        found = np.full((self.size, SLOTS), INFINITY)
        cdef double[:, ::1] costs = found
        cdef i64 person, slot
        for person in range(self.size):
            for slot in self.master.people[person].order[:self.master.people[person].count]:
                costs[person, slot] = reduced_cost(&self.master, person, slot)
        return found

    def roster(self, person, slot):
        """The free tasks of one column."""
        packed = self.rosters[person, slot]
        return tuple(packed[1:1 + packed[0]].tolist())

    def add(self, size_t person, tasks, double cost):
        """Add a roster that is known already, such as the person's present one."""
        checked = self.graph.checked(self.crew[person], tasks)
        if len(checked) != len(tasks) or len(tasks) > self.graph.longest:
            raise ValueError("these tasks are no roster")
        cdef int32_t[::1] roster = np.array([len(tasks), *checked], np.int32)
        cdef double[::1] tallies = np.zeros(MOST_TALLIES)
        if self.graph.tally_rows.shape[0]:
            np.asarray(tallies)[:self.graph.tally_count] = self.graph.machine.tallies(self.crew_view[person], tasks)
        self.forget_bounds()
        self.add_packed(person, &roster[0], cost, &tallies[0])

    def suggest_multipliers(self, size_t person, multipliers):
        """Have a person's next pricing start from these multipliers, one for each resource of their network."""
        if person >= <size_t> self.size or len(multipliers) != self.networks[person].network.resource_count:
            raise IndexError("there is no such person, or they have other resources")
        for resource, value in enumerate(multipliers):
            multipliers_of(<WarmStart*> &self.warm_starts_view[person, 0])[<i64> resource].centre = value

    cdef void forget_bounds(self) noexcept nogil:
        """Whatever may change the duals calls this, since `bounds` hold only at the duals they were proven for."""
        self.bounds_view[:] = -INFINITY

    cdef void add_packed(self, i64 person, const int32_t* roster, double cost, const double* tallies) noexcept nogil:
        cdef Entry* entries = &self.gathered[0]
        cdef i64 count = gather_entries(&self.master, self.graph, self.crew_view[person], roster, tallies, entries)
        add_column(&self.master, person, roster, cost, entries, count)

    cdef bint address_request(
        self, Pricer pricer, i64 person, Request* request, double* own_duals, double* tally_duals
    ) noexcept nogil:
        """Make a pricing request this person's. Says whether their network gives each roster's true reduced cost.

        `own_duals` is room for a copy of the duals. It is needed if there are extra entries, or if other threads may
        change the duals during the search. Otherwise it may be NULL.
        """
        request.crew = self.crew_view[person]
        request.warm_start = <WarmStart*> &self.warm_starts_view[person, 0]
        request.bounded = self.bounded[person]
        request.duals = own_duals if own_duals else self.master.duals
        if self.master.entries:
            personal_duals(&self.master, self.graph, request.crew, own_duals, tally_duals)
            request.tally_duals = tally_duals
        elif own_duals:
            memcpy(own_duals, self.master.duals, self.graph.free_count * sizeof(double))
        cdef bint holds_the_tallies = pricer.set_factors(<Network> <PyObject*> self.handles[person], request)
        return holds_the_tallies and (self.exact_costs[person] or self.graph.cost_weight == 0)


cdef _check(Graph graph, crew, networks, rows_in_play, need, duals, step):
    """The kernels check no index, so this makes sure that none can be out of range."""
    if not len(crew) or len(crew) != len(networks) or not graph.row_count == len(need) == len(duals) or not step > 0:
        raise ValueError("each person needs a network, each row a need and a dual, and step must be over 0")
    for each in networks:
        if (<Network?> each.network).paths.nodes[DEAD].task != graph.free_count:
            raise ValueError("the networks must be for the graph's free tasks")
    graph.checked(min(crew), ())
    graph.checked(max(crew), ())
    if len(rows_in_play) and not 0 <= np.min(rows_in_play) <= np.max(rows_in_play) < graph.row_count:
        raise IndexError("there is no such row")
