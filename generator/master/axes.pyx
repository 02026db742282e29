"""Long steps along a few axes, for duals that must all move together.

Say that a base lacks one pairing's worth of credit. Every dual must then rise in proportion to its task's credit, until
some task is better left open. But the shortage is spread over all the rows, so each is missing a thousandth of a person
and moves by a thousandth of a step. Along the axis of credit, those thousandths add up.

So each axis has a step of its own, which grows for as long as the rows go on missing the same way along it, and shrinks
when they turn. Only the stability centre moves. As with any other step, a bad one can weaken the bound but cannot make
it false.
"""

from libc.math cimport fabs, sqrt

from generator.master.proximal cimport DualRow, set_unprojected
from rave.abi cimport i64

# These were found by trial.
cdef double GROWTH = 1.7, SHRINKING = 0.4
cdef double NOT_SLOWING = 0.6  # what is missing is at least this fraction of what was
cdef double SHORTEST = 1, LONGEST = 1e5
# Pricing takes a round or two to answer a move. So no dual moves by more than a fraction of the mean and a few steps.
cdef double MOST_OF_THE_MEAN = 0.1, MOST_STEPS = 1


cdef inline bint is_free(const DualRow* row) noexcept nogil:
    """A dual at its limit says that the row is meant to be short, or over."""
    return row.lower < row.unprojected < row.upper


cdef void step_along(Master* master, Axis* axis, const double* direction, const i64* rows, i64 count) noexcept nogil:
    """Move the centre along a direction of length 1, which is by row, as far as these rows are missing along it."""
    cdef DualRow* row
    cdef double missing = 0, size = 0, spread = 0, centre
    cdef i64 k, free_count = 0
    if axis.is_held:
        return
    for k in range(count):
        row = master.rows + rows[k]
        if is_free(row):
            missing += direction[rows[k]] * (row.unprojected - row.centre) / row.step
            size += fabs(row.centre * direction[rows[k]])
            spread += direction[rows[k]] ** 2
            free_count += 1
    if spread == 0:
        return

    if missing * axis.last_missing <= 0:
        axis.length *= SHRINKING
    elif fabs(missing) > NOT_SLOWING * fabs(axis.last_missing):
        axis.length *= GROWTH
    cdef double furthest = MOST_OF_THE_MEAN * size / spread + MOST_STEPS * master.step * sqrt(free_count / spread)
    if missing:
        axis.length = min(axis.length, SHORTEST + furthest / fabs(master.step * missing))
    axis.length = min(max(axis.length, SHORTEST), LONGEST)
    axis.last_missing = missing

    cdef double move = (axis.length - SHORTEST) * master.step * missing
    for k in range(count):
        row = master.rows + rows[k]
        if is_free(row):
            centre = min(max(row.centre + move * direction[rows[k]], row.lower), row.upper)
            set_unprojected(master, rows[k], row.unprojected + centre - row.centre)
            row.centre = centre
    master.work += count
