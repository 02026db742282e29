from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from rave.abi cimport Machine, i64

cdef enum:
    MOST_TALLIES = 8  # the compiler refuses more


cdef class Graph:
    cdef readonly object machine
    cdef const Machine* table  # the machine's functions
    cdef readonly i64 crew_count, free_count
    cdef readonly i64 longest  # no roster has more free tasks than this

    # By task. The free tasks come first, in time order, and then each person's fixed ones.
    cdef const i64[::1] start, end
    cdef const i64[::1] rank  # its place in time order among all the tasks
    cdef const i64[::1] fixed_from  # by person: their first fixed task

    # The possible sets, by person and free task, and the arcs, by two free tasks.
    cdef uint64_t[:, ::1] possible_bits, arc_bits
    cdef i64[::1] first_arc  # a task's earliest successor, or `free_count`

    # The rows of the master, as `MasterRows` and `VerticalRows` have them, for use without the GIL. `master_rows` is
    # weighted for the objective, and `unweighted` is not.
    cdef readonly object master_rows, unweighted
    cdef readonly bint allows_surplus
    cdef readonly i64 row_count, tally_count
    cdef const i64[::1] open_cost, surplus_cost, per, spare, row_of, class_of
    cdef const i64[::1] sibling  # by free task: the next in a ring of an original and its base variants
    cdef const i64[::1] holding_starts, holding_rows, holding_amounts, tally_starts, tally_rows, tally_amounts

    # The `Objective`, likewise.
    cdef readonly object objective
    cdef i64 cost_weight, objective_tally
    cdef const i64[::1] rewards, floors  # by person. A reward is 1 for the favoured, and else 0
    cdef i64 floor_status  # the status of a roster that is below its floor

    cdef uint8_t[::1] faulty  # by rule and cost: whether its arithmetic has ever failed

    # Everyone's rosters begin with their history, so the state after that is kept. A person's row holds the first fixed
    # task that a free one may come before (or -1 if those before it break a rule), then the state, and then the trail
    # if that holds the chain. There are no rows if they would take too much memory.
    cdef i64[:, ::1] histories

    cdef void fill_history(self, i64 crew, i64* scratch) noexcept nogil
    cdef void fill_possible(self, i64 crew) noexcept nogil
    cdef void fill_arcs(self, i64 before) noexcept nogil


cdef inline bint is_possible(Graph graph, i64 crew, i64 task) noexcept nogil:
    return graph.possible_bits[crew, task >> 6] >> (task & 63) & 1


cdef inline bint has_arc(Graph graph, i64 before, i64 task) noexcept nogil:
    return graph.arc_bits[before, task >> 6] >> (task & 63) & 1


cdef inline bint overlap(Graph graph, i64 one, i64 other) noexcept nogil:
    return graph.start[one] < graph.end[other] and graph.start[other] < graph.end[one]


cdef inline int note_fault(Graph graph, int status) noexcept nogil:
    """Pass a status on, remembering failed arithmetic. Threads race only to write the same 1."""
    if status < 0:
        graph.faulty[-status - 1] = 1
    return status


cdef inline const i64* tallies_on(Graph graph, const i64* trail) noexcept nogil:
    """The tallies of the roster that was last finished on this trail."""
    return trail + graph.table.trail_size - graph.tally_count


cdef inline int finish_roster(Graph graph, i64 crew, const i64* state, i64* trail, i64* cost) noexcept nogil:
    """The machine's `finish`, with the cost and the status that a roster has under the objective."""
    cdef int status = note_fault(graph, graph.table.finish(graph.table.data, crew, state, trail, cost))
    if graph.objective_tally < 0 or status < 0:
        return status
    cdef i64 score = tallies_on(graph, trail)[graph.objective_tally]
    cost[0] = graph.cost_weight * cost[0] - graph.rewards[crew] * score
    if status == 0 and score < graph.floors[crew]:
        return graph.floor_status
    return status


cdef inline i64 variant_for(Graph graph, i64 crew, i64 task) noexcept nogil:
    """This task or, if the person cannot hold it, another that fills its row. -1 if they can hold none."""
    cdef i64 other = task
    while not is_possible(graph, crew, other):
        other = graph.sibling[other]
        if other == task:
            return -1
    return other


cdef inline i64 begin(Graph graph, i64 crew, i64* state, i64* trail) noexcept nogil:
    """Write a state from which any roster of this person can go on. Returns the next fixed task to step."""
    cdef const Machine* table = graph.table
    if not graph.histories.shape[0] or graph.histories[crew, 0] <= graph.fixed_from[crew]:
        table.begin(table.data, crew, state)
        return graph.fixed_from[crew]
    memcpy(state, &graph.histories[crew, 1], table.state_size * sizeof(i64))
    if table.copy_trail:
        table.copy_trail(table.data, state, &graph.histories[crew, 1 + table.state_size], trail)
    elif table.trail_holds_chain:
        memcpy(trail, &graph.histories[crew, 1 + table.state_size], table.trail_size * sizeof(i64))
    return graph.histories[crew, 0]
