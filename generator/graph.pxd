from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from rave.abi cimport Machine, i64


cdef class Graph:
    cdef const Machine* table
    cdef readonly object machine
    cdef readonly i64 crew_count, free_count
    cdef readonly i64 longest  # no roster has more free tasks than this

    # By task, fixed ones too. `rank` is the place in time order.
    cdef const i64[::1] start, end, rank
    cdef const i64[::1] fixed_from, open_cost, surplus_cost
    cdef readonly bint allows_surplus  # if not, `surplus_cost` is all zero

    cdef uint64_t[:, ::1] possible_bits, arc_bits
    cdef i64[::1] first_arc  # a task's earliest successor, or `free_count`
    cdef uint8_t[::1] faulty

    # By person: the first fixed task that a free one may come before, or -1 if those before it break a rule. Then the
    # state after those, and their trail if it holds the chain. There are no rows if that would take too much room.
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


cdef inline int noted(Graph graph, int status) noexcept nogil:
    """Pass a status on, remembering failed arithmetic. Threads race only to write the same 1."""
    if status < 0:
        graph.faulty[-status - 1] = 1
    return status


cdef inline i64 begin(Graph graph, i64 crew, i64* state, i64* trail) noexcept nogil:
    """Write a state from which any roster of this person can go on. Returns the next fixed task to step."""
    cdef const Machine* table = graph.table
    if not graph.histories.shape[0] or graph.histories[crew, 0] <= graph.fixed_from[crew]:
        table.begin(table.data, crew, state)
        return graph.fixed_from[crew]
    memcpy(state, &graph.histories[crew, 1], table.state_size * sizeof(i64))
    if table.trail_holds_chain:
        memcpy(trail, &graph.histories[crew, 1 + table.state_size], table.trail_size * sizeof(i64))
    return graph.histories[crew, 0]
