from generator.pricing.label cimport Search
from rave.abi cimport i64


cdef double list_near_shortest(Search* search, double root, double first_reach, i64 effort) except? -1 nogil
