# The steps that every move is made of:
#
# 1. `choose` one or two people as its sides.
# 2. `send` tasks away from each.
# 3. `judge` each side's trial roster, which lacks its leavers and has some arrivals.
# 4. Ask whether the whole is `accepted`, and if so `commit` each side.
#
# Nothing but the sides is changed before step 4, so a move may give up at any earlier point.
from libc.math cimport exp
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from generator.annealing.state cimport SAMPLES, AnnealingState, MoveSide, RiseSample, random_below
from generator.annealing.vertical_rows cimport add_to_vertical_rows
from generator.base.rng cimport draw
from generator.graph.path_graph cimport tallies_on
from generator.graph.walk cimport is_path, keep_trail, resume, slot_size
from rave.abi cimport i64

cdef enum:
    NEVER_ACCEPTED = 20  # a rise of this many temperatures would pass about twice in 10^9 times, so nothing is drawn


cdef inline MoveSide* choose(AnnealingState state, i64 number, i64 person) noexcept nogil:
    """Make a person side 0 or side 1 of the move, with no leavers yet."""
    cdef MoveSide* side = &state.sides[number]
    side.person = person
    side.leaver_count = 0
    memset(side.leaving, 0, state.counts[person])
    return side


cdef inline void send(AnnealingState state, MoveSide* side, i64 k) noexcept nogil:
    """Mark the kth task of a side's roster as leaving it."""
    if not side.leaving[k]:
        side.leaving[k] = True
        side.leavers[side.leaver_count] = state.tasks[side.person, k]
        side.leaver_count += 1


cdef inline i64 send_any(AnnealingState state, MoveSide* side) noexcept nogil:
    """Send a random task of a roster that is not empty, and return it."""
    cdef i64 k = random_below(state, state.counts[side.person])
    send(state, side, k)
    return state.tasks[side.person, k]


cdef inline void send_clashes(AnnealingState state, MoveSide* side, i64 task) noexcept nogil:
    """Send all that clashes with a task. Two tasks clash when the later comes before any successor of the earlier."""
    cdef i64 k, held, person = side.person, first_clear = state.graph.first_arc[task]
    for k in range(state.counts[person]):
        held = state.tasks[person, k]
        if held >= first_clear:
            break
        if task < state.graph.first_arc[held]:
            send(state, side, k)


cdef inline void build_trial(AnnealingState state, MoveSide* side, const i64* arrivals, i64 arriving) noexcept nogil:
    """Write a side's trial roster in time order, and note how much of its beginning is unchanged."""
    cdef i64 person = side.person, count = 0, shared = state.counts[person], k, place
    cdef const uint8_t* leaving = side.leaving
    cdef i64* trial = side.tasks
    for k in range(state.counts[person]):
        # Every task is written and a leaver is then overwritten, which spares this hot loop a branch.
        trial[count] = state.tasks[person, k]
        shared = min(shared, k) if leaving[k] else shared
        count += 1 - leaving[k]
    for k in range(arriving):
        place = count
        while place and trial[place - 1] > arrivals[k]:
            trial[place] = trial[place - 1]
            place -= 1
        trial[place] = arrivals[k]
        shared = min(shared, place)
        count += 1
    side.count = count
    side.shared = shared


cdef inline bint judge(AnnealingState state, MoveSide* side, const i64* arrivals, i64 arriving) noexcept nogil:
    """Evaluate a side's roster without its leavers and with these tasks. May the person have it?

    They may if it is legal. Someone who has only a draft may also have another draft, of which every step passes.
    """
    cdef i64 person = side.person, crew = state.crew[person], k
    cdef bint has_a_draft = state.statuses[person] != 0
    build_trial(state, side, arrivals, arriving)
    if not is_path(state.graph, crew, side.tasks, side.count):
        return False
    if has_a_draft:
        side.shared = 0  # a draft's walk may have stopped short, and left its slots unwritten
    side.evaluation = resume(
        state.graph, crew, side.tasks, side.count,
        side.shared, &state.slots[person, 0], &state.kept_trails[person, 0], side.slots, side.trail,
    )
    cdef bint legal = side.evaluation.status == 0
    for k in range(state.graph.tally_count):
        side.tallies[k] = tallies_on(state.graph, side.trail)[k] if legal else 0
    return legal or (has_a_draft and side.evaluation.viable)


