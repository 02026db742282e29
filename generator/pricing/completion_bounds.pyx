"""Completion bounds: for each node, a lower bound on what the rest of any path from it adds to the reduced cost.

They come from a Lagrangian relaxation of the resources. Take any multipliers m, one for each resource, and let

    g_k(m_k) = min over legal totals t of  curve_k(t) - m_k * t

Then curve_k(t) >= m_k * t + g_k(m_k) for every legal t. So every legal path has a reduced cost of at least

    sum over its taken nodes of (cost - dual + m . consumption)  +  sum over k of g_k(m_k)

which is a plain sum along the path. Its least value from each node to END is found by one pass back through the
network. A label's bound is that value, plus its own reduced cost so far, plus m . its totals so far.

The bound is valid for **any** multipliers. Choosing them well only makes it tighter. A pass works out several vectors
side by side, which costs little more than one: the best so far, and some around it. That is a search for better
multipliers. It also gives tighter bounds, since a label that has used too much or too little of a resource gets its
highest bound from one of the outer vectors.

R. Borndörfer, U. Schelten, T. Schlechte and S. Weider, "A column generation approach to airline crew scheduling",
Operations Research Proceedings 2005, section 2.2.
"""

from libc.math cimport fabs
from libc.stdint cimport int32_t

from generator.base.buffers cimport reserve
from generator.network.network cimport DEAD, END, Corner, Node, Paths, Resource, consumed
from generator.pricing.label cimport HOPELESS, NEVER, VECTORS, Search, extended_label, root_label, totals_of
from generator.pricing.multipliers cimport MOST_CUTS, Cuts, Multiplier, WarmStart, multipliers_of, next_trial
from rave.abi cimport i64

# The role of each multiplier vector in a pass.
cdef enum:
    CENTRE = 0  # the best so far
    LEAD = 1  # the trial of `next_trial` if there is one, and else a step along the signs of the subgradient
    FIRST_PROBE = 2  # from here on they are pairs, which move one multiplier up and down
    PROBES = (VECTORS - FIRST_PROBE) // 2
    SHORTER = VECTORS - 2  # with a trial, the last pair takes a shorter and a longer step towards it
    LONGER = VECTORS - 1

# The settings from here on were found by trial. They bear on speed alone.
cdef enum:
    FIRST_PASSES = 24  # at most, when a person is first priced
    LATER_PASSES = 6  # at most, from a warm start
    SAMPLED_NODES = 64
    CUTTING_VECTORS = 4  # once there are enough cuts, only these first vectors add more

cdef double TIE = 1e-6  # bounds that are closer than this count as equal
cdef double PRECISION = 1.0 / 8, PROOF_PRECISION = 1.0 / 100  # of the root's bound, in usual gaps
cdef double TRIAL_STRETCH = 3  # how much shorter and longer than the trial those two steps are
cdef double STEP_SHRINKING = 0.8  # of the proximal step, when even the shorter step was too long
cdef double LARGEST_STEP = 20  # times the usual gap. With a longer one, `next_trial` does not settle
cdef double RADIUS_SHRINKING = 0.6  # when neither side of a probe was any better than the centre
cdef double RADIUS_AFTER_A_MOVE = 1.3  # times that move
cdef double LEAST_RELATIVE_RADIUS = 0.03  # times the multiplier
cdef double LEAST_RADIUS = 0.05  # times the usual gap, for a usual amount of the resource


