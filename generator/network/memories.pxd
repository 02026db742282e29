cimport cython

from generator.graph.path_graph cimport Graph
from generator.network.horizons cimport Horizons
from rave.abi cimport i64

cdef enum:
    NO_HORIZON = -1  # of a memory that has nothing to forget


@cython.final
cdef class Memories:
    cdef Graph graph
    cdef Horizons shared
    cdef i64 crew, zone, count, first_horizon
    cdef const i64[::1] chain
    cdef const i64[::1] fixed_layers
    cdef const i64[::1] layers_up_to  # by free task plus one: the layer of the last free task that is no later, or -1

    # By memory. Each has the entries of `places` and `blanks` from its own start to the next one's.
    cdef const i64[::1] numbers, is_stale, starts
    cdef const i64[::1] places, blanks

    # By memory, the last question that was asked of it: the layer and the two answers, and by entry the words.
    cdef i64[::1] asked_at, horizons, openings, asked_words
    cdef i64[::1] question

    cdef i64 remember(self, const i64* before, i64* state, i64 layer, i64 next_layer) except -1 nogil
    cdef void forget(self, i64* state, i64 layer) noexcept nogil
    cdef i64 horizon(self, i64 memory, const i64* state, i64 layer) except -2 nogil
    cdef i64 opening(self, i64 memory, const i64* state, i64 layer) noexcept nogil
    cdef bint ask(self, i64 question, i64 memory, const i64* state, i64 layer) noexcept nogil
