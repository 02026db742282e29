# How the search kernels reach a compiled rule set: a table of C function pointers, called the machine.
#
# A chain is the tasks of one crew member, its owner, in time order. It holds all of the owner's fixed tasks, and no
# two of its tasks overlap unless both are fixed. The caller must see to both: the machine does not check them.
#
# A state is what the rules need to remember of a chain. It is `state_size` words of 64 bits, and may be copied freely.

# The trail is `trail_size` words, zero at first. In it `step` records the history that does not fit in a state, and
# `finish` does its working. A state is valid with any trail that its chain was stepped on, until a shorter chain is
# extended or finished on that trail. So a depth-first search needs one trail, and each thread needs its own.
# When `trail_holds_chain` is false the trail is only scratch space, and any trail serves any state.

# `step` and `finish` return a status: 0 for legal, k + 1 when rule k is broken, and -(k + 1) when the arithmetic of
# rule, cost or tally k fails. Costs are numbered after the rules, and tallies after the costs.
from libc.stdint cimport int64_t

ctypedef int64_t i64

cdef enum:
    EXTEND_BEGIN, EXTEND_WAIT, EXTEND_STEP, EXTEND_FINISH

ctypedef struct Machine:
    const i64* data
    i64 state_size
    i64 trail_size
    i64 trail_holds_chain

    # Write the state of the empty chain.
    void (*begin)(const i64* data, i64 owner, i64* state) noexcept nogil

    # Append a task to the chain in `state`, and write the new state to `after`, which may be the same array.
    # Any status but 0 means that no continuation of the chain is legal, and leaves `after` undefined.
    int (*step)(
        const i64* data, i64 owner, const i64* state, i64* after, i64 task, i64* trail
    ) noexcept nogil

    # Judge the chain as a whole roster, and leave the state as it was. Write the roster's cost to `cost`, and its
    # tallies to the last words of the trail. Both are written even if a rule is broken, but not if arithmetic fails.
    int (*finish)(const i64* data, i64 owner, const i64* state, i64* trail, i64* cost) noexcept nogil

    # False only if no legal roster of this owner holds this free task. Overlap is not checked.
    # Only this function checks that the owner may fill the task's position: `step` does not.
    bint (*possible)(const i64* data, i64 owner, i64 task) noexcept nogil

    # False only if no legal roster of anyone has these two free tasks next to each other. Overlap is not checked.
    bint (*follows)(const i64* data, i64 before, i64 task) noexcept nogil

    # The key of a free task in one of the rules' sort orders, least first. `before` is the last task
    # of the chain, or -1.
    i64 (*order)(const i64* data, i64 which, i64 owner, i64 before, i64 task) noexcept nogil

    # Compare two states that end in the same task. True only if every continuation that makes `b` a legal roster
    # makes `a` one too, with the same tallies and a cost that is lower by at least `lead[0]`, unless arithmetic fails.
    # Always false if the trail holds the chain. See `rave.lower.dominance`.
    bint (*dominates)(const i64* data, i64 owner, const i64* a, const i64* b, i64* lead) noexcept nogil

    # Copy what a state needs of its trail to another trail, with which it is then valid too. This is NULL if the trail
    # does not hold the chain, or holds it so scattered that stepping the chain again is as quick.
    void (*copy_trail)(const i64* data, const i64* state, const i64* trail, i64* copy) noexcept nogil

    # The remaining functions are the RCSP relaxation of the rules (see `rave.lower.rcsp.relaxation`), which has a
    # smaller state of its own. After the words of that state comes a flag for each, and then one for each family. A
    # word or a family whose flag is 0 need not be worked out, and nothing that reads such a word is answered for.

    # Change that state in place, as `what` says: begin a chain, wait for a task, take a task, or finish the roster.
    # Waiting for a free task is optional, and promises that no earlier task follows.
    # What the change consumes is appended to `consumption`: its first word is the number of entries, its second is the
    # room for them, and each entry is a family, a key and an amount. Entries past the room are counted but not written.
    void (*extend)(const i64* data, i64 owner, int what, i64* state, i64 task, i64* consumption) noexcept nogil

    # The cost of a resource's total. It is the least 64-bit number if arithmetic fails, and the next number up if the
    # total is illegal.
    i64 (*curve)(const i64* data, i64 owner, i64 family, i64 key, i64 total) noexcept nogil

    # Answer a question about a memory and a task. For memory k:
    # - 3k is false only if the task would be judged the same were the memory's words blanked.
    # - 3k + 1 is the same for everyone in the owner's zone.
    # - 3k + 2 is true only if those words make it illegal to take the task.
    bint (*matters)(const i64* data, i64 owner, i64 memory, const i64* state, i64 task) noexcept nogil

    # True only if the cost in a family is never negative. Family -1 stands for the costs that the relaxation omits.
    bint (*floor)(const i64* data, i64 owner, i64 family) noexcept nogil