cdef i64 find_completion_bounds(Search* search, WarmStart* warm, bint for_a_proof) except -2 nogil:
    """Improve the multipliers, and fill `search.completion` and `search.penalties`.

    Returns the label of a shortest path under the best vector, which may break limits, or -1 if there is no path.
    """
    cdef i64 count = search.net.resource_count, label = -1, active
    cdef i64 passes = FIRST_PASSES if for_a_proof else LATER_PASSES
    cdef i64 probed[PROBES]
    cdef bint has_trial = False
    cdef Cuts cuts
    cdef double precision = PROOF_PRECISION if for_a_proof else PRECISION
    # By resource and vector. The totals of the cuts follow in the same buffer.
    cdef i64 doubles = count * (VECTORS + MOST_CUTS)
    cdef double* vectors = <double*> reserve(&search.buffers.multipliers, doubles * sizeof(double))
    cuts.totals = vectors + count * VECTORS
    cuts.added = 0
    search.completion = <double*> reserve(&search.buffers.completion, search.net.node_count * VECTORS * sizeof(double))
    search.penalties = <double*> reserve(
        &search.buffers.penalties, search.net.consumption_count * VECTORS * sizeof(double)
    )
    if warm.passes == 0:
        passes = FIRST_PASSES
        start_cold(search, warm)

    for _ in range(passes):
        choose_vectors(search, warm, vectors, probed, has_trial)
        pass_back(search, vectors)
        warm.passes += 1
        if root_bound(search, CENTRE) >= HOPELESS:
            return -1
        search.best_vector = best_vector(search)
        if has_trial:
            adapt_proximal_step(search, warm)
        label = add_cut(search, search.best_vector, &cuts)
        active = recentre(search, warm, vectors, probed, label)
        if is_good_enough(search, warm, active):
            break

        has_trial = active > 1
        if has_trial:
            add_cuts_of_other_vectors(search, &cuts)
            label = shortest_path(search, search.best_vector)
            if next_trial(search, warm, &cuts) - root_bound(search, search.best_vector) <= precision * warm.usual_gap:
                break
    return label


cdef double root_bound(Search* search, i64 vector) noexcept nogil:
    """The lower bound that one vector gives for every roster."""
    cdef const Paths* net = &search.net
    cdef double penalty = search.penalties[net.root_consumption * VECTORS + vector]
    return net.root_cost + penalty + search.completion[net.root * VECTORS + vector]


# The bounds for given multipliers

cdef void pass_back(Search* search, const double* vectors) noexcept nogil:
    cdef double* completion = search.completion
    cdef const double* penalties = search.penalties
    cdef const double* duals = search.duals
    cdef i64 number
    cdef Node node
    fill_penalties(search, vectors)
    fill_ends(search, vectors)
    for number in range(END + 1, search.net.node_count):
        node = search.net.nodes[number]
        cheaper_arc(
            completion + number * VECTORS,
            completion + node.skip * VECTORS,
            completion + node.take * VECTORS,
            penalties + node.consumption * VECTORS,
            node.cost - duals[node.task],
            VECTORS,
        )
    search.work += search.net.node_count + search.net.consumption_count * search.net.resource_count // 2


cdef inline void fill_penalties(Search* search, const double* vectors) noexcept nogil:
    """m . consumption, for each row of consumption and each vector."""
    cdef double sums[VECTORS]
    cdef double amount
    cdef i64 row, k
    cdef int vector
    for row in range(search.net.consumption_count):
        for vector in range(VECTORS):
            sums[vector] = 0
        for k in range(search.net.resource_count):
            amount = consumed(&search.net, row)[k]
            for vector in range(VECTORS):
                sums[vector] += amount * vectors[k * VECTORS + vector]
        for vector in range(VECTORS):
            search.penalties[row * VECTORS + vector] = sums[vector]


cdef inline void fill_ends(Search* search, const double* vectors) noexcept nogil:
    """The bound at END is the sum of the g_k, each of which is attained at a corner of its hull."""
    cdef double* at_end = search.completion + END * VECTORS
    cdef double least[VECTORS]
    cdef const Corner* corner
    cdef i64 k, j
    cdef int vector
    for vector in range(VECTORS):
        search.completion[DEAD * VECTORS + vector] = NEVER
        at_end[vector] = 0
    for k in range(search.net.resource_count):
        for vector in range(VECTORS):
            least[vector] = NEVER
        for j in range(search.net.resources[k].corner_count):
            corner = search.net.hulls + search.net.resources[k].hull_start + j
            for vector in range(VECTORS):
                least[vector] = min(least[vector], corner.cost - corner.total * vectors[k * VECTORS + vector])
        for vector in range(VECTORS):
            at_end[vector] += least[vector]


cdef extern from *:
    """
    static inline void lw_cheaper_arc(
        double* __restrict out, const double* __restrict if_skipped, const double* __restrict if_taken,
        const double* __restrict penalties, double change, int vectors
    ) {
        #ifdef __GNUC__
        #pragma GCC unroll 1
        #endif
        for (int vector = 0; vector < vectors; vector++) {
            double taken = if_taken[vector] + (penalties[vector] + change);
            out[vector] = if_skipped[vector] < taken ? if_skipped[vector] : taken;
        }
    }
    """
    # In C, which can say that the rows do not overlap, so that the compiler works on several vectors at once. The
    # pragma keeps GCC and Clang from unrolling the loop before they see that. Other compilers do not know it.
    void cheaper_arc "lw_cheaper_arc"(double*, const double*, const double*, const double*, double, int) noexcept nogil


