from libc.stdint cimport uint8_t, uint64_t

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
