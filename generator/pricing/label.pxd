# What the searches of pricing share: labels, candidates for labels, and the best rosters so far.
#
# A label is the beginning of a path, and so of a roster. Its reduced cost is its cost so far, less the duals of its
# tasks. Its bound is a lower bound on the reduced cost of every roster that begins that way: see
# `completion_bounds.pyx`. Everything here runs once for each label, so it is inlined into the searches.
#
# A roster is held packed: its number of tasks, and then the tasks in time order.
from libc.stdint cimport int32_t
from libc.string cimport memcmp, memcpy, memmove

from generator.base.buffers cimport Buffer, reserve
from generator.graph.path_graph cimport MOST_TALLIES
from generator.network.network cimport Node, Paths, Resource, consumed, least_ahead, most_ahead
from rave.abi cimport Machine, i64

cdef enum:
    VECTORS = 8  # multiplier vectors, each of which gives a bound. Eight doubles are one cache line
    NOTHING = -1

# The search uses large finite numbers in place of infinity, so that a difference of two of them is still a number.
cdef extern from *:
    const double NEVER "1e30"  # the reduced cost of what cannot be done. A barred task has a dual of -NEVER
    const double HOPELESS "1e25"  # any sum from here on has a NEVER in it


cdef struct Label:
    double penalised[VECTORS]  # by multiplier vector: the reduced cost, plus the multipliers times the totals
    double reduced_cost
    double duals  # the sum of the duals of its tasks
    int32_t parent, task
    int32_t slot  # of its state in the machine (see `oracle.pxd`), or NOTHING


# A way to go on from a label. It becomes a label only when its turn comes, and most never do.
cdef struct Candidate:
    double bound
    int32_t label
    int32_t via  # the node whose task it takes, or NOTHING if it only skips tasks
    int32_t node  # where it arrives
    int32_t next  # in its bucket, under labelling


# The arrays that grow as a search needs them. They are kept from one search to the next.
cdef struct Buffers:
    Buffer completion, penalties, multipliers, reduced_costs, rosters, labels, totals, candidates
    Buffer heap, heads, kept  # for labelling
    Buffer onward, tree_totals, sidetracks, gates, parts, part_totals  # for listing by sidetracks
    Buffer slots, trail  # for the oracle
    Buffer nodes, resources, hulls  # for reweighting


cdef struct Search:
    Paths net

    # With `oracle` the compiled rules judge every roster. Otherwise the network alone does.
    bint oracle
    const Machine* table
    const i64* rank  # by task: its place in time order
    i64 crew, end_of_fixed, longest
    i64 slot_size, slot_count
    bint one_trail  # all the slots share a trail
    bint uses_dominance
    bint is_exhaustive  # going depth first, the best successor may take all the effort
    bint faulted  # the arithmetic of some rule has failed

    # reduced cost = factors[0] * cost + sum over k of factors[1 + k] * tally k - the duals of the tasks
    double factors[1 + MOST_TALLIES]
    const double* duals  # by free task
    i64 floored_tally  # the tally that must reach `floor`, or -1
    double floor

    double* completion  # by node and multiplier vector: the completion bound
    double* penalties  # by row of consumption and multiplier vector: their product
    i64 best_vector  # the one that gives the root its highest bound

    double threshold  # only rosters of a lower reduced cost are wanted
    double slack  # 0 if the network's costs are lower bounds. Otherwise infinite, so that nothing is pruned by them
    double tolerance
    double least_abandoned  # the least bound of all that was given up for lack of effort
    i64 effort  # the limit on labels
    i64 work  # deterministic time, in units of about what one node takes in a pass over the network
    volatile bint* halted

    # The best `keep` rosters so far, the best first. There is room for one more, to work in.
    i64 keep, found
    double* reduced_costs
    int32_t* rosters

    i64 label_count, candidate_count
    Label* labels
    int32_t* totals  # by label and resource
    Candidate* candidates
    Buffers buffers


cdef inline double cutoff(Search* search) noexcept nogil:
    """Whatever has a bound as high as this is pruned."""
    return min(search.threshold + search.slack, HOPELESS)


cdef inline int32_t* totals_of(Search* search, i64 label) noexcept nogil:
    return search.totals + label * search.net.resource_count


cdef inline double bound_at(Search* search, const Label* label, i64 node) noexcept nogil:
    """The bound of a label that skips on to this node."""
    cdef const double* completion = search.completion + node * VECTORS
    cdef double best = -NEVER
    cdef int vector
    for vector in range(VECTORS):
        best = max(best, label.penalised[vector] + completion[vector])
    return best


cdef inline double bound_if_taking(Search* search, const Label* label, const Node* node) noexcept nogil:
    """The bound of a label that takes the task of this node."""
    cdef const double* completion = search.completion + node.take * VECTORS
    cdef const double* penalty = search.penalties + node.consumption * VECTORS
    cdef double best = -NEVER
    cdef int vector
    for vector in range(VECTORS):
        best = max(best, label.penalised[vector] + penalty[vector] + completion[vector])
    return best + node.cost - search.duals[node.task]


# The next three write a tentative label just after the last one. It is kept by raising `label_count`, and is otherwise
# overwritten by the next.

cdef inline Label* tentative_label(Search* search, i64 parent, i64 task) except NULL nogil:
    cdef i64 number = search.label_count, count = search.net.resource_count
    search.labels = <Label*> reserve(&search.buffers.labels, (number + 1) * sizeof(Label))
    search.totals = <int32_t*> reserve(&search.buffers.totals, (number + 1) * count * sizeof(int32_t))
    cdef Label* label = search.labels + number
    label.parent = parent
    label.task = task
    label.slot = NOTHING
    return label


