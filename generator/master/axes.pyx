"""Long steps along a few axes, for duals that must all move together.

Say that a base lacks one pairing's worth of credit. Every dual must then rise in proportion to its task's credit, until
some task is better left open. But the shortage is spread over all the rows, so each is missing a thousandth of a person
and moves by a thousandth of a step. Along the axis of credit, those thousandths add up.

So each axis has a step of its own, which grows for as long as the rows go on missing the same way along it, and shrinks
when they turn. Pricing takes a round or two to answer a move, so two checks keep it from running away:

- No dual moves by much more than a fraction of its size.
- The move is tried on the model of `proximal.pyx`. It gains in proportion to what is missing, and loses what people
  could save by changing to other columns. Some loss is allowed, since the ordinary steps soon win it back, but no more
  than a multiple of the gain.

Only the stability centre moves. As with any other step, a bad one can weaken the bound but cannot make it false.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int32_t

from generator.master.proximal cimport (
    SLOTS,
    DualRow,
    Entry,
    Person,
    entries_of,
    reduced_cost,
    roster_of,
    set_unprojected,
)
from rave.abi cimport i64

# These were found by trial.
cdef double GROWTH = 1.7, SHRINKING = 0.3
cdef double NOT_SLOWING = 0.6  # what is missing is at least this fraction of what was
cdef double LONGEST = 1e5
cdef double MOST_OF_ITS_SIZE = 0.1  # and one step more
cdef double MOST_LOSS = 8  # times the gain
cdef enum:
    TRIES = 4  # moves that are tried on the model,
    SHORTENING = 3  # each so many times shorter than the last


cdef double step_along(
    Master* master, Axis* axis, const double* direction, const i64* rows, i64 row_count, i64 people
) noexcept nogil:
    """Move the centre along a direction of length 1, which is by row, as far as these rows are missing along it.

    Returns what the longest move that a round allows might gain, unless the axis has just turned. Row by row, that
    would look like nothing.
    """
    cdef DualRow* row
    cdef double missing = 0, size = 0, spread = 0, centre
    cdef i64 k, free_count = 0
    if axis.is_held:
        return 0
    # A dual at its limit says that its row is meant to be short, or over. `scratch` holds the direction of the others.
    for k in range(row_count):
        row = master.rows + rows[k]
        if row.lower < row.unprojected < row.upper:
            row.scratch = direction[rows[k]]
            missing += row.scratch * (row.unprojected - row.centre) / row.step
            size += fabs(row.scratch * row.centre)
            spread += row.scratch * row.scratch
            free_count += 1
    cdef bint has_turned = missing * axis.last_missing < 0
    review_length(axis, missing)

    cdef double move = (axis.length - 1) * master.step * missing  # the ordinary step has gone the first length
    cdef double furthest
    if move:
        furthest = MOST_OF_ITS_SIZE * size / spread + master.step * sqrt(free_count / spread)
        move = tolerable_move(master, people, min(max(move, -furthest), furthest), missing)
        axis.length = 1 + move / (master.step * missing)

    for k in range(row_count):
        row = master.rows + rows[k]
        if row.scratch:
            centre = min(max(row.centre + move * row.scratch, row.lower), row.upper)
            set_unprojected(master, rows[k], row.unprojected + centre - row.centre)
            row.centre = centre
            row.scratch = 0
    master.work += row_count
    return fabs(missing) * MOST_OF_ITS_SIZE * size / spread if spread and not has_turned else 0


cdef inline void review_length(Axis* axis, double missing) noexcept nogil:
    if missing * axis.last_missing <= 0:
        axis.length *= SHRINKING
    elif fabs(missing) > NOT_SLOWING * fabs(axis.last_missing):
        axis.length *= GROWTH
    axis.length = min(max(axis.length, 1), LONGEST)
    axis.last_missing = missing


cdef double tolerable_move(Master* master, i64 people, double longest, double missing) noexcept nogil:
    """The longest of a few moves, from this one down, that the model allows. It is 0 if none will do."""
    cdef double moves[TRIES]
    cdef double losses[TRIES]
    cdef i64 k, person
    for k in range(TRIES):
        moves[k] = moves[k - 1] / SHORTENING if k else longest
        losses[k] = 0
    for person in range(people):
        add_losses(master, person, moves, losses)
    for k in range(TRIES):
        if losses[k] <= MOST_LOSS * moves[k] * missing:
            return moves[k]
    return 0


cdef void add_losses(Master* master, i64 person, const double* moves, double* losses) noexcept nogil:
    """Add how much further each move would put a person's best column ahead of the mix that they have."""
    cdef const Person* own = master.people + person
    cdef double costs[SLOTS]
    cdef double extents[SLOTS]
    cdef double least_after, least = INFINITY, mean_extent = 0
    cdef i64 k, place
    if not own.count:
        return
    for place in range(own.count):
        costs[place] = reduced_cost(master, person, own.order[place])
        extents[place] = extent_of(master, person, own.order[place])
        least = min(least, costs[place])
        mean_extent += own.weights[own.order[place]] * extents[place]
    for k in range(TRIES):
        least_after = INFINITY
        for place in range(own.count):
            least_after = min(least_after, costs[place] - moves[k] * (extents[place] - mean_extent))
        losses[k] += least - least_after
    master.work += own.count * (roster_of(master, person, own.order[0])[0] + 4) // 2


cdef inline double extent_of(Master* master, i64 person, i64 slot) noexcept nogil:
    """How far a column reaches along the direction that `scratch` holds."""
    cdef const int32_t* roster = roster_of(master, person, slot)
    cdef const Entry* entries
    cdef double extent = 0
    cdef i64 k
    for k in range(1, roster[0] + 1):
        extent += master.rows[roster[k]].scratch
    if master.entries:
        entries = entries_of(master, person, slot)
        for k in range(master.people[person].entry_counts[slot]):
            extent += entries[k].amount * master.rows[entries[k].row].scratch
    return extent
