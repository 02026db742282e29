# The tree of shortest paths under the best multipliers, and the sidetracks from it. `sidetracks.pyx` explains both.
from libc.math cimport fabs
from libc.stdint cimport int32_t

from generator.base.buffers cimport reserve
from generator.network.network cimport DEAD, END, Node, consumed
from generator.pricing.label cimport NOTHING, VECTORS, Search
from rave.abi cimport i64


# Sidetracks are numbered as their nodes are, backwards in time.
cdef struct Sidetrack:
    double excess
    double change  # in the reduced cost, without the curves
    int32_t node
    int32_t next  # the next one along the tree from this node
    int32_t cheaper  # the first after it along the tree that has less excess
    int32_t beyond  # the first along the tree from where it leads


# How the tree goes on from a node.
cdef struct Onward:
    double reduced_cost  # without the curves
    int32_t first  # sidetrack
    bint takes


cdef struct Tree:
    Onward* onward  # by node
    int32_t* totals  # by node and resource: what the tree consumes from there on
    i64 sidetrack_count
    Sidetrack* sidetracks
    int32_t* changes  # in the totals, by sidetrack and resource


cdef inline i64 first_under(const Tree* tree, i64 sidetrack, double room) noexcept nogil:
    """The first sidetrack along the tree, from this one on, whose excess is less than the room."""
    while sidetrack != NOTHING and tree.sidetracks[sidetrack].excess >= room:
        sidetrack = tree.sidetracks[sidetrack].cheaper
    return sidetrack


cdef inline int grow_tree(Search* search, Tree* tree, double most_excess) except -1 nogil:
    """Find each node's better arc, and the sidetracks whose excess is less than the most."""
    cdef i64 number, k, onto, count = search.net.resource_count, node_count = search.net.node_count
    cdef const double* completion = search.completion + search.best_vector
    cdef const double* penalties = search.penalties + search.best_vector
    cdef Onward* onward = <Onward*> reserve(&search.buffers.onward, node_count * sizeof(Onward))
    cdef int32_t* totals = <int32_t*> reserve(&search.buffers.tree_totals, 2 * node_count * count * sizeof(int32_t))
    tree.onward = onward
    tree.totals = totals
    tree.changes = totals + node_count * count
    tree.sidetrack_count = 0
    tree.sidetracks = <Sidetrack*> reserve(&search.buffers.sidetracks, node_count * sizeof(Sidetrack))

    cdef Node node
    cdef const int32_t* amounts
    cdef double change, loss
    cdef bint takes
    onward[DEAD] = onward[END] = Onward(reduced_cost=0, first=NOTHING, takes=False)
    for k in range((END + 1) * count):
        totals[k] = 0
    for number in range(END + 1, node_count):
        node = search.net.nodes[number]
        change = node.cost - search.duals[node.task]
        loss = completion[node.take * VECTORS] + (penalties[node.consumption * VECTORS] + change)
        loss -= completion[node.skip * VECTORS]
        takes = loss < 0
        onto = node.take if takes else node.skip
        onward[number] = Onward(onward[onto].reduced_cost + (change if takes else 0), onward[onto].first, takes)
        amounts = consumed(&search.net, node.consumption)
        for k in range(count):
            totals[number * count + k] = totals[onto * count + k] + (amounts[k] if takes else 0)
        if fabs(loss) < most_excess:
            add_sidetrack(search, tree, number, fabs(loss))
    search.work += node_count * (2 + count // 2)
    return 0


cdef inline void add_sidetrack(Search* search, Tree* tree, i64 number, double excess) noexcept nogil:
    cdef Node node = search.net.nodes[number]
    cdef Onward* onward = tree.onward
    cdef const int32_t* amounts = consumed(&search.net, node.consumption)
    cdef i64 k, count = search.net.resource_count, added = tree.sidetrack_count
    cdef int32_t sign = -1 if onward[number].takes else 1
    cdef double if_taken = onward[node.take].reduced_cost + node.cost - search.duals[node.task]
    for k in range(count):
        tree.changes[added * count + k] = sign * (
            tree.totals[node.take * count + k] + amounts[k] - tree.totals[node.skip * count + k]
        )
    tree.sidetracks[added] = Sidetrack(
        excess=excess,
        change=sign * (if_taken - onward[node.skip].reduced_cost),
        node=number,
        next=onward[number].first,
        cheaper=first_under(tree, onward[number].first, excess),
        beyond=onward[node.skip if onward[number].takes else node.take].first,
    )
    onward[number].first = added
    tree.sidetrack_count += 1
