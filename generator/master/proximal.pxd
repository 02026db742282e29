# The state of the proximal bundle method. `proximal.pyx` explains it.
from libc.stdint cimport int32_t

from rave.abi cimport i64

cdef enum:
    SLOTS = 64  # the most columns that one person's bundle holds


# `generator.master.initial_rows.DUAL_ROW` is the same record for NumPy.
cdef struct DualRow:
    double centre  # the stability centre
    double step  # the proximal parameter: how far the dual lies from the centre for each unit that the row is missing
    double unprojected  # centre + step * missing
    double lower, upper  # the dual is `unprojected`, kept between these
    double last_move  # of the centre, in steps, when `step` was last reviewed
    double scratch, difference  # both are 0 between uses
    double scaling  # its usual step, as a fraction of that of a task's row


# A column has a 1 in the row of each of its tasks. These are its coefficients in any other rows.
cdef struct Entry:
    int32_t row
    float amount


# One person's bundle. `order` lists its slots: first the active set, then the other columns, then the unused slots.
cdef struct Person:
    i64 active, count
    i64 order[SLOTS]
    double weights[SLOTS]  # by slot. They add up to 1, once the person has a column
    double costs[SLOTS]
    int32_t entry_counts[SLOTS]


cdef struct Master:
    DualRow* rows
    double* duals  # by row
    Person* people
    int32_t* rosters  # by person and slot, each packed: its number of tasks, and then the tasks
    i64 roster_stride
    Entry* entries  # by person and slot, or NULL if no column can have any
    i64 entry_stride
    double step  # the least step of a task's row
    i64 work  # deterministic time, in the units of pricing


cdef inline int32_t* roster_of(Master* master, i64 person, i64 slot) noexcept nogil:
    return master.rosters + (person * SLOTS + slot) * master.roster_stride


cdef inline Entry* entries_of(Master* master, i64 person, i64 slot) noexcept nogil:
    return master.entries + (person * SLOTS + slot) * master.entry_stride


cdef inline void set_unprojected(Master* master, i64 row, double value) noexcept nogil:
    master.rows[row].unprojected = value
    master.duals[row] = min(max(value, master.rows[row].lower), master.rows[row].upper)


cdef double reduced_cost(Master* master, i64 person, i64 slot) noexcept nogil
cdef void shift_weights(Master* master, i64 person, double perturbation) noexcept nogil
cdef double move_centre(Master* master, const i64* rows, i64 row_count, bint review_steps) noexcept nogil
cdef double refresh_active_set(Master* master, i64 person, double* mean) noexcept nogil
cdef void add_column(
    Master* master, i64 person, const int32_t* roster, double cost, const Entry* entries, i64 entry_count
) noexcept nogil
cdef void drop_column(Master* master, i64 person, i64 place) noexcept nogil
