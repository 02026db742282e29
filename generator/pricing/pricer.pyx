"""Pricing: a person's rosters of least reduced cost, and a lower bound on the reduced cost of all their legal rosters.

    reduced cost of a roster = its cost - the duals of its tasks - the duals of its tallies times those tallies

**Why the bound is valid, however little effort is allowed.** The proof of the whole plan's bound rests on this.

Every legal roster is a path of the network, and if the network is `bounded` it costs no less than that path. A search
disposes of every path in one of five ways:

1. It is finished, and its reduced cost is worked out. That is no less than the best roster found.
2. It breaks a limit, or the oracle turns it down. It is not a legal roster.
3. A label that is kept dominates it. Then some path that is no worse is disposed of in one of the other ways.
   That path might make a rule's arithmetic fail. If the oracle meets a failure, the search is made without dominance.
4. It is pruned, because its completion bound is at least the threshold. The last search has as its threshold the
   caller's limit or the best roster found, or else ends with a roster below its threshold.
5. It is abandoned for lack of effort. Its completion bound then goes into `least_abandoned`.

So no legal roster has a reduced cost below the least of the best roster found, the limit, and `least_abandoned`. The
last of those may be raised to the root's completion bound, which holds for every path.

If the network is not bounded, its costs prove nothing. With the oracle they then only order the search: the `slack` is
infinite, so nothing is pruned by them, and if anything at all is abandoned the bound is minus infinity. Without the
oracle the bound is one on the network's paths alone, and the caller must not use it for the rules.

`tests/generator/pricing/test_pricing.py` holds all this against brute force.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t
from libc.stdlib cimport free

from generator.base.buffers cimport Buffer, reserve
from generator.base.halt cimport Halt
from generator.graph.path_graph cimport Graph, tallies_on
from generator.graph.walk cimport Evaluation, is_path, slot_size, walk
from generator.network.network cimport END, Network
from generator.pricing.best_first cimport descend, shortest_paths
from generator.pricing.completion_bounds cimport find_completion_bounds, root_bound
from generator.pricing.label cimport HOPELESS, NEVER, Buffers, Search, can_keep_limits, root_label, roster_at
from generator.pricing.labelling cimport label_in_time_order
from generator.pricing.multipliers cimport WarmStart, warm_start_doubles
from generator.pricing.oracle cimport STEPS_IN_A_FINISH, finish_label, judge_root, step_work
from generator.pricing.reweighting cimport reweight, tallies_of_path
from generator.pricing.sidetracks cimport list_near_shortest
from rave.abi cimport i64

from collections import namedtuple

import numpy as np

METHODS = ("labelling", "shortest_paths", "depth_first", "sidetracks", "thorough", "auto")

PricedRosters = namedtuple("PricedRosters", ["rosters", "reduced_costs", "bound"])

cdef enum:
    # The threshold rises so many times, each four times further from the root's bound, before it goes to the limit.
    RISES = 5
    RISE_FACTOR = 4
    EFFORT_FACTOR = 4  # when a search has found nothing, the next has so many times the labels
    LABELS_IN_A_LOGGED_STEP = 4  # labels of a network that take as long as one step of rules that keep logs
    LABEL_WORDS = 16  # the memory of a label, with its places in the lists of candidates
    MOST_SLOT_WORDS = 16_000_000  # for the oracle's states and trails
    WORK_OF_A_LABEL = 64  # listing by sidetracks may do so much work for each label that is allowed,
    WORDS_LISTED_FOR_A_LABEL = 128  # which takes up to about this much memory
    SECOND_OPINION = 12  # one search in so many is made both ways, whichever has been doing better

# The lead of labelling is a moving average of 1 where it did better than listing, and -1 where it did not.
cdef double LEAD_KEPT = 0.7, LEAD_LEARNT = 0.3, CLEAR_LEAD = 0.4

cdef double DEEPENING = 1.4  # times the distance from the root's bound, at each rung of a proof

cdef double TOLERANCE = 1e-6  # reduced costs that are closer than this count as equal
cdef double COST_TOLERANCE = 1e-3  # the same for a cost that has been through more arithmetic
# The usual gap is a moving average, with these weights on its old value and on the latest gap.
cdef double GAP_KEPT = 0.7, GAP_LEARNT = 0.3, LEAST_GAP = 1e-3


cdef class Pricer:
    """The working space of one thread. Whatever the effort, it keeps no more labels than fit in `room` bytes."""

    def __init__(self, Graph graph not None, Halt halt=None, double room=INFINITY):
        self.graph = graph
        self.halt = Halt() if halt is None else halt
        self.label_words = <i64> min(room / 8, 2.0**50)
        self.search.table = graph.table
        self.search.longest = graph.longest
        self.search.rank = &graph.rank[0]
        self.search.halted = &self.halt.raised
        self.scratch = np.zeros((graph.longest + 2) * (slot_size(graph) + 1) + graph.table.trail_size, dtype=np.int64)

    def __dealloc__(self):
        cdef Buffer* buffers = <Buffer*> &self.search.buffers
        for number in range(sizeof(Buffers) // sizeof(Buffer)):
            free(buffers[number].data)

    @property
    def work(self):
        """The deterministic time spent so far, in units of about what one node of a network takes."""
        return self.search.work

    def price(
        self, Network network not None, i64 crew, duals, *, method="labelling", keep=1, effort=2**40,
        oracle=False, bounded=True, limit=INFINITY, tally_duals=None, warm_start=None,
    ):
        """Find up to `keep` rosters whose reduced cost is below `limit`, the best first, each as its free tasks.

        Costs are those of the graph's objective. A dual of minus infinity bars a task. `effort` limits the labels.
        With `oracle` the compiled rules judge the rosters, and otherwise the network alone does. A `warm_start`
        is a row of a bundle's, which is brought up to date.
        """
        self.graph.checked(crew, ())
        if len(duals) != self.graph.free_count or network.paths.nodes[END].task != len(duals) or keep < 1:
            raise ValueError("duals and network must be for the graph's free tasks, and keep at least 1")
        cdef double[::1] by_task = np.append(np.maximum(np.asarray(duals, dtype=float), -NEVER), 0)
        cdef double[::1] by_tally = np.zeros(self.graph.tally_count + 1)
        if tally_duals is not None:
            np.asarray(by_tally)[:self.graph.tally_count] = tally_duals
        cdef i64 warm_size = warm_start_doubles(network.resource_count)
        cdef double[::1] warm = np.zeros(warm_size) if warm_start is None else warm_start
        if warm.shape[0] < warm_size:
            raise ValueError("the warm start must be one of a bundle that has this network")
        cdef Request request = Request(
            crew=crew, method=METHODS.index(method), keep=keep, effort=effort, oracle=oracle, bounded=bounded,
            limit=limit, proven=-INFINITY, tolerance=0, duals=&by_task[0],
            tally_duals=&by_tally[0], warm_start=<WarmStart*> &warm[0],
        )
        cdef double bound
        with nogil:
            self.set_factors(network, &request)
            bound = self.run(network, request)

        cdef const int32_t* roster
        rosters, reduced_costs = [], []
        for place in range(self.search.found):
            roster = roster_at(&self.search, place)
            rosters.append(tuple([roster[1 + k] for k in range(roster[0])]))
            reduced_costs.append(self.search.reduced_costs[place])
        return PricedRosters(rosters, reduced_costs, INFINITY if bound >= HOPELESS else bound)

    cdef bint set_factors(self, Network network, Request* request) noexcept nogil:
        """Set the weights of the cost and the tallies for a request, and correct its `bounded` for them.

        Says whether the network holds the whole of every tally that has a weight.
        """
        cdef Search* search = &self.search
        cdef i64 tally
        cdef double factor
        cdef bint holds_the_tallies = True
        search.factors[0] = self.graph.cost_weight
        search.floored_tally = self.graph.objective_tally
        search.floor = self.graph.floors[request.crew]
        for tally in range(self.graph.tally_count):
            factor = -request.tally_duals[tally] if request.tally_duals else 0
            if tally == self.graph.objective_tally:
                factor -= self.graph.rewards[request.crew]
            search.factors[1 + tally] = factor
            if factor != 0 and network.paths.incomplete_tallies >> tally & 1:
                holds_the_tallies = False
        request.bounded = holds_the_tallies and (request.bounded or self.graph.cost_weight == 0)
        return holds_the_tallies

    cdef double run(self, Network network, Request request) except? -1 nogil:
        """Price, after `set_factors`. Leaves the rosters in `search`, and returns the bound, at most the limit."""
        cdef Search* search = &self.search
        cdef WarmStart* warm = request.warm_start
        cdef double limit = min(request.limit, HOPELESS)
        cdef double root, abandoned, best
        self.prepare(network, &request)
        if search.net.tally_count and not reweight(search):
            return limit
        cdef i64 shortest = find_completion_bounds(search, warm, request.method == THOROUGH)
        if shortest < 0:
            return limit
        root = root_bound(search, search.best_vector)
        if not search.oracle and can_keep_limits(search, shortest, END):
            finish_label(search, shortest)

        if request.method < SIDETRACKS or search.slack:
            abandoned = self.search_with_rising_threshold(&request, root, &limit)
        else:
            abandoned = self.search_in_turn(&request, root, &limit)
        search.least_abandoned = abandoned
        best = search.reduced_costs[0] if search.found else limit
        if best < HOPELESS:
            warm.usual_gap = max(GAP_KEPT * warm.usual_gap + GAP_LEARNT * fabs(best - root), LEAST_GAP)

        # The module's docstring says why this is a lower bound.
        if search.slack == 0:
            abandoned = max(abandoned, root)
        elif abandoned < NEVER:
            abandoned = -INFINITY
        return min(abandoned, limit, best - search.tolerance if search.found else limit)

    cdef int prepare(self, Network network, const Request* request) except -1 nogil:
        cdef Search* search = &self.search
        search.net = network.paths
        search.crew = request.crew
        search.end_of_fixed = self.graph.fixed_from[request.crew + 1]
        search.duals = request.duals
        search.oracle = request.oracle
        search.slack = INFINITY if request.oracle and not request.bounded else 0
        search.tolerance = TOLERANCE + request.tolerance
        search.threshold = min(request.limit, HOPELESS)
        search.least_abandoned = NEVER
        search.keep = request.keep
        search.found = 0
        search.reduced_costs = <double*> reserve(&search.buffers.reduced_costs, search.keep * sizeof(double))
        search.rosters = <int32_t*> reserve(
            &search.buffers.rosters, (search.keep + 1) * (search.longest + 1) * sizeof(int32_t)
        )
        return 0

    cdef double search_in_turn(self, const Request* request, double root, double* limit) except? -1 nogil:
        """List by sidetracks and, if that is cut short, search by labels. Returns the higher of their bounds.

        Listing suits short rosters that must land exactly, and labelling long ones whose totals take few values. AUTO
        learns which suits a person, and then mostly does without the other.
        """
        cdef Search* search = &self.search
        cdef WarmStart* warm = request.warm_start
        cdef double listed = root, labelled, best_listed
        if root >= search.threshold:
            return NEVER
        warm.searches += 1
        cdef bint tries_both = request.method != AUTO or <i64> warm.searches % SECOND_OPINION == 0
        if not tries_both and warm.lead_of_labelling > CLEAR_LEAD:
            return self.search_with_rising_threshold(request, root, limit)

        listed = self.search_by_sidetracks(request, root)
        best_listed = search.threshold
        if listed == NEVER:
            warm.lead_of_labelling = LEAD_KEPT * warm.lead_of_labelling - LEAD_LEARNT
            return NEVER
        if request.method == SIDETRACKS:
            return listed
        if not tries_both and warm.lead_of_labelling < -CLEAR_LEAD and best_listed < HOPELESS:
            return listed

        if request.method == THOROUGH and search.oracle and search.table.trail_holds_chain:
            return self.deepen(request, root, listed)

        labelled = self.search_with_rising_threshold(request, root, limit)
        cdef bint did_better = labelled == NEVER or (search.found and search.reduced_costs[0] < best_listed)
        warm.lead_of_labelling = LEAD_KEPT * warm.lead_of_labelling + (LEAD_LEARNT if did_better else -LEAD_LEARNT)
        return max(listed, labelled)

    cdef double deepen(self, const Request* request, double root, double proven) except? -1 nogil:
        """Search exhaustively, depth first, under a threshold that rises from what is `proven` while effort lasts.

        Returns the last threshold under which nothing was left unexplored, or NEVER if that was the search's own.
        """
        cdef Search* search = &self.search
        cdef double wanted = search.threshold, rung
        cdef i64 effort = request.effort
        proven = max(proven, request.proven)
        search.is_exhaustive = True
        while proven < wanted and effort > 0:
            rung = min(wanted, root + max(DEEPENING * (proven - root), request.warm_start.usual_gap / 2))
            search.threshold = rung
            search.least_abandoned = NEVER
            self.search_once(DEPTH_FIRST, effort)
            effort = search.effort
            if search.threshold < rung:  # it has found enough rosters under the rung
                wanted = search.threshold
            if search.least_abandoned < NEVER:
                break
            proven = rung
        search.is_exhaustive = False
        search.threshold = wanted
        return NEVER if proven >= wanted else proven

    cdef double search_by_sidetracks(self, const Request* request, double root) except? -1 nogil:
        cdef Search* search = &self.search
        search.one_trail = True  # each path is judged from its beginning
        root_label(search)
        if search.oracle and not judge_root(search, self.graph):
            return NEVER
        cdef i64 effort = WORK_OF_A_LABEL * min(request.effort, self.label_words // WORDS_LISTED_FOR_A_LABEL + 1)
        return list_near_shortest(search, root, request.warm_start.usual_gap, effort)

    cdef double search_with_rising_threshold(self, const Request* request, double root, double* limit) except? -1 nogil:
        """Search until the best rosters are found, and return the least bound that the last search abandoned.

        The lower the threshold, the more is pruned. So it starts a little above the `root`'s bound, and rises until
        enough rosters are found below it or it has reached the limit. `limit` comes down as rosters are found.
        """
        cdef Search* search = &self.search
        cdef double abandoned = NEVER
        cdef double reach = 2 * request.warm_start.usual_gap
        cdef i64 rise
        for rise in range(RISES + 1):
            if search.found == search.keep:
                limit[0] = min(limit[0], search.reduced_costs[search.keep - 1] - search.tolerance)
            if root >= limit[0] + search.slack:
                break
            search.threshold = limit[0] if rise == RISES or search.slack else min(limit[0], root + reach)
            search.least_abandoned = NEVER
            self.search_once(request.method, request.effort)
            abandoned = search.least_abandoned
            if search.slack or root + reach >= limit[0]:
                break  # the threshold was the limit
            if search.found == search.keep and search.reduced_costs[search.keep - 1] <= root + reach:
                break
            reach *= RISE_FACTOR
        return abandoned

    cdef int search_once(self, i64 method, i64 effort) except -1 nogil:
        cdef Search* search = &self.search
        cdef bint keeps_logs = search.oracle and search.table.trail_holds_chain
        if keeps_logs and method >= THOROUGH:
            # Hardly any label dominates another, and going depth first lets all of them share one trail.
            effort //= LABELS_IN_A_LOGGED_STEP if method == AUTO else 1
            method = DEPTH_FIRST
        search.one_trail = method == DEPTH_FIRST or not keeps_logs
        search.uses_dominance = search.keep == 1 and not keeps_logs
        search.faulted = False
        if method != DEPTH_FIRST:
            effort = self.effort_that_fits(effort)

        while True:
            search.effort = effort
            search.candidate_count = 0
            root_label(search)
            search.label_count = 1
            if search.oracle and not judge_root(search, self.graph):
                return 0
            if method == DEPTH_FIRST:
                return descend(search, 0, search.net.root, effort)
            if method == SHORTEST_PATHS:
                return shortest_paths(search)
            label_in_time_order(search)
            if not (search.faulted and search.uses_dominance):
                return 0
            # Dominance does not allow for arithmetic that fails: the label that was kept may be the one that failed.
            search.uses_dominance = False

    cdef i64 effort_that_fits(self, i64 effort) noexcept nogil:
        """Lower a limit on labels to what there is memory for."""
        cdef Search* search = &self.search
        cdef i64 slot_words = 0
        if search.oracle:
            slot_words = search.table.state_size + (0 if search.one_trail else search.table.trail_size)
        cdef i64 fitting = self.label_words // (LABEL_WORDS + search.net.resource_count + slot_words)
        effort = min(effort, max(fitting, search.longest + 1))
        return min(effort, MOST_SLOT_WORDS // slot_words) if slot_words else effort

    cdef int find_column(
        self, Network network, Request request, i64 most_effort, bint relaxed, double* cost
    ) except -1 nogil:
        """Look for one roster for the master, with more and more effort. Says whether there is one.

        It is left first in `search`, with its cost in `cost` and its tallies in `tallies`. If the master is `relaxed`,
        any path will do, at the network's cost. Otherwise the compiled rules must find it legal.

        The oracle is slow, so a bounded network is first tried without it, even if it was asked for. Its best path
        often has none of the costs that it leaves out. If the rules disagree, the search is made again with the oracle.
        """
        cdef Search* search = &self.search
        cdef bint oracle_put_off = request.oracle and request.bounded
        if oracle_put_off:
            request.oracle = False
        while request.effort <= most_effort and not self.halt.raised:
            if self.run(network, request) >= HOPELESS:
                return False
            if not search.found:
                request.effort *= EFFORT_FACTOR
                continue
            if relaxed:
                tallies_of_path(&network.paths, roster_at(search, 0), self.tallies)
                cost[0] = search.reduced_costs[0] + self.duals_of_best(request)
                return True
            if self.best_is_legal(cost):
                if request.oracle or not oracle_put_off:
                    return True
                if cost[0] - self.duals_of_best(request) <= search.reduced_costs[0] + COST_TOLERANCE:
                    return True
            if request.oracle:
                return False
            request.oracle = True
        return False

    cdef double duals_of_best(self, Request request) noexcept nogil:
        """The cost of the best roster less its reduced cost."""
        cdef const int32_t* roster = roster_at(&self.search, 0)
        cdef double total = 0
        cdef i64 k
        for k in range(1, 1 + roster[0]):
            total += request.duals[roster[k]]
        if request.tally_duals:
            for k in range(self.graph.tally_count):
                total += request.tally_duals[k] * self.tallies[k]
        return total

    cdef bint best_is_legal(self, double* cost) noexcept nogil:
        """Have the compiled rules judge the best roster, and write its cost and its tallies."""
        cdef Search* search = &self.search
        cdef const int32_t* roster = roster_at(search, 0)
        cdef i64 k, count = roster[0]
        cdef i64* tasks = &self.scratch[0]
        cdef i64* slots = tasks + search.longest + 2
        cdef i64* trail = slots + (search.longest + 2) * slot_size(self.graph)
        for k in range(count):
            tasks[k] = roster[1 + k]
        if not is_path(self.graph, search.crew, tasks, count):
            return False
        cdef Evaluation evaluation = walk(self.graph, search.crew, tasks, count, 0, NULL, slots, trail)
        for k in range(self.graph.tally_count):
            self.tallies[k] = tallies_on(self.graph, trail)[k]
        search.work += (count + STEPS_IN_A_FINISH) * step_work(search.table)
        cost[0] = evaluation.cost
        return evaluation.status == 0
