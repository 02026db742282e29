"""List the paths that are nearly shortest under the best multipliers, and keep the best of them.

Where a total must land close to a limit or a mean, as when every minute of credit is wanted, the completion bounds
cannot see whether a path will. Hardly any label dominates another, and the best roster is the one among a hundred
thousand nearly shortest paths that happens to land well. This search finds it without making a label for each.

**Sidetracks.** Under one vector of multipliers, each node has a better arc. Those arcs make a tree, which leads from
every node to END. A node's other arc is a *sidetrack*, and its *excess* is what taking it adds to the length of a path.
A path is told by its sidetracks alone, and in the notation of `completion_bounds.pyx`

    its reduced cost  =  the root's bound  +  the excesses of its sidetracks  +  sum over k of miss_k(total_k)

where miss_k(t) = curve_k(t) - m_k * t - g_k(m_k), which is never negative. Each sidetrack changes the totals by a fixed
amount, so a path is costed from one with a sidetrack fewer, without being walked.

**Meeting in the middle.** The sidetracks are split into early and late ones. A path's early ones are its *head*, and
its late ones its *tail*. Which tails may follow a head depends only on its *gate*, the first late sidetrack that it
passes. So heads and tails are listed apart, which takes about the square root of the work of listing whole paths. Only
a narrow window of some resource's totals has a small miss. The tails are filed by that total, and each head is tried
with just those that land it in the window.

**The bound.** A sweep tries every path whose excess and whose miss are both under some reach. Any other has a reduced
cost of at least the root's bound plus that reach. The reach grows until it passes the threshold, or effort runs out.

D. Eppstein, "Finding the k shortest paths", SIAM Journal on Computing 28, 1998. E. Horowitz and S. Sahni, "Computing
partitions with applications to the knapsack problem", Journal of the ACM 21, 1974.
"""

from libc.math cimport ceil, floor
from libc.stdint cimport int32_t
from libc.string cimport memset

from generator.base.buffers cimport reserve
from generator.network.network cimport END, Corner, Resource, consumed
from generator.pricing.label cimport NEVER, NOTHING, VECTORS, Search, extended_label, root_label
from generator.pricing.oracle cimport finish_label, oracle_allows
from generator.pricing.shortest_tree cimport Sidetrack, Tree, first_under, grow_tree
from rave.abi cimport i64

# These were found by trial. The reach grows by the second factor while a sweep takes little effort.
cdef double GROWTH = 1.5, FAST_GROWTH = 2.5
cdef enum:
    LITTLE_EFFORT = 256
    BINS = 1024  # for filing tails. A power of two

    # Effort is in deterministic time, as nodes of a network.
    SWEEP_WORK = 50
    PART_WORK = 5
    PAIR_WORK = 1

cdef double SURELY = 0.99  # of a reach: an excess under this is under the reach, whatever the rounding


# A head or a tail. That of a head includes the tree's own path, and that of a tail is only what it changes.
cdef struct Part:
    double excess
    double reduced_cost  # without the curves
    int32_t parent, sidetrack  # the part that has a sidetrack fewer, and that sidetrack
    int32_t next  # of a head, the next with its gate. Of a tail, the next in its bin
    bint refused  # the oracle has turned it down, whatever its tail


cdef struct Gate:
    double least_excess  # of its heads
    int32_t first_head


# The totals of one resource that are worth trying. With no resource, every path counts as having a total of 0.
cdef struct Window:
    i64 resource, low, high


cdef struct Listing:
    Tree tree
    double root
    i64 first_early  # the sidetracks from this one on are early
    int32_t* gate_after  # by early sidetrack: the first late one along the tree from it, or NOTHING
    Gate* gates  # by late sidetrack, after one for NOTHING
    int32_t* bins

    double reach, last_reach
    Window window, last_window
    i64 work_limit
    i64 count  # of parts. The heads come first, and then the tails of one gate
    Part* parts
    int32_t* totals  # by part and resource


cdef double list_near_shortest(Search* search, double root, double first_reach, i64 effort) except? -1 nogil:
    """Search under `search.threshold`. Returns a lower bound on the paths that were not tried, or NEVER if none of
    those is under the threshold. With the oracle, the root label must have been judged."""
    cdef Listing listing
    cdef i64 began
    grow_tree(search, &listing.tree, search.threshold - root)
    split_in_the_middle(search, &listing, first_reach)
    listing.root = root
    listing.reach = first_reach
    listing.last_reach = 0
    listing.last_window = Window(NOTHING, 0, 0)
    listing.work_limit = search.work + effort
    while True:
        began = search.work
        if not sweep(search, &listing):
            return root + listing.last_reach
        if root + listing.reach >= search.threshold:
            return NEVER
        listing.last_reach = listing.reach
        listing.last_window = listing.window
        listing.reach *= FAST_GROWTH if search.work - began < LITTLE_EFFORT else GROWTH


