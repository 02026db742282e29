"""The dual step: a proximal bundle method with an active set.

Each person has a bundle of columns, which are rosters. With only those, the Lagrangian function of `bound.pyx` is

    model(y) = sum over people of  min over their columns of (cost - y . column)  +  y . need

A step goes to the duals that are best for this model, less a penalty for leaving the stability centre:

    maximise  model(y) - sum over rows of (y_i - centre_i)^2 / (2 step_i)      for lower_i <= y_i <= upper_i

`upper` is the price of having one too few on the row, and `lower` is minus the price of one too many, or minus
infinity where a surplus is not allowed.

That problem is solved through its own dual. Give each column a weight, so that each person's weights add up to 1, and
let `missing` be what the weighted columns leave open on each row. For those weights the best duals are

    y_i = centre_i + step_i * missing_i,   projected onto [lower_i, upper_i].                                    (1)

So the dual of a task that is short of people rises, and that of one with too many falls. **(1) is an invariant**:
whatever changes a weight or a centre updates the duals at once. The weights are right when, at the duals that they
imply, every person has weight only on their columns of least reduced cost.

The weights are found by coordinate descent. Moving weight d from a person's column a to their column b lowers the
objective at the rate (reduced cost of a - reduced cost of b), and its curvature is at most the sum of step_i *
(a_i - b_i)^2 over the rows. So the move is

    d = (reduced cost of a - reduced cost of b) / curvature,   as far as the two weights allow.                 (2)

This needs no factorisation, and goes on from where it was after a new column or a branching decision.

After a few sweeps of (2), the centre moves to the duals. It does so with no test that the true Lagrangian function has
risen, as in the method of multipliers, since that test would cost a round of pricing. So the duals need not improve at
every step. That cannot make a bound false, because the bound is proven afresh for whatever duals there are.

R. Borndörfer, U. Schelten, T. Schlechte and S. Weider, "A column generation approach to airline crew scheduling",
Operations Research Proceedings 2005, section 2.1.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcmp, memcpy

from rave.abi cimport i64

# Each row has its own step. It grows while the row's centre keeps moving one way without slowing down, which means that
# its dual has far to go. Otherwise it shrinks back to the usual step. The figures were found by trial.
cdef double NOT_SLOWING = 0.7  # a move is at least this fraction of the last one,
cdef double LEAST_MOVE = 0.003  # and more by this many people, so that noise does not count
cdef double STEP_GROWTH = 1.3
cdef double STEP_SHRINKING = 0.6
cdef double LONGEST_STEP = 1000  # times the usual one

# A column with no weight is active if it is within this many steps of the dearest column that has some.
cdef double ACTIVE_MARGIN = 0.25


cdef inline double duals_of_entries(Master* master, i64 person, i64 slot) noexcept nogil:
    cdef const Entry* entries = entries_of(master, person, slot)
    cdef double total = 0
    cdef i64 k
    for k in range(master.people[person].entry_counts[slot]):
        total += entries[k].amount * master.duals[entries[k].row]
    return total


cdef double reduced_cost(Master* master, i64 person, i64 slot) noexcept nogil:
    cdef const int32_t* roster = roster_of(master, person, slot)
    cdef double total = master.people[person].costs[slot]
    cdef i64 k
    for k in range(1, roster[0] + 1):
        total -= master.duals[roster[k]]
    return total - duals_of_entries(master, person, slot) if master.entries else total


cdef inline void add_weight(Master* master, i64 person, i64 slot, double weight) noexcept nogil:
    """Change a column's weight, and the duals with it as (1) says."""
    cdef const int32_t* roster = roster_of(master, person, slot)
    cdef const Entry* entries
    cdef const DualRow* row
    cdef i64 k
    master.people[person].weights[slot] += weight
    for k in range(1, roster[0] + 1):
        row = master.rows + roster[k]
        set_unprojected(master, roster[k], row.unprojected - row.step * weight)
    if master.entries:
        entries = entries_of(master, person, slot)
        for k in range(master.people[person].entry_counts[slot]):
            row = master.rows + entries[k].row
            set_unprojected(master, entries[k].row, row.unprojected - row.step * weight * entries[k].amount)


