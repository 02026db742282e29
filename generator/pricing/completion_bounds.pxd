from generator.pricing.label cimport Search
from generator.pricing.multipliers cimport WarmStart
from rave.abi cimport i64


cdef i64 find_completion_bounds(Search* search, WarmStart* warm, bint for_a_proof) except -2 nogil
cdef double root_bound(Search* search, i64 vector) noexcept nogil
