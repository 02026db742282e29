from generator.base.halt cimport Halt
from generator.graph.path_graph cimport MOST_TALLIES, Graph
from generator.network.network cimport Network
from generator.pricing.label cimport Search
from generator.pricing.multipliers cimport WarmStart
from rave.abi cimport i64

cdef enum:
    LABELLING, SHORTEST_PATHS, DEPTH_FIRST, SIDETRACKS, THOROUGH, AUTO  # in the order of `METHODS`


cdef struct Request:
    i64 crew, method
    i64 keep  # how many rosters are wanted
    i64 effort  # the limit on labels
    bint oracle  # the compiled rules judge each roster
    bint bounded  # no legal roster costs less than its path does
    double limit  # only rosters of a lower reduced cost are wanted
    double proven  # no roster has a lower one, as an earlier search at these duals has shown
    double tolerance  # a roster must be better than another by this to be worth finding. A proof has 0
    const double* duals  # by free task
    const double* tally_duals  # by tally, or NULL
    WarmStart* warm_start


cdef class Pricer:
    cdef Graph graph
    cdef Halt halt
    cdef Search search
    cdef i64 label_words  # the memory that labels may take
    cdef i64[::1] scratch
    cdef double tallies[MOST_TALLIES]  # of the roster that `find_column` has found

    cdef bint set_factors(self, Network network, Request* request) noexcept nogil
    cdef double run(self, Network network, Request request) except? -1 nogil
    cdef int find_column(
        self, Network network, Request request, i64 most_effort, bint relaxed, double* cost
    ) except -1 nogil

    cdef int prepare(self, Network network, const Request* request) except -1 nogil
    cdef double search_with_rising_threshold(self, const Request* request, double root, double* limit) except? -1 nogil
    cdef double search_in_turn(self, const Request* request, double root, double* limit) except? -1 nogil
    cdef double deepen(self, const Request* request, double root, double proven) except? -1 nogil
    cdef double search_by_sidetracks(self, const Request* request, double root) except? -1 nogil
    cdef int search_once(self, i64 method, i64 effort) except -1 nogil
    cdef i64 effort_that_fits(self, i64 effort) noexcept nogil
    cdef double duals_of_best(self, Request request) noexcept nogil
    cdef bint best_is_legal(self, double* cost) noexcept nogil