cdef inline double count_trials(AnnealingState state, i64 side_count, i64 sign) noexcept nogil:
    """Have the vertical rows count the trial rosters in place of the present ones. Returns the rise in cost.

    A sign of -1 undoes that.
    """
    cdef const MoveSide* side
    cdef i64 number, person, crew, first
    cdef double rise = 0
    for number in range(side_count):
        side = &state.sides[number]
        person = side.person
        crew = state.crew[person]
        first = side.shared
        rise += add_to_vertical_rows(
            state.graph, &state.missing[0], crew,
            &state.tasks[person, first], state.counts[person] - first, &state.tallies[person, 0], -sign,
        )
        rise += add_to_vertical_rows(
            state.graph, &state.missing[0], crew, side.tasks + first, side.count - first, side.tallies, sign
        )
    return rise


cdef inline bint accepted(AnnealingState state, i64 side_count, i64 change, RiseSample* sample) noexcept nogil:
    """Given the change in the cost of open places and surplus, are the judged sides to be kept?

    If so, the vertical rows already count them, and the caller must commit them.
    """
    if state.graph.row_count == state.graph.free_count:  # there are no vertical rows
        return passes(state, side_count, change, sample)
    cdef double rise = count_trials(state, side_count, 1)
    if passes(state, side_count, change + <i64> min(max(rise, -1e18), 1e18), sample):  # it must fit in 64 bits
        return True
    count_trials(state, side_count, -1)
    return False


cdef inline i64 minutes(AnnealingState state, const i64* tasks, i64 count) noexcept nogil:
    cdef i64 k, total = 0
    for k in range(count):
        total += state.graph.end[tasks[k]] - state.graph.start[tasks[k]]
    return total


cdef inline bint passes(AnnealingState state, i64 side_count, i64 change, RiseSample* sample) noexcept nogil:
    """Decide on a move, given the change in all costs but those of the rosters themselves.

    Drafts come before cost: a move that makes one legal passes, and one that changes their work goes by their pulls.
    """
    cdef const MoveSide* side
    cdef i64 number, person, more_work, pulled = 0
    for number in range(side_count):
        side = &state.sides[number]
        person = side.person
        change += side.evaluation.cost - state.costs[person]
        if state.statuses[person]:
            if side.evaluation.status == 0:
                return True
            more_work = minutes(state, side.tasks, side.count)
            more_work -= minutes(state, &state.tasks[person, 0], state.counts[person])
            pulled += state.pulls[person] * more_work
    if pulled:
        return pulled > 0
    return metropolis(state, change, sample)


cdef inline bint metropolis(AnnealingState state, i64 change, RiseSample* sample) noexcept nogil:
    """Accept any fall in cost, and a rise with the probability exp(-rise / temperature)."""
    if change <= 0:
        return True
    if sample.count < SAMPLES:
        sample.rises[sample.count] = change
        sample.guesses[sample.count] = state.guess
        sample.count += 1
    if change >= NEVER_ACCEPTED * state.temperature:
        return False
    return draw(&state.random) < 2.0**32 * exp(-change / state.temperature)


cdef inline void commit(AnnealingState state, const MoveSide* side) noexcept nogil:
    """Make a side's trial roster the person's own."""
    cdef i64 person = side.person, size = slot_size(state.graph)
    cdef i64 first_word = (side.shared + 1) * size, words = (side.count - side.shared) * size
    memcpy(&state.tasks[person, 0], side.tasks, side.count * sizeof(i64))
    memcpy(&state.slots[person, first_word], side.slots + first_word, words * sizeof(i64))
    keep_trail(state.graph, side.count, &state.slots[person, 0], side.trail, &state.kept_trails[person, 0])
    memcpy(&state.tallies[person, 0], side.tallies, state.graph.tally_count * sizeof(i64))
    state.counts[person] = side.count
    state.costs[person] = side.evaluation.cost
    state.statuses[person] = side.evaluation.status