cdef void shift_weights(Master* master, i64 person, double perturbation) noexcept nogil:
    """Make the move (2) between a person's heaviest column and each other column of their active set.

    Each column counts as cheaper by `perturbation` times its weight. A dive uses that to draw weights towards 0 and 1.
    """
    cdef Person* own = master.people + person
    cdef const int32_t* roster
    cdef i64 k, j, slot, heaviest = own.order[0]
    cdef double cost, curvature, weight, heaviest_curvature = 0
    if own.active < 2:
        return
    for k in range(own.active):
        if own.weights[own.order[k]] > own.weights[heaviest]:
            heaviest = own.order[k]
    cdef const int32_t* heaviest_roster = roster_of(master, person, heaviest)
    cdef double heaviest_cost = reduced_cost(master, person, heaviest)

    # The curvature counts each task that only one of the two rosters has. So it is the sum over both rosters, less
    # twice the tasks that they share. `scratch` holds that correction.
    for j in range(1, heaviest_roster[0] + 1):
        master.rows[heaviest_roster[j]].scratch = 2 * master.rows[heaviest_roster[j]].step
        heaviest_curvature += master.rows[heaviest_roster[j]].step

    for k in range(own.active):
        slot = own.order[k]
        if slot == heaviest:
            continue
        roster = roster_of(master, person, slot)
        cost = own.costs[slot]
        curvature = heaviest_curvature
        for j in range(1, roster[0] + 1):
            cost -= master.duals[roster[j]]
            curvature += master.rows[roster[j]].step - master.rows[roster[j]].scratch
        if master.entries:
            cost -= duals_of_entries(master, person, slot)
            curvature += curvature_of_entries(master, person, slot, heaviest)
        cost += perturbation * (own.weights[heaviest] - own.weights[slot])
        weight = min(max((heaviest_cost - cost) / curvature, -own.weights[slot]), own.weights[heaviest])
        if weight:
            add_weight(master, person, slot, weight)
            add_weight(master, person, heaviest, -weight)
            heaviest_cost = reduced_cost(master, person, heaviest)
            master.work += heaviest_roster[0]

    for j in range(1, heaviest_roster[0] + 1):
        master.rows[heaviest_roster[j]].scratch = 0
    master.work += own.active * (heaviest_roster[0] + 4) // 4


cdef inline double curvature_of_entries(Master* master, i64 person, i64 slot, i64 other) noexcept nogil:
    """What the extra entries of two columns add to the curvature in (2)."""
    cdef const Entry* first = entries_of(master, person, slot)
    cdef const Entry* second = entries_of(master, person, other)
    cdef i64 k
    cdef i64 first_count = master.people[person].entry_counts[slot]
    cdef i64 second_count = master.people[person].entry_counts[other]
    cdef double curvature = 0
    for k in range(first_count):
        master.rows[first[k].row].difference += first[k].amount
    for k in range(second_count):
        master.rows[second[k].row].difference -= second[k].amount
    for k in range(first_count):
        curvature += take_curvature(master.rows + first[k].row)
    for k in range(second_count):
        curvature += take_curvature(master.rows + second[k].row)
    master.work += first_count + second_count
    return curvature


cdef inline double take_curvature(DualRow* row) noexcept nogil:
    """step * difference^2, which also clears the difference. It is 0 if no move can take the dual off its limit."""
    cdef double difference = fabs(row.difference)
    cdef double reach = row.step * difference
    row.difference = 0
    return reach * difference if row.lower - reach < row.unprojected < row.upper + reach else 0


cdef double move_centre(Master* master, const i64* rows, i64 row_count, bint review_steps) noexcept nogil:
    """Move the centre to the duals. Returns the sum of move^2 / step, which is 0 when the weights meet every need."""
    cdef DualRow* row
    cdef double dual, missing, infeasibility = 0
    cdef i64 k
    for k in range(row_count):
        row = master.rows + rows[k]
        dual = master.duals[rows[k]]
        infeasibility += (dual - row.centre) ** 2 / row.step
        missing = (row.unprojected - row.centre) / row.step
        if review_steps:
            review_step(row, (dual - row.centre) / row.step, master.step)
        row.centre = dual
        set_unprojected(master, rows[k], row.centre + row.step * missing)
    return infeasibility