cdef inline i64 root_label(Search* search) except -1 nogil:
    """Forget all labels, and write that of the empty path."""
    cdef const Paths* net = &search.net
    cdef i64 vector
    search.label_count = 0
    cdef Label* label = tentative_label(search, NOTHING, NOTHING)
    label.reduced_cost = net.root_cost
    label.duals = 0
    for vector in range(VECTORS):
        label.penalised[vector] = net.root_cost + search.penalties[net.root_consumption * VECTORS + vector]
    memcpy(search.totals, consumed(net, net.root_consumption), net.resource_count * sizeof(int32_t))
    return 0


cdef inline i64 extended_label(Search* search, i64 parent, i64 via) except -1 nogil:
    """Write the label that goes on from `parent` by taking the task of the node `via`, and return its number."""
    cdef Node node = search.net.nodes[via]
    cdef i64 k, number = search.label_count, count = search.net.resource_count
    cdef Label* label = tentative_label(search, parent, node.task)
    cdef const Label* before = search.labels + parent
    cdef const double* penalty = search.penalties + node.consumption * VECTORS
    cdef const int32_t* amounts = consumed(&search.net, node.consumption)
    cdef const int32_t* totals_before = totals_of(search, parent)
    cdef int32_t* totals = totals_of(search, number)
    cdef double change = node.cost - search.duals[node.task]
    label.reduced_cost = before.reduced_cost + change
    label.duals = before.duals + search.duals[node.task]
    for k in range(VECTORS):
        label.penalised[k] = before.penalised[k] + penalty[k] + change
    for k in range(count):
        totals[k] = totals_before[k] + amounts[k]
    return number


cdef inline bint can_keep_limits(Search* search, i64 label, i64 node) noexcept nogil:
    """Could each total, taken alone, still end within its limits from this dominance node?"""
    cdef const int32_t* totals = totals_of(search, label)
    cdef const int32_t* least = least_ahead(&search.net, node)
    cdef const int32_t* most = most_ahead(&search.net, node)
    cdef i64 k
    for k in range(search.net.resource_count):
        if totals[k] + least[k] > search.net.resources[k].high:
            return False
        if totals[k] + most[k] < search.net.resources[k].low:
            return False
    return True


cdef inline double final_reduced_cost(Search* search, i64 label) noexcept nogil:
    """The reduced cost of a whole path, with the curves at its totals. Those must be within their limits."""
    cdef double reduced_cost = search.labels[label].reduced_cost
    cdef const int32_t* totals = totals_of(search, label)
    cdef const Resource* resource
    cdef i64 k
    for k in range(search.net.resource_count):
        resource = search.net.resources + k
        if resource.curve_start >= 0:
            reduced_cost += resource.weight * search.net.curves[resource.curve_start + totals[k] - resource.low]
    return reduced_cost


cdef inline int32_t* roster_at(Search* search, i64 place) noexcept nogil:
    return search.rosters + place * (search.longest + 1)


cdef inline void pack_roster(Search* search, i64 label, int32_t* roster) noexcept nogil:
    cdef i64 place, ancestor = label, length = 0
    while search.labels[ancestor].parent != NOTHING:
        ancestor = search.labels[ancestor].parent
        length += 1
    roster[0] = length
    for place in range(length, 0, -1):
        roster[place] = search.labels[label].task
        label = search.labels[label].parent


cdef inline void keep_roster(Search* search, i64 label, double reduced_cost) noexcept nogil:
    """Put a roster among the best so far, if it belongs there. Once there are enough, the threshold tightens."""
    cdef int32_t* roster = roster_at(search, search.keep)
    cdef i64 place, size = (search.longest + 1) * sizeof(int32_t)
    if not reduced_cost < min(search.threshold, HOPELESS):
        return
    pack_roster(search, label, roster)
    for place in range(search.found):
        if memcmp(roster, roster_at(search, place), (roster[0] + 1) * sizeof(int32_t)) == 0:
            return

    search.found = min(search.found, search.keep - 1)  # if there is no room, the worst goes
    place = search.found
    while place > 0 and search.reduced_costs[place - 1] > reduced_cost:
        search.reduced_costs[place] = search.reduced_costs[place - 1]
        place -= 1
    memmove(roster_at(search, place + 1), roster_at(search, place), (search.found - place) * size)
    memcpy(roster_at(search, place), roster, size)
    search.reduced_costs[place] = reduced_cost
    search.found += 1
    if search.found == search.keep:
        search.threshold = search.reduced_costs[search.keep - 1] - search.tolerance


cdef inline void abandon(Search* search, double bound) noexcept nogil:
    """Record that paths with this bound or more are given up unexplored. Every search must, or the bound is false."""
    search.least_abandoned = min(search.least_abandoned, bound)


# A binary heap of candidates, with the least bound first.

cdef inline void sift_down(Candidate* heap, i64 size, i64 place) noexcept nogil:
    cdef Candidate moving = heap[place]
    cdef i64 child = 2 * place + 1
    while child < size:
        child += child + 1 < size and heap[child + 1].bound < heap[child].bound  # the lesser child, without a branch
        if heap[child].bound >= moving.bound:
            break
        heap[place] = heap[child]
        place = child
        child = 2 * place + 1
    heap[place] = moving


cdef inline Candidate pop_least(Candidate* heap, i64 size) noexcept nogil:
    """Take the first candidate off a heap, which is then one smaller."""
    cdef Candidate least = heap[0]
    heap[0] = heap[size - 1]
    sift_down(heap, size - 1, 0)
    return least
