# What annealing works on: the rosters of a few people, and their share of the master's rows.
#
# A `person` is a number from 0 among these few, and `crew[person]` is their number in the plan.
cimport cython
from libc.stdint cimport uint8_t, uint64_t

from generator.base.rng cimport draw, draw_below
from generator.graph.path_graph cimport MOST_TALLIES, Graph
from generator.graph.walk cimport Evaluation
from rave.abi cimport i64

cdef enum:
    SAMPLES = 128  # rises in cost that are recorded, of each kind
    MOST_TAKEN = 16  # tasks that one move assigns from outside the rosters


# One of the one or two people whose rosters a move changes.
cdef struct MoveSide:
    i64 person

    # The tasks that leave the roster: a flag for each place in it, and a list.
    uint8_t* leaving
    i64* leavers
    i64 leaver_count

    # The trial roster. It starts with `shared` tasks of the present one, so only its later slots are written.
    i64* tasks
    i64 count, shared
    i64* slots
    i64* trail
    Evaluation evaluation
    i64 tallies[MOST_TALLIES]


# The first rises in cost that one kind of move has offered. Temperatures are chosen from them.
cdef struct RiseSample:
    i64 count
    double rises[SAMPLES]
    double guesses[SAMPLES]  # of trades only: what the guide expected


@cython.final
cdef class AnnealingState:
    cdef Graph graph
    cdef uint64_t random
    cdef double temperature

    # By person. `slots` are the states of the machine along the roster, as `walk` leaves them.
    cdef i64 people
    cdef i64[::1] crew, counts, costs, statuses
    cdef i64[:, ::1] tasks, slots, kept_trails, tallies
    cdef i64[::1] pulls  # how strongly a draft is drawn to more work

    # `missing` is by row, and below zero for a surplus. `places` has a task's row once for each person that it lacks.
    cdef i64[::1] missing, places
    cdef i64 place_count

    # The move that is being tried. The sides point into these arrays.
    cdef MoveSide sides[2]
    cdef i64[:, ::1] side_leavers, side_tasks, side_slots, side_trails
    cdef uint8_t[:, ::1] side_leaving
    cdef float guess  # the change in cost that the guide expects of the present trade

    # The guide has a row for each task in play, which these people hold or could be given.
    cdef bint guided
    cdef const i64[::1] in_play
    cdef i64[::1] guide_row  # by task
    cdef const float[:, ::1] guide  # by row and person: an estimate of what the task costs with them
    cdef const i64[:, ::1] favourites  # by row: the people, best first
    cdef i64[::1] able  # by row: how many of those might hold the task

    cdef RiseSample trade_rises, cover_rises


cdef inline i64 random_below(AnnealingState state, i64 limit) noexcept nogil:
    return draw_below(&state.random, limit)


cdef inline bint one_in(AnnealingState state, i64 times) noexcept nogil:
    """Draw an event that happens once in so many times."""
    return random_below(state, times) == 0


cdef inline i64 draw_other(AnnealingState state, i64 person) noexcept nogil:
    """Draw anyone but this person."""
    cdef i64 other = random_below(state, state.people - 1)
    return other + 1 if other >= person else other


cdef inline i64 draw_taker(AnnealingState state, i64 task, bint guided) noexcept nogil:
    """Draw someone who might hold a task. If guided, the earlier they are among its favourites, the likelier."""
    cdef i64 row = state.guide_row[task]
    cdef uint64_t fraction = draw(&state.random)  # of 2^32
    if guided:  # take its fourth power
        fraction = fraction * fraction >> 32
        fraction = fraction * fraction >> 32
    return state.favourites[row, fraction * <uint64_t> state.able[row] >> 32]


cdef inline i64 draw_variant(AnnealingState state, i64 task) noexcept nogil:
    """Draw one of the tasks that fill the same row as this, each as likely, in one pass round them."""
    cdef i64 other = state.graph.sibling[task], seen = 1, chosen = task
    while other != task:
        seen += 1
        if one_in(state, seen):
            chosen = other
        other = state.graph.sibling[other]
    return chosen


cdef inline i64 saving(AnnealingState state, i64 task) noexcept nogil:
    """What one more person on a task saves: the cost of an open place, or else minus that of a surplus."""
    cdef i64 row = state.graph.row_of[task]
    return state.graph.open_cost[row] if state.missing[row] > 0 else -state.graph.surplus_cost[row]


cdef inline i64 cover_change(AnnealingState state, const MoveSide* side, const i64* taken, i64 count) noexcept nogil:
    """The change in the cost of open places and surplus if a side takes these tasks, and nobody takes its leavers."""
    cdef i64 k, change = 0
    for k in range(side.leaver_count):
        state.missing[state.graph.row_of[side.leavers[k]]] += 1
        change += saving(state, side.leavers[k])
    for k in range(count):
        change -= saving(state, taken[k])
    for k in range(side.leaver_count):
        state.missing[state.graph.row_of[side.leavers[k]]] -= 1
    return change


cdef inline void release_leavers(AnnealingState state, const MoveSide* side) noexcept nogil:
    """Count one person less on each of a side's leavers."""
    cdef i64 k, row
    for k in range(side.leaver_count):
        row = state.graph.row_of[side.leavers[k]]
        state.missing[row] += 1
        if state.missing[row] > 0:
            state.places[state.place_count] = row
            state.place_count += 1


cdef inline void fill_places(AnnealingState state, const i64* tasks, i64 count) noexcept nogil:
    """Count one more person on each task. Its place is looked for from the end of the list, where moves put it."""
    cdef i64 k, place, row
    for k in range(count):
        row = state.graph.row_of[tasks[k]]
        if state.missing[row] > 0:
            state.place_count -= 1
            place = state.place_count
            while state.places[place] != row:
                place -= 1
            state.places[place] = state.places[state.place_count]
        state.missing[row] -= 1