cdef inline void review_step(DualRow* row, double move, double usual_step) noexcept nogil:
    cdef bint same_way = move * row.last_move > 0
    if same_way and fabs(move) > NOT_SLOWING * fabs(row.last_move) + LEAST_MOVE / sqrt(row.scaling):
        row.step = min(STEP_GROWTH * row.step, LONGEST_STEP * usual_step * row.scaling)
    else:
        row.step = max(STEP_SHRINKING * row.step, usual_step * row.scaling)
    row.last_move = move


cdef double refresh_active_set(Master* master, i64 person, double* mean) noexcept nogil:
    """Choose anew which of a person's columns `shift_weights` looks at.

    Returns the least reduced cost in their bundle, and writes the weighted `mean` of the reduced costs.
    """
    cdef Person* own = master.people + person
    cdef double costs[SLOTS]
    cdef double least = INFINITY, dearest_in_use = -INFINITY
    cdef i64 k, slot
    mean[0] = 0
    for k in range(own.count):
        slot = own.order[k]
        costs[slot] = reduced_cost(master, person, slot)
        least = min(least, costs[slot])
        mean[0] += own.weights[slot] * costs[slot]
        if own.weights[slot]:
            dearest_in_use = max(dearest_in_use, costs[slot])

    own.active = 0
    for k in range(own.count):
        slot = own.order[k]
        if own.weights[slot] or costs[slot] <= dearest_in_use + ACTIVE_MARGIN * master.step:
            own.order[k], own.order[own.active] = own.order[own.active], slot
            own.active += 1
    master.work += own.count * (roster_of(master, person, own.order[0])[0] + 4) // 4
    return least


cdef void add_column(
    Master* master, i64 person, const int32_t* roster, double cost, const Entry* entries, i64 entry_count
) noexcept nogil:
    """Add a packed roster to a person's active set, unless they have it. It has no weight, unless it is their first."""
    cdef Person* own = master.people + person
    cdef i64 k, slot, size = (roster[0] + 1) * sizeof(int32_t)
    for k in range(own.count):
        if memcmp(roster, roster_of(master, person, own.order[k]), size) == 0:
            return
    if own.count == SLOTS:
        drop_column(master, person, least_useful_place(master, person))

    slot = own.order[own.count]
    memcpy(roster_of(master, person, slot), roster, size)
    own.costs[slot] = cost
    own.entry_counts[slot] = entry_count
    if master.entries:
        memcpy(entries_of(master, person, slot), entries, entry_count * sizeof(Entry))
    own.order[own.count], own.order[own.active] = own.order[own.active], slot
    own.count += 1
    own.active += 1
    if own.count == 1:
        add_weight(master, person, slot, 1)


cdef inline i64 least_useful_place(Master* master, i64 person) noexcept nogil:
    """The place in `order` of the dearest column that has no weight or, if all have some, of the lightest."""
    cdef Person* own = master.people + person
    cdef i64 k, slot, place = 0
    cdef double uselessness, most = -INFINITY
    for k in range(own.count):
        slot = own.order[k]
        uselessness = -1e20 * own.weights[slot] if own.weights[slot] else reduced_cost(master, person, slot)
        if uselessness > most:
            most = uselessness
            place = k
    return place


cdef void drop_column(Master* master, i64 person, i64 place) noexcept nogil:
    """Drop the column at a place in `order`. Its weight goes to the person's others, in proportion to theirs."""
    cdef Person* own = master.people + person
    cdef i64 k, slot = own.order[place]
    cdef double others = 0, weight = own.weights[slot]
    add_weight(master, person, slot, -weight)
    own.count -= 1
    own.active = own.count
    own.order[place], own.order[own.count] = own.order[own.count], slot
    if weight == 0:
        return
    for k in range(own.count):
        others += own.weights[own.order[k]]
    for k in range(own.count):
        slot = own.order[k]
        add_weight(master, person, slot, weight * own.weights[slot] / others if others else weight / own.count)
