cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t, uintptr_t

from generator.graph.path_graph cimport Graph
from generator.master.axes cimport Axis
from generator.master.proximal cimport Entry, Master
from generator.pricing.pricer cimport Pricer, Request
from rave.abi cimport i64


# The arrays whose names end in `_view` are those of the same name, for use without the GIL.
@cython.final
cdef class RosterBundle:
    cdef Graph graph
    cdef readonly object crew, tasks, rows_in_play, need
    cdef const i64[::1] crew_view, rows_in_play_view, need_view
    cdef readonly bint relaxed

    # The columns and the duals. `master` points into the arrays.
    cdef Master master
    cdef readonly object duals, dual_rows, people, rosters, entries
    cdef Entry[::1] gathered
    cdef cython.pymutex lock  # held by a thread that reads or changes `master`, where several share a round

    # The axes along which the duals may take long steps. `directions` is by axis and row.
    cdef readonly object axes, directions
    cdef Axis[::1] axes_view
    cdef const double[:, ::1] directions_view

    # Pricing, by person.
    cdef readonly list networks
    cdef uint8_t[::1] exact_costs, bounded
    cdef readonly object warm_starts, bounds
    cdef double[:, ::1] warm_starts_view
    cdef double[::1] bounds_view

    # Branching. `restricted` has each person's network under the decisions that are `applied`, and `handles` has the
    # addresses of those, for use without the GIL.
    cdef readonly object decisions
    cdef uint8_t[:, ::1] decisions_view, applied
    cdef list restricted
    cdef uintptr_t[::1] handles

    # The round that is under way.
    cdef uint64_t random
    cdef i64 size, priced_count
    cdef i64[::1] sweep_order
    cdef readonly double estimate, predicted_gain, infeasibility

    cdef void forget_bounds(self) noexcept nogil
    cdef void add_packed(self, i64 person, const int32_t* roster, double cost, const double* tallies) noexcept nogil
    cdef bint address_request(
        self, Pricer pricer, i64 person, Request* request, double* own_duals, double* tally_duals
    ) noexcept nogil
