# The nodes of a diagram while it is being built. `tables.py` has the same record as `EXACT_NODE`.
from libc.string cimport memcpy

from generator.base.buffers cimport InternTable, intern_row
from generator.network.network cimport DEAD, END
from rave.abi cimport i64

cdef enum:
    NODE_WORDS = 5


cdef struct ExactNode:
    i64 task, skip, take, cost, consumption


cdef inline int hold_dead_and_end(InternTable* table, i64 length) except -1 nogil:
    """Give the first two numbers of an empty table to rows of up to `NODE_WORDS` words that no real row can equal."""
    cdef ExactNode unreal
    cdef i64 number
    for number in range(END + 1):
        unreal = ExactNode(task=-1 - number, skip=DEAD, take=DEAD, cost=0, consumption=0)
        intern_row(table, <i64*> &unreal, length)
    return 0


cdef inline void copy_nodes(const InternTable* nodes, i64[:, ::1] words, i64 free_count) noexcept:
    """Write a table of nodes into a matrix that has a row for each."""
    memcpy(&words[0, 0], nodes.words.data, nodes.used * sizeof(i64))
    words[DEAD, 0] = free_count
    words[END, 0] = free_count