cdef i64 shortest_path(Search* search, i64 vector) except -1 nogil:
    """The label of the shortest path under one vector. It may break limits."""
    cdef i64 node = search.net.root, skip
    cdef i64 label = root_label(search)
    while node > END:
        skip = search.net.nodes[node].skip
        if search.completion[node * VECTORS + vector] == search.completion[skip * VECTORS + vector]:
            node = skip
        else:
            search.label_count += 1
            label = extended_label(search, label, node)
            node = search.net.nodes[node].take
    search.work += search.label_count * (8 + search.net.resource_count)
    return label


# The search for better multipliers

cdef void start_cold(Search* search, WarmStart* warm) noexcept nogil:
    cdef i64 k
    warm.usual_gap = usual_change(search, warm) / 8
    warm.proximal_step = warm.usual_gap
    for k in range(search.net.resource_count):
        multipliers_of(warm)[k].radius = 2 * warm.usual_gap / search.net.resources[k].scale


cdef double usual_change(Search* search, WarmStart* warm) noexcept nogil:
    """About how much taking one task changes the reduced cost, with its resources at their first multipliers."""
    cdef i64 offering = search.net.node_count - END - 1
    cdef i64 k, resource, count = 0, samples = min(offering, SAMPLED_NODES)
    cdef double total = 0, change
    cdef const Node* node
    for k in range(samples):
        node = search.net.nodes + END + 1 + k * offering // samples
        change = node.cost - search.duals[node.task]
        for resource in range(search.net.resource_count):
            change += multipliers_of(warm)[resource].centre * consumed(&search.net, node.consumption)[resource]
        if fabs(change) < HOPELESS:
            total += fabs(change)
            count += 1
    return max(total / max(count, 1), 1)


cdef inline bint is_active(const Multiplier* multiplier) noexcept nogil:
    """A resource that has no multiplier and asks for none does not bind, and is not probed."""
    return multiplier.centre != 0 or multiplier.direction != 0


cdef inline double moved(double centre, double step) noexcept nogil:
    """A multiplier stops at 0 on its way through, since the bound has a kink there."""
    return 0 if centre * (centre + step) < 0 else centre + step