cdef int split_in_the_middle(Search* search, Listing* listing, double reach) except -1 nogil:
    """Make half of the cheap sidetracks of the shortest path early, and find the gate after each early sidetrack."""
    cdef const Tree* tree = &listing.tree
    cdef i64 number, following
    cdef i64 middle = first_under(tree, tree.onward[search.net.root].first, reach), ahead = middle
    while ahead != NOTHING:  # it goes two steps for each of the middle's
        ahead = first_under(tree, tree.sidetracks[ahead].next, reach)
        if ahead != NOTHING:
            ahead = first_under(tree, tree.sidetracks[ahead].next, reach)
            middle = first_under(tree, tree.sidetracks[middle].next, reach)
    listing.first_early = tree.sidetrack_count // 2 if middle == NOTHING else middle

    listing.gates = <Gate*> reserve(&search.buffers.gates, (listing.first_early + 1) * sizeof(Gate))
    listing.bins = <int32_t*> reserve(&search.buffers.heads, (BINS + tree.sidetrack_count) * sizeof(int32_t))
    memset(listing.bins, 255, BINS * sizeof(int32_t))
    listing.gate_after = listing.bins + BINS
    for number in range(listing.first_early, tree.sidetrack_count):
        following = tree.sidetracks[number].next
        listing.gate_after[number] = following if following < listing.first_early else listing.gate_after[following]
    return 0


