# How the search kernels reach a compiled rule set: a table of C function pointers.
#
# A chain is one owner's tasks in time order. It holds all of the owner's fixed tasks, and no two of
# its tasks overlap unless both are fixed. The caller sees to both; the machine does not look.
#
# A state is `state_size` words and may be copied freely. The trail is `trail_size` words, zero at
# first, in which `step` records the chain behind a state and `finish` works. A state is good with any
# trail that its chain was stepped on, until a shorter chain is extended or finished on that trail. So
# a depth-first search needs one trail, and so does each thread.
# When `trail_holds_chain` is false the trail is only
# scratch space, and any trail serves any state.
#
# `step` and `finish` return 0 for yes, k + 1 when rule k is broken, and -(k + 1) when the
# arithmetic of rule or cost k fails (costs are numbered after the rules).
from libc.stdint cimport int64_t

ctypedef int64_t i64

ctypedef struct Machine:
    const i64* data
    i64 state_size
    i64 trail_size
    i64 trail_holds_chain

    # Write the state of the empty chain.
    void (*begin)(const i64* data, i64 owner, i64* state) noexcept nogil

    # Append a task. `after` may be `state`. Anything but 0 means that no continuation is legal, and
    # leaves `after` undefined.
    int (*step)(
        const i64* data, i64 owner, const i64* state, i64* after, i64 task, i64* trail
    ) noexcept nogil

    # Is the chain legal as a whole roster? Writes its cost even when a rule is broken, but not when
    # arithmetic fails. Leaves the state as it was.
    int (*finish)(const i64* data, i64 owner, const i64* state, i64* trail, i64* cost) noexcept nogil

    # False only if no legal roster of this owner holds this free task. Overlap is not looked at.
    bint (*possible)(const i64* data, i64 owner, i64 task) noexcept nogil

    # False only if no legal roster of anyone has these two free tasks next to each other. Overlap
    # is not looked at.
    bint (*follows)(const i64* data, i64 before, i64 task) noexcept nogil

    # The key of a free task in one of the rules' sort orders, least first. `before` is the last task
    # of the chain, or -1.
    i64 (*order)(const i64* data, i64 which, i64 owner, i64 before, i64 task) noexcept nogil
