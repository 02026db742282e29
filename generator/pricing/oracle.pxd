# The compiled rules as an oracle: they judge each label, for the sake of the rules that a network leaves out.
#
# A label that has been judged has a slot, which holds the machine's state after its tasks. Like a label, a slot is
# first written just after the last one, and is kept by raising `slot_count`.
from libc.string cimport memcmp, memcpy, memset

from generator.base.buffers cimport reserve
from generator.graph.path_graph cimport Graph, begin
from generator.network.network cimport END
from generator.pricing.label cimport NOTHING, Search, final_reduced_cost, keep_roster
from rave.abi cimport Machine, i64


# The start of a slot. The state follows it, and then a trail, unless one trail serves all the slots.
cdef struct Slot:
    i64 last_task
    i64 next_fixed  # the first of the person's fixed tasks that has not been stepped


# Deterministic time, in nodes of a network. These are rough ratios of measured times.
cdef enum:
    LOGGED_WORD_WORK = 2  # a step takes 1 for each word of the state, and this much if the rules keep logs
    STEPS_IN_A_FINISH = 4
    WORDS_COPIED = 16  # in one unit


cdef inline i64 step_work(const Machine* table) noexcept nogil:
    return table.state_size * (LOGGED_WORD_WORK if table.trail_holds_chain else 1)


cdef inline Slot* slot_at(Search* search, i64 number) noexcept nogil:
    return <Slot*> (<i64*> search.buffers.slots.data + number * search.slot_size)


cdef inline i64* state_of(Slot* slot) noexcept nogil:
    return <i64*> (slot + 1)


cdef inline i64* trail_of(Search* search, Slot* slot) noexcept nogil:
    return <i64*> search.buffers.trail.data if search.one_trail else state_of(slot) + search.table.state_size


cdef inline Slot* tentative_slot(Search* search, i64 source) except NULL nogil:
    """The slot after the last, as a copy of the slot `source` unless that is NOTHING."""
    reserve(&search.buffers.slots, (search.slot_count + 1) * search.slot_size * sizeof(i64))
    if source != NOTHING:
        memcpy(slot_at(search, search.slot_count), slot_at(search, source), search.slot_size * sizeof(i64))
        search.work += search.slot_size // WORDS_COPIED
    return slot_at(search, search.slot_count)


cdef inline bint step(Search* search, Slot* slot, i64 task) noexcept nogil:
    """Append a task to the state in a slot. Says whether some way to go on may still be legal."""
    cdef const Machine* table = search.table
    cdef int status = table.step(table.data, search.crew, state_of(slot), state_of(slot), task, trail_of(search, slot))
    search.faulted |= status < 0
    search.work += step_work(table)
    slot.last_task = task
    return status == 0


cdef inline bint step_fixed_before(Search* search, Slot* slot, i64 task) noexcept nogil:
    """Append the fixed tasks that come before this free one or, with NOTHING, all that are left."""
    while slot.next_fixed < search.end_of_fixed:
        if task != NOTHING and search.rank[slot.next_fixed] >= search.rank[task]:
            break
        if not step(search, slot, slot.next_fixed):
            return False
        slot.next_fixed += 1
    return True


cdef inline int judge_root(Search* search, Graph graph) except -1 nogil:
    """Forget all slots, and give the root label its own. Says whether it is legal so far."""
    cdef const Machine* table = search.table
    search.slot_count = 0
    search.slot_size = sizeof(Slot) // sizeof(i64) + table.state_size + (0 if search.one_trail else table.trail_size)
    reserve(&search.buffers.trail, table.trail_size * sizeof(i64))
    cdef Slot* slot = tentative_slot(search, NOTHING)
    memset(trail_of(search, slot), 0, table.trail_size * sizeof(i64))
    slot.last_task = NOTHING
    slot.next_fixed = begin(graph, search.crew, state_of(slot), trail_of(search, slot))
    search.labels[0].slot = 0
    search.slot_count = 1
    cdef i64 first_task = search.net.nodes[search.net.root].task if search.net.root > END else NOTHING
    return step_fixed_before(search, slot, first_task)


cdef inline int oracle_allows(Search* search, i64 label) except -1 nogil:
    """Work out a label's state from its parent's, in a tentative slot. Says whether it is legal so far."""
    cdef i64 task = search.labels[label].task
    cdef Slot* slot = tentative_slot(search, search.labels[search.labels[label].parent].slot)
    search.labels[label].slot = search.slot_count
    return step_fixed_before(search, slot, task) and step(search, slot, task)


cdef inline bint dominates_by_the_rules(Search* search, i64 label, i64 other) noexcept nogil:
    """Is every legal roster that begins as `other` matched by one that begins as `label` and is no worse?"""
    cdef Slot* mine = slot_at(search, search.labels[label].slot)
    cdef Slot* theirs = slot_at(search, search.labels[other].slot)
    cdef i64 lead = 0  # how much less the label costs, at the least, however the two go on
    if mine.last_task != theirs.last_task:
        return False
    if memcmp(mine, theirs, search.slot_size * sizeof(i64)) != 0:
        if not search.table.dominates(search.table.data, search.crew, state_of(mine), state_of(theirs), &lead):
            return False
    return search.factors[0] * lead + search.labels[label].duals >= search.labels[other].duals


cdef inline int finish_label(Search* search, i64 label) except -1 nogil:
    """Keep the roster of a label that has reached END within its limits, if it is legal and among the best."""
    cdef double reduced_cost = final_reduced_cost(search, label)
    if search.oracle:
        if not reduced_cost < search.threshold + search.slack:
            return 0
        if not judge_whole_roster(search, label, &reduced_cost):
            return 0
    keep_roster(search, label, reduced_cost)
    return 0


cdef inline int judge_whole_roster(Search* search, i64 label, double* reduced_cost) except -1 nogil:
    """Says whether the rules allow a label as a whole roster. If so, writes its true reduced cost."""
    cdef const Machine* table = search.table
    cdef i64 k, cost = 0
    cdef Slot* slot = tentative_slot(search, search.labels[label].slot)
    if not step_fixed_before(search, slot, NOTHING):
        return False
    search.work += STEPS_IN_A_FINISH * step_work(table)
    cdef int status = table.finish(table.data, search.crew, state_of(slot), trail_of(search, slot), &cost)
    search.faulted |= status < 0
    cdef const i64* tallies = trail_of(search, slot) + table.trail_size - search.net.tally_count
    if status != 0 or (search.floored_tally >= 0 and tallies[search.floored_tally] < search.floor):
        return False
    reduced_cost[0] = search.factors[0] * cost - search.labels[label].duals
    for k in range(search.net.tally_count):
        reduced_cost[0] += search.factors[1 + k] * tallies[k]
    return True