cdef int sweep(Search* search, Listing* listing) except -1 nogil:
    """Try the paths within the reach. Says whether there was effort enough for all."""
    cdef const Tree* tree = &listing.tree
    cdef i64 k, head, gate, count = search.net.resource_count, start = search.net.root
    search.work += SWEEP_WORK + listing.first_early // 4
    listing.window = narrowest_window(search, room_under(search, listing))

    listing.count = 0
    add_part(search, listing, Part(0, search.net.root_cost + tree.onward[start].reduced_cost, NOTHING, NOTHING, 0, 0))
    for k in range(count):
        listing.totals[k] = consumed(&search.net, search.net.root_consumption)[k] + tree.totals[start * count + k]
    cdef i64 most_heads = max((listing.work_limit - search.work) // PART_WORK // 2, 1)
    cdef bint is_whole = list_parts(search, listing, tree.onward[start].first, listing.first_early, 0, most_heads)

    cdef i64 head_count = listing.count
    for gate in range(listing.first_early + 1):
        listing.gates[gate] = Gate(NEVER, NOTHING)
    for head in range(head_count - 1, -1, -1):
        gate = gate_of(search, listing, head) + 1
        listing.parts[head].next = listing.gates[gate].first_head
        listing.gates[gate] = Gate(min(listing.gates[gate].least_excess, listing.parts[head].excess), head)

    # The gates go in the order of their first heads, so the likeliest come before effort runs out.
    for head in range(head_count):
        gate = gate_of(search, listing, head)
        if listing.gates[gate + 1].first_head == head:
            if search.work >= listing.work_limit or search.halted[0]:
                return False
            listing.count = head_count
            is_whole &= try_gate(search, listing, gate)
    return is_whole


cdef inline double room_under(Search* search, const Listing* listing) noexcept nogil:
    """The excess, and the miss, from which on a path is of no interest to this sweep."""
    return min(listing.reach, search.threshold - listing.root)


cdef inline i64 gate_of(Search* search, const Listing* listing, i64 head) noexcept nogil:
    cdef i64 first = listing.tree.onward[search.net.root].first
    if head:
        first = listing.tree.sidetracks[listing.parts[head].sidetrack].beyond
    return first if first < listing.first_early else listing.gate_after[first]


cdef inline int add_part(Search* search, Listing* listing, Part part) except -1 nogil:
    """Its totals are left for the caller to write."""
    cdef i64 count = listing.count + 1, total_bytes = search.net.resource_count * sizeof(int32_t)
    listing.parts = <Part*> reserve(&search.buffers.parts, count * sizeof(Part))
    listing.totals = <int32_t*> reserve(&search.buffers.part_totals, count * total_bytes)
    listing.parts[listing.count] = part
    listing.count = count
    return 0


cdef int list_parts(Search* search, Listing* listing, i64 first, i64 lowest, double spent, i64 most) except -1 nogil:
    """List all that the last part leads to, those with fewest sidetracks first. Says whether the most was enough.

    `first` is the first sidetrack after that part, `lowest` the least number that may be taken, and `spent` the excess
    that any path has besides.
    """
    cdef const Tree* tree = &listing.tree
    cdef const Sidetrack* turn
    cdef Part part
    cdef i64 k, sidetrack, count = search.net.resource_count
    cdef i64 origin = listing.count - 1, parent = origin
    cdef double room = room_under(search, listing) - spent
    while parent < listing.count:
        part = listing.parts[parent]
        sidetrack = first if parent == origin else tree.sidetracks[part.sidetrack].beyond
        sidetrack = first_under(tree, sidetrack, room - part.excess)
        while sidetrack >= lowest:
            if listing.count - origin >= most:
                return False
            turn = tree.sidetracks + sidetrack
            add_part(
                search, listing,
                Part(part.excess + turn.excess, part.reduced_cost + turn.change, parent, sidetrack, NOTHING, False),
            )
            for k in range(count):
                listing.totals[(listing.count - 1) * count + k] = (
                    listing.totals[parent * count + k] + tree.changes[sidetrack * count + k]
                )
            search.work += PART_WORK + count // 2
            sidetrack = first_under(tree, turn.next, room - part.excess)
        parent += 1
    return True


cdef inline i64 filed_total(Search* search, const Listing* listing, const Window* window, i64 part) noexcept nogil:
    return 0 if window.resource == NOTHING else listing.totals[part * search.net.resource_count + window.resource]


cdef int try_gate(Search* search, Listing* listing, i64 gate) except -1 nogil:
    """List the tails from a gate, and try them with its heads. Says whether there was effort enough."""
    cdef Window window = listing.window
    cdef i64 k, tail, place, first_tail = listing.count, shift = 0
    add_part(search, listing, Part(0, 0, NOTHING, NOTHING, NOTHING, False))
    for k in range(search.net.resource_count):
        listing.totals[first_tail * search.net.resource_count + k] = 0
    cdef i64 most_tails = max((listing.work_limit - search.work) // PART_WORK // 2, 1)
    cdef bint is_whole = list_parts(search, listing, gate, 0, listing.gates[gate + 1].least_excess, most_tails)

    # A bin is at least half as wide as the window. Totals that are far apart may share one.
    while 2 << shift <= window.high - window.low:
        shift += 1
    for tail in range(listing.count - 1, first_tail - 1, -1):
        place = filed_total(search, listing, &window, tail) >> shift & (BINS - 1)
        listing.parts[tail].next = listing.bins[place]
        listing.bins[place] = tail

    cdef i64 total, head = listing.gates[gate + 1].first_head
    while head != NOTHING:
        if search.work >= listing.work_limit:
            is_whole = False
            break
        total = filed_total(search, listing, &window, head)
        for place in range((window.low - total) >> shift, ((window.high - total) >> shift) + 1):
            is_whole &= try_tails(search, listing, head, listing.bins[place & (BINS - 1)], gate)
        head = listing.parts[head].next

    for tail in range(first_tail, listing.count):
        listing.bins[filed_total(search, listing, &window, tail) >> shift & (BINS - 1)] = NOTHING
    return is_whole


cdef inline int try_tails(Search* search, Listing* listing, i64 head, i64 tail, i64 gate) except -1 nogil:
    """Try a head with the tails of a bin, from this one on. Says whether there was effort enough."""
    cdef const Part* parts = listing.parts
    cdef double excess, reduced_cost
    search.work += PAIR_WORK
    while tail != NOTHING and not parts[head].refused:
        search.work += PAIR_WORK
        excess = parts[head].excess + parts[tail].excess
        if listing.root + excess < search.threshold:
            reduced_cost = reduced_cost_of(search, listing, head, tail)
            if reduced_cost < search.threshold and (not search.oracle or is_due(search, listing, head, tail)):
                if search.work >= listing.work_limit:
                    return False
                keep_path(search, listing, head, tail, gate)
        tail = parts[tail].next
    return True


cdef inline double reduced_cost_of(Search* search, const Listing* listing, i64 head, i64 tail) noexcept nogil:
    """That of a whole path, with its curves. It is NEVER if the path breaks a limit."""
    cdef const Resource* resource
    cdef double reduced_cost = listing.parts[head].reduced_cost + listing.parts[tail].reduced_cost
    cdef i64 k, total, count = search.net.resource_count
    search.work += count // 2
    for k in range(count):
        resource = search.net.resources + k
        total = <i64> listing.totals[head * count + k] + listing.totals[tail * count + k]
        if not resource.low <= total <= resource.high:
            return NEVER
        if resource.curve_start >= 0:
            reduced_cost += resource.weight * search.net.curves[resource.curve_start + total - resource.low]
    return reduced_cost


cdef bint is_due(Search* search, const Listing* listing, i64 head, i64 tail) noexcept nogil:
    """The oracle is slow, so a path is put to it only in the first sweep whose reach covers its reduced cost."""
    cdef double above_the_root = reduced_cost_of(search, listing, head, tail) - listing.root
    cdef double excess = listing.parts[head].excess + listing.parts[tail].excess
    cdef const Window* last = &listing.last_window
    cdef i64 total = filed_total(search, listing, last, head) + filed_total(search, listing, last, tail)
    cdef bint was_tried = excess < SURELY * listing.last_reach and last.low <= total <= last.high
    return above_the_root < listing.reach and not (was_tried and above_the_root < listing.last_reach)


cdef Window narrowest_window(Search* search, double room) noexcept nogil:
    """Of the resources' windows, the one that is narrowest for what a task usually consumes."""
    cdef Window window, best = Window(NOTHING, 0, 0)
    cdef double width, least_width = NEVER
    cdef i64 resource
    for resource in range(search.net.resource_count):
        window = window_of(search, resource, room)
        width = (window.high - window.low + 1) / search.net.resources[resource].scale
        if width < least_width:
            least_width = width
            best = window
    return best


cdef Window window_of(Search* search, i64 number, double room) noexcept nogil:
    """A range that holds every total of a resource whose miss is less than the room.

    The hull lies under the curve and is convex. So the range goes out from the corner that has no miss, to where the
    hull's own miss reaches the room.
    """
    cdef const Resource* resource = search.net.resources + number
    cdef const Corner* corners = search.net.hulls + resource.hull_start
    cdef double multiplier = (<double*> search.buffers.multipliers.data)[number * VECTORS + search.best_vector]
    cdef i64 k, best = 0
    for k in range(1, resource.corner_count):
        if miss_between(corners + best, corners + k, multiplier) < 0:
            best = k
    search.work += resource.corner_count // 2
    return Window(
        resource=number,
        low=<i64> floor(edge_of_window(corners, best, -1, -1, multiplier, room)),
        high=<i64> ceil(edge_of_window(corners, best, resource.corner_count, 1, multiplier, room)),
    )


cdef inline double miss_between(const Corner* one, const Corner* other, double multiplier) noexcept nogil:
    return other.cost - one.cost - multiplier * (other.total - one.total)


cdef inline double edge_of_window(
    const Corner* corners, i64 best, i64 beyond, i64 way, double multiplier, double room
) noexcept nogil:
    cdef i64 k = best
    cdef double miss = 0, next_miss
    while k + way != beyond:
        next_miss = miss_between(corners + best, corners + k + way, multiplier)
        if next_miss >= room and next_miss > miss:
            return corners[k].total + (corners[k + way].total - corners[k].total) * (room - miss) / (next_miss - miss)
        miss = next_miss
        k += way
    return corners[k].total


cdef int keep_path(Search* search, Listing* listing, i64 head, i64 tail, i64 gate) except -1 nogil:
    """Walk a path to make its labels, and keep its roster if the oracle, where there is one, allows it."""
    cdef i64 turn_count = list_turns(search, listing, head, list_turns(search, listing, tail, 0))
    cdef const int32_t* turns = <int32_t*> search.buffers.kept.data
    cdef i64 node = search.net.root, label = root_label(search)
    cdef bint takes
    search.labels[label].slot = 0
    search.slot_count = 1
    while node > END:
        takes = listing.tree.onward[node].takes
        if turn_count and turns[turn_count - 1] == node:
            takes = not takes
            turn_count -= 1
        if takes:
            search.label_count += 1
            label = extended_label(search, label, node)
            if search.oracle and not oracle_allows(search, label):
                listing.parts[head].refused = gate == NOTHING or node > listing.tree.sidetracks[gate].node
                return 0
            search.slot_count += 1
        node = search.net.nodes[node].take if takes else search.net.nodes[node].skip
        search.work += 1
    return finish_label(search, label)


cdef inline i64 list_turns(Search* search, const Listing* listing, i64 part, i64 count) except -1 nogil:
    """Add the nodes of a part's sidetracks to so many that are listed, the last first, and return the new count."""
    cdef int32_t* turns
    while listing.parts[part].parent != NOTHING:
        turns = <int32_t*> reserve(&search.buffers.kept, (count + 1) * sizeof(int32_t))
        turns[count] = listing.tree.sidetracks[listing.parts[part].sidetrack].node
        count += 1
        part = listing.parts[part].parent
    return count
