"""Two searches that follow the least bounds first, and need no dominance.

They suit rules that keep logs, such as gliding windows, under which hardly any label dominates another.

- `shortest_paths` lists whole paths in order of their bounds, and asks the oracle only about those. This is the
  k-shortest-path method of N. Kohl and S. E. Karisch, "Airline crew rostering: problem types, modeling, and
  optimization", Annals of Operations Research 127, 2004, section 4.2.5.
- `descend` goes depth first, and follows only the best few successors of each label. These are the limited subsequences
  of D. M. Ryan, "The solution of massive generalized set partitioning problems in aircrew rostering", Technical
  Report 889, Cornell University, 1990.
"""

from generator.base.buffers cimport reserve
from generator.network.network cimport DEAD, END
from generator.pricing.label cimport (
    NOTHING,
    Candidate,
    Search,
    abandon,
    bound_at,
    bound_if_taking,
    can_keep_limits,
    cutoff,
    extended_label,
    pop_least,
)
from generator.pricing.oracle cimport finish_label, oracle_allows
from rave.abi cimport i64

cdef enum:
    REFUSED = -2  # in place of the slot of a label that the oracle has turned down

    # Deterministic time, in nodes of a network.
    NODE_WORK = 4
    LABEL_WORK = 10  # and one more for each resource
    POP_WORK = 20


cdef int shortest_paths(Search* search) except -1 nogil:
    """Search from the root label. When the oracle turns a path down, all that begin in the same illegal way go too."""
    cdef Candidate best
    cdef i64 child
    push_successors(search, 0, 0, search.net.root)
    while search.candidate_count and search.candidates[0].bound < cutoff(search):
        if search.label_count > search.effort or search.halted[0]:
            abandon(search, search.candidates[0].bound)
            break
        best = pop_least(search.candidates, search.candidate_count)
        search.candidate_count -= 1
        search.work += POP_WORK
        if search.oracle and has_refused_beginning(search, best.label):
            continue
        if best.via != NOTHING:
            child = extended_label(search, best.label, best.via)
            if can_keep_limits(search, child, best.node):
                search.label_count += 1
                push_successors(search, 0, child, best.node)
        elif best.node != END:
            push_successors(search, 0, best.label, best.node)
        elif can_keep_limits(search, best.label, END) and (not search.oracle or judge_path(search, best.label)):
            finish_label(search, best.label)
    return 0


cdef int judge_path(Search* search, i64 label) except -1 nogil:
    """Ask the oracle about each beginning of a path that it has not seen. Says whether all are legal so far."""
    if search.labels[label].slot == NOTHING:
        if judge_path(search, search.labels[label].parent) and oracle_allows(search, label):
            search.slot_count += 1
        else:
            search.labels[label].slot = REFUSED
    return search.labels[label].slot != REFUSED


cdef inline bint has_refused_beginning(Search* search, i64 label) noexcept nogil:
    while search.labels[label].slot == NOTHING and search.labels[label].parent != NOTHING:
        label = search.labels[label].parent
    return search.labels[label].slot == REFUSED


cdef int descend(Search* search, i64 label, i64 node, i64 effort) except -1 nogil:
    """Search depth first from a label at a node, making about `effort` labels.

    The best successor gets half of the effort, the next gets half of the rest, and so on. One is always followed.
    Each level of the recursion has a heap of its own, which lies after its caller's in `search.candidates`.
    """
    cdef i64 heap_start = search.candidate_count
    cdef i64 effort_to_leave = search.effort - effort
    cdef i64 label_count = search.label_count, slot_count = search.slot_count
    cdef i64 child, share
    cdef bint has_followed_one = False
    cdef Candidate best
    push_successors(search, heap_start, label, node)
    while search.candidate_count > heap_start and search.candidates[heap_start].bound < cutoff(search):
        if (has_followed_one and search.effort <= effort_to_leave) or search.halted[0]:
            abandon(search, search.candidates[heap_start].bound)
            break
        best = pop_least(search.candidates + heap_start, search.candidate_count - heap_start)
        search.candidate_count -= 1
        # Whatever was below the last successor is done with.
        search.label_count = label_count
        search.slot_count = slot_count
        if best.via != NOTHING:
            child = extended_label(search, label, best.via)
            search.effort -= 1
            search.work += LABEL_WORK + search.net.resource_count
            if can_keep_limits(search, child, best.node) and (not search.oracle or oracle_allows(search, child)):
                search.label_count += 1
                search.slot_count += 1
                has_followed_one = True
                share = search.effort - effort_to_leave
                descend(search, child, best.node, share if search.is_exhaustive else share // 2)
        elif best.node != END:
            push_successors(search, heap_start, label, best.node)
        elif can_keep_limits(search, label, END):
            finish_label(search, label)
    search.candidate_count = heap_start
    return 0


cdef inline int push_successors(Search* search, i64 heap_start, i64 label, i64 node) except -1 nogil:
    """Push a candidate for each task that a label can skip on to from this node.

    It stops once the tasks that are left can be no better than the best of the heap. One candidate, which only skips,
    then stands for all of them.
    """
    cdef double bound
    while node > END:
        bound = bound_if_taking(search, search.labels + label, search.net.nodes + node)
        if bound < cutoff(search):
            push(search, heap_start, Candidate(bound, label, node, search.net.nodes[node].take, NOTHING))
        node = search.net.nodes[node].skip
        bound = bound_at(search, search.labels + label, node)
        search.work += NODE_WORK
        if bound >= cutoff(search):
            break
        if search.candidate_count > heap_start and bound >= search.candidates[heap_start].bound:
            break
    bound = bound_at(search, search.labels + label, node)
    if node != DEAD and bound < cutoff(search):
        push(search, heap_start, Candidate(bound, label, NOTHING, node, NOTHING))
    return 0


cdef inline int push(Search* search, i64 heap_start, Candidate candidate) except -1 nogil:
    """Add to the heap that the candidates from `heap_start` on make up."""
    cdef i64 place = search.candidate_count - heap_start
    search.candidate_count += 1
    search.candidates = <Candidate*> reserve(&search.buffers.candidates, search.candidate_count * sizeof(Candidate))
    cdef Candidate* heap = search.candidates + heap_start
    while place > 0 and heap[(place - 1) // 2].bound > candidate.bound:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = candidate
    return 0
