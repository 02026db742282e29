# Run a roster through the compiled rules, starting from where it parts from a roster that has been run already.
#
# A walk leaves a row of slots. Slot k holds the machine's state after the first k free tasks, and then the number of
# the next fixed task. A roster with one task changed can go on from the slot before that task. One more slot is working
# space, so a roster of n tasks needs n + 2.
#
# If the trail holds the chain, as it does for gliding windows, a slot means nothing without the trail of its walk. A
# caller who keeps that trail for the roster, and tries changes on another, can go on from a slot all the same.
from generator.graph.path_graph cimport Graph, begin, finish_roster, has_arc, is_possible, note_fault
from rave.abi cimport Machine, i64


cdef struct Evaluation:
    int status  # as the machine's `finish` gives it: 0 for a legal roster
    bint viable  # every step passed, so more tasks might mend what `finish` objects to
    i64 cost


cdef inline i64 slot_size(Graph graph) noexcept nogil:
    return graph.table.state_size + 1


cdef inline bint fixed_between(Graph graph, i64 crew, i64 before, i64 task) noexcept nogil:
    """Does one of the person's fixed tasks lie between these two? Then the path graph has no say on them."""
    cdef i64 fixed
    for fixed in range(graph.fixed_from[crew], graph.fixed_from[crew + 1]):
        if graph.rank[fixed] > graph.rank[before]:
            return graph.rank[fixed] < graph.rank[task]
    return False


cdef inline bint joins(Graph graph, i64 crew, i64 before, i64 task) noexcept nogil:
    """Might these two possible tasks be consecutive among a person's free ones?"""
    return has_arc(graph, before, task) or fixed_between(graph, crew, before, task)


cdef inline bint is_path(Graph graph, i64 crew, const i64* tasks, i64 count) noexcept nogil:
    """Do the bit sets allow this roster? If so, nothing in it overlaps."""
    cdef i64 k
    for k in range(count):
        if not is_possible(graph, crew, tasks[k]):
            return False
        if k and not joins(graph, crew, tasks[k - 1], tasks[k]):
            return False
    return True


cdef inline Evaluation walk(
    Graph graph, i64 crew, const i64* tasks, i64 count, i64 known, const i64* old, i64* new, i64* trail
) noexcept nogil:
    """As `resume`, for a caller who has not kept the trail of `old`."""
    return resume(graph, crew, tasks, count, known, old, NULL, new, trail)


cdef inline i64 kept_trail_size(Graph graph) noexcept nogil:
    """The words to set aside with each row of slots, for `keep_trail` and `resume`. It is never 0."""
    return graph.table.trail_size + 1 if graph.table.copy_trail else 1


cdef inline void keep_trail(Graph graph, i64 count, const i64* slots, const i64* trail, i64* kept) noexcept nogil:
    """Keep what `resume` needs of the trail on which a viable roster of `count` tasks has just been walked."""
    if graph.table.copy_trail and count:
        graph.table.copy_trail(graph.table.data, slots + count * slot_size(graph), trail, kept)


cdef inline Evaluation resume(
    Graph graph, i64 crew, const i64* tasks, i64 count,
    i64 known, const i64* old, const i64* kept, i64* new, i64* trail,
) noexcept nogil:
    """Evaluate from slot `known` of `old`, writing the later slots of `new`, which may be `old`.

    `kept` is the trail that was kept with `old`, or NULL. It is only read, and must not be `trail`. The walk starts
    afresh if nothing is known, or if the trail holds the chain and cannot be had from `kept`.
    """
    cdef const Machine* table = graph.table
    cdef i64 size = table.state_size, last_fixed = graph.fixed_from[crew + 1]
    cdef i64 k, fixed
    cdef const i64* state
    cdef i64* after
    cdef Evaluation result = Evaluation(0, False, 0)
    if known == 0 or (table.trail_holds_chain and not (kept and table.copy_trail)):
        known = 0
        fixed = begin(graph, crew, new, trail)
        state = new
    else:
        state = old + known * (size + 1)
        fixed = state[size]
        if table.copy_trail:
            table.copy_trail(table.data, state, kept, trail)

    # The last time round has no free task, and only steps the fixed ones that are left.
    for k in range(known, count + 1):
        after = new + (k + 1) * (size + 1)
        while fixed < last_fixed and (k == count or graph.rank[fixed] < graph.rank[tasks[k]]):
            result.status = note_fault(graph, table.step(table.data, crew, state, after, fixed, trail))
            if result.status:
                return result
            state = after
            fixed += 1
        if k < count:
            result.status = note_fault(graph, table.step(table.data, crew, state, after, tasks[k], trail))
            if result.status:
                return result
            state = after
            after[size] = fixed

    result.viable = True
    result.status = finish_roster(graph, crew, state, trail, &result.cost)
    if result.status < 0:
        result.cost = 0
    return result
