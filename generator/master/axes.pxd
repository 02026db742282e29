from generator.master.proximal cimport Master
from rave.abi cimport i64


# `generator.master.initial_rows.AXIS` is the same record for NumPy.
cdef struct Axis:
    double length  # of its step, in usual steps
    double last_missing
    double is_held  # if it is not 0, the axis takes no steps


cdef double step_along(
    Master* master, Axis* axis, const double* direction, const i64* rows, i64 row_count, i64 people
) noexcept nogil