cdef void choose_vectors(Search* search, WarmStart* warm, double* vectors, i64* probed, bint has_trial) noexcept nogil:
    """Fill `vectors` for the next pass. `probed` gets the resource whose radius each probe tests, or -1."""
    cdef const Multiplier* multipliers = multipliers_of(warm)
    cdef i64 k, vector, probe, active = 0
    cdef i64 probes_a_pass = PROBES - 1 if has_trial else PROBES
    cdef double step
    for k in range(search.net.resource_count):
        if is_active(multipliers + k):
            active += 1
        for vector in range(VECTORS):
            vectors[k * VECTORS + vector] = multipliers[k].centre
        vectors[k * VECTORS + LEAD] = moved(multipliers[k].centre, multipliers[k].direction * multipliers[k].radius)

    # The active resources take turns. If there are more probes than those, each further round goes four times as far.
    for probe in range(PROBES):
        probed[probe] = -1
        if active == 0:
            continue
        k = nth_active(multipliers, (<i64> warm.passes * probes_a_pass + probe) % active)
        step = multipliers[k].radius * (1 << 2 * (probe // active))
        vectors[k * VECTORS + FIRST_PROBE + 2 * probe] = moved(multipliers[k].centre, step)
        vectors[k * VECTORS + FIRST_PROBE + 2 * probe + 1] = moved(multipliers[k].centre, -step)
        if probe < active:
            probed[probe] = k

    if has_trial:
        probed[PROBES - 1] = -1
        for k in range(search.net.resource_count):
            step = multipliers[k].trial - multipliers[k].centre
            vectors[k * VECTORS + LEAD] = multipliers[k].trial
            vectors[k * VECTORS + SHORTER] = multipliers[k].centre + step / TRIAL_STRETCH
            vectors[k * VECTORS + LONGER] = moved(multipliers[k].centre, TRIAL_STRETCH * step)


cdef inline i64 nth_active(const Multiplier* multipliers, i64 n) noexcept nogil:
    cdef i64 k = -1
    while n >= 0:
        k += 1
        if is_active(multipliers + k):
            n -= 1
    return k


cdef inline i64 best_vector(Search* search) noexcept nogil:
    cdef i64 vector, best = CENTRE
    for vector in range(1, VECTORS):
        if root_bound(search, vector) > root_bound(search, best) + TIE:
            best = vector
    return best


cdef inline void adapt_proximal_step(Search* search, WarmStart* warm) noexcept nogil:
    if root_bound(search, LONGER) > root_bound(search, LEAD):
        warm.proximal_step = TRIAL_STRETCH * warm.proximal_step
    elif root_bound(search, SHORTER) < root_bound(search, CENTRE):
        warm.proximal_step = max(STEP_SHRINKING * warm.proximal_step, warm.usual_gap / 100)
    warm.proximal_step = min(warm.proximal_step, LARGEST_STEP * warm.usual_gap)


cdef i64 recentre(Search* search, WarmStart* warm, const double* vectors, const i64* probed, i64 label) noexcept nogil:
    """Move the centre to the best vector, whose shortest path has this label. Returns how many resources are active."""
    cdef Multiplier* multiplier
    cdef const Resource* resource
    cdef i64 k, probe, active = 0
    cdef double best, better_side
    for probe in range(PROBES):
        better_side = max(root_bound(search, FIRST_PROBE + 2 * probe), root_bound(search, FIRST_PROBE + 2 * probe + 1))
        if probed[probe] >= 0 and better_side <= root_bound(search, CENTRE) + TIE:
            multipliers_of(warm)[probed[probe]].radius *= RADIUS_SHRINKING

    for k in range(search.net.resource_count):
        multiplier = multipliers_of(warm) + k
        resource = search.net.resources + k
        best = vectors[k * VECTORS + search.best_vector]
        multiplier.radius = max(
            multiplier.radius,
            RADIUS_AFTER_A_MOVE * fabs(best - multiplier.centre),
            min(LEAST_RELATIVE_RADIUS * fabs(best), warm.usual_gap / resource.scale / 4),
            LEAST_RADIUS * warm.usual_gap / resource.scale,
        )
        multiplier.centre = best
        multiplier.direction = subgradient_sign(search, resource, best, totals_of(search, label)[k])
        if is_active(multiplier):
            active += 1
    return active


cdef inline int subgradient_sign(Search* search, const Resource* resource, double multiplier, i64 total) noexcept nogil:
    """1 if a higher multiplier would raise the bound of a path with this total, -1 if a lower one would, and else 0."""
    cdef const Corner* corners = search.net.hulls + resource.hull_start
    cdef double least = NEVER, value
    cdef double first = 0, last = 0  # the range of totals that attain g(multiplier)
    cdef i64 k
    for k in range(resource.corner_count):
        value = corners[k].cost - multiplier * corners[k].total
        if value < least:
            least = value
            first = corners[k].total
        if value == least:
            last = corners[k].total
    if total > last:
        return 1
    return -1 if total < first else 0


cdef inline bint is_good_enough(Search* search, WarmStart* warm, i64 active) noexcept nogil:
    """Is another pass unlikely to pay for itself?"""
    cdef double bound = root_bound(search, search.best_vector)
    if bound >= search.threshold + search.slack or active == 0:
        return True
    if active > 1:
        return False
    if search.best_vector == CENTRE:
        return warm.passes > 1
    return bound - root_bound(search, CENTRE) <= warm.usual_gap / 2


cdef i64 add_cut(Search* search, i64 vector, Cuts* cuts) except -1 nogil:
    """Add the shortest path under a vector to the cuts, and return its label."""
    cdef i64 k, count = search.net.resource_count, place = cuts.added % MOST_CUTS
    cdef i64 label = shortest_path(search, vector)
    cdef const int32_t* totals = totals_of(search, label)
    cuts.reduced_costs[place] = search.labels[label].reduced_cost
    for k in range(count):
        cuts.totals[place * count + k] = totals[k]
    cuts.added += 1
    return label


cdef inline int add_cuts_of_other_vectors(Search* search, Cuts* cuts) except -1 nogil:
    cdef i64 vector
    for vector in range(VECTORS):
        if vector != search.best_vector and (vector < CUTTING_VECTORS or cuts.added < VECTORS):
            add_cut(search, vector, cuts)
    return 0
