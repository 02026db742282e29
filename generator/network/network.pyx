"""One person's rosters as the paths of an acyclic network, with resources whose totals have limits and costs.

Each node offers a task. A path either takes the task and follows the arc `take`, or does not and follows `skip`,
until it reaches END. The tasks that it has taken are a roster. For example, with A and B overlapping:

    A --skip--> B --skip--> C --skip--> END
    |           |           |
    take        take        take
    v           v           v
    C           C           END

A path's total of resource k is the sum of what its taken nodes consume, and

    cost of the path = root cost + costs of its taken nodes + sum over k of curve_k(total_k)

where a curve is infinite at any total that is illegal. `network.pxd` has the layout.
"""

from libc.stdint cimport INT32_MAX, int32_t, uint8_t, uintptr_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from rave.abi cimport i64

from hashlib import blake2b

import numpy as np


cdef void* address(array) except? NULL:
    return <void*> <uintptr_t> array.__array_interface__["data"][0]


cdef void* zeroed(size_t size) except NULL nogil:
    cdef void* memory = calloc(size + 1, 1)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


def total_ranges(nodes, const i64[:, ::1] consumptions, i64 root):
    """The least and the greatest total of each resource on any path from `root`. `nodes` are `EXACT_NODE` records."""
    cdef const i64[:] skip = nodes["skip"], take = nodes["take"], consumption = nodes["consumption"]
    cdef i64[::1] least = np.zeros(len(nodes), dtype=np.int64)
    cdef i64[::1] most = np.zeros(len(nodes), dtype=np.int64)
    cdef i64 resource, node, amount
    ranges = []
    for resource in range(consumptions.shape[1]):
        with nogil:
            for node in range(END + 1, skip.shape[0]):
                amount = consumptions[consumption[node], resource]
                least[node] = least[take[node]] + amount
                most[node] = most[take[node]] + amount
                if skip[node] != DEAD:
                    least[node] = min(least[node], least[skip[node]])
                    most[node] = max(most[node], most[skip[node]])
        ranges.append((least[root], most[root]))
    return ranges


cdef class Network:
    """A network never changes once it is made, so threads may share it."""

    def __init__(self, nodes, i64 root, double root_cost, i64 root_consumption, tables):
        cdef Paths* net = &self.paths
        self.tables = tables
        net.node_count = len(nodes)
        net.nodes = <Node*> memcpy(zeroed(nodes.nbytes), address(nodes), nodes.nbytes)
        net.root = root
        net.root_cost = root_cost
        net.root_consumption = root_consumption
        net.consumption_count, net.resource_count = tables.consumptions.shape
        net.consumptions = <int32_t*> address(tables.consumptions)
        net.resources = <Resource*> address(tables.resources)
        net.curves = <double*> address(tables.curves)
        net.hulls = <Corner*> address(tables.hulls)
        net.tally_count = np.count_nonzero(tables.resources["unit"])
        incomplete = np.flatnonzero(np.isinf(tables.resources["headroom"])).tolist()
        net.incomplete_tallies = sum([1 << tally for tally in incomplete])
        with nogil:
            prepare_for_labelling(net)

    def __dealloc__(self):
        free(self.paths.nodes)
        free(self.paths.dominance_place)
        free(self.paths.dominance_nodes)
        free(self.paths.ahead)

    @property
    def size(self):
        """The number of nodes."""
        return self.paths.node_count

    @property
    def nbytes(self):
        """The memory that it takes, with its tables."""
        cdef const Paths* net = &self.paths
        cdef i64 a_dominance_node = sizeof(DominanceNode) + 2 * net.resource_count * sizeof(int32_t)
        cdef i64 own = net.node_count * (sizeof(Node) + sizeof(int32_t))
        return own + (net.dominance_place[END] + 1) * a_dominance_node + sum([table.nbytes for table in self.tables])

    @property
    def resource_count(self):
        return self.paths.resource_count

    @property
    def usual_cost(self):
        """About how much taking one task changes the cost, on its node and through the curves."""
        cdef i64 node
        cdef double node_costs = 0
        for node in range(END + 1, self.paths.node_count):
            node_costs += abs(self.paths.nodes[node].cost)
        resources = self.tables.resources
        priced = resources[np.isfinite(resources["max_rise"]) & (resources["counts_for"] == 0)]
        steepest = np.maximum(priced["max_rise"], priced["max_fall"])
        return node_costs / self.paths.node_count + (steepest * priced["scale"]).sum()

    @property
    def incomplete_tallies(self):
        """A bit for each tally of which the network leaves something out."""
        return self.paths.incomplete_tallies

    @property
    def empty(self):
        """Whether there is no path at all, which proves that the person has no legal roster."""
        return self.paths.root == DEAD

    def digest(self):
        """A hash that is equal for networks that are the same."""
        cdef const Paths* net = &self.paths
        cdef tuple shape = (net.root, net.root_cost, net.root_consumption, self.tables.consumptions.shape)
        hashed = blake2b(repr(shape).encode())
        hashed.update((<char*> net.nodes)[:net.node_count * sizeof(Node)])
        for table in self.tables:
            hashed.update(table.tobytes())
        return hashed.digest()

    cdef Network blank(self):
        """A network with the same resources and no nodes, for `restrict_from` to fill. Only this step needs the GIL."""
        cdef Network other = Network.__new__(Network)
        other.tables = self.tables
        other.paths = self.paths
        other.paths.nodes = NULL
        other.paths.dominance_place = NULL
        other.paths.dominance_nodes = NULL
        other.paths.ahead = NULL
        return other

    cdef int restrict_from(
        self, Network wider, const uint8_t* decisions, const int32_t* required_before
    ) except -1 nogil:
        """Fill a blank network with the paths of `wider` that take every REQUIRED task and no BARRED one.

        `decisions` is by free task. `required_before[t]` counts the required tasks before task t, so an arc jumps
        over a required task exactly when the count differs at its two ends.
        """
        cdef const Node* old = wider.paths.nodes
        cdef i64 number, root = DEAD, count = wider.paths.node_count
        cdef Node node
        cdef Node* nodes = <Node*> zeroed(count * (sizeof(Node) + 2 * sizeof(int32_t)))
        # A node whose task can no longer be taken is replaced by whatever follows its `skip` arc.
        cdef int32_t* replacement = <int32_t*> (nodes + count)
        self.paths.nodes = nodes
        nodes[DEAD] = old[DEAD]
        nodes[END] = old[END]
        replacement[END] = END
        for number in range(END + 1, count):
            node = old[number]
            if required_before[old[node.skip].task] == required_before[node.task]:
                node.skip = replacement[node.skip]
            else:
                node.skip = DEAD
            if required_before[old[node.take].task] == required_before[node.task + 1]:
                node.take = replacement[node.take]
            else:
                node.take = DEAD
            replacement[number] = number if decisions[node.task] != BARRED and node.take != DEAD else node.skip
            nodes[number] = node
        if required_before[old[wider.paths.root].task] == 0:
            root = replacement[wider.paths.root]

        count = drop_unreachable(nodes, count, &root, replacement + count)
        self.paths.root = root
        self.paths.node_count = count
        self.paths.nodes = <Node*> memcpy(zeroed(count * sizeof(Node)), nodes, count * sizeof(Node))
        free(nodes)
        return prepare_for_labelling(&self.paths)


cdef i64 drop_unreachable(Node* nodes, i64 count, i64* root, int32_t* new_number) noexcept nogil:
    """Close up the nodes that the root leads to, and return how many they are. `new_number` is zeroed scratch."""
    cdef i64 number, kept = END + 1
    cdef Node node
    new_number[root[0]] = True  # in this first pass it only marks what is reachable
    for number in range(count - 1, END, -1):
        if new_number[number]:
            new_number[nodes[number].skip] = True
            new_number[nodes[number].take] = True

    new_number[DEAD] = DEAD
    new_number[END] = END
    for number in range(END + 1, count):
        if new_number[number]:
            node = nodes[number]
            node.skip = new_number[node.skip]
            node.take = new_number[node.take]
            new_number[number] = kept
            nodes[kept] = node
            kept += 1
    root[0] = new_number[root[0]]
    return kept


cdef int prepare_for_labelling(Paths* net) except -1 nogil:
    cdef i64 dominance_node_count = choose_dominance_nodes(net)
    return find_consumption_ahead(net, dominance_node_count)


cdef i64 choose_dominance_nodes(Paths* net) except -1 nogil:
    """Choose the nodes at which labels are kept, and return how many they are.

    They are the root, END, and each node that a `take` arc leads to. A label that skips tasks need not stop at every
    node. It runs on until the time at which it would be free had it taken the first of them, for there it can meet
    labels that did. So the node that it reaches by then is one too.
    """
    cdef const Node* nodes = net.nodes
    cdef i64 number, following, count = 0, last_task = -1
    cdef int32_t* place = <int32_t*> zeroed(net.node_count * sizeof(int32_t))
    net.dominance_place = <int32_t*> memset(place, 255, net.node_count * sizeof(int32_t))
    place[net.root] = 0
    place[END] = 0
    for number in range(END + 1, net.node_count):
        place[nodes[number].take] = 0

    # After this pass, each chosen node's entry holds the next chosen node along its `skip` arcs.
    for number in range(net.node_count - 1, DEAD, -1):
        if place[number] >= 0:
            following = nodes[number].skip
            while following > END and nodes[following].task < nodes[nodes[number].take].task:
                following = nodes[following].skip
            place[following] = 0
            place[number] = following
            count += 1

    net.dominance_nodes = <DominanceNode*> zeroed(count * sizeof(DominanceNode))
    net.bucket_count = 0
    count = 0
    for number in range(net.node_count - 1, DEAD, -1):
        if place[number] >= 0:
            if nodes[number].task != last_task:
                net.bucket_count += 1
                last_task = nodes[number].task
            net.dominance_nodes[count] = DominanceNode(next=place[number], bucket=net.bucket_count - 1)
            place[number] = count
            count += 1
    return count


cdef int find_consumption_ahead(Paths* net, i64 dominance_node_count) except -1 nogil:
    """Fill `net.ahead`, by a shortest and a longest path for each resource."""
    cdef const Node* nodes = net.nodes
    cdef i64 number, k, count = net.resource_count, width = 2 * net.resource_count
    cdef const int32_t* amounts
    cdef const int32_t* if_skipped
    cdef const int32_t* if_taken
    cdef int32_t* own
    net.ahead = <int32_t*> zeroed(dominance_node_count * width * sizeof(int32_t))
    # By node: the least of each resource, and then the most.
    cdef int32_t* ahead = <int32_t*> zeroed(net.node_count * width * sizeof(int32_t))
    for k in range(count):
        ahead[DEAD * width + k] = INT32_MAX
        ahead[DEAD * width + count + k] = -INT32_MAX
    for number in range(END + 1, net.node_count):
        amounts = consumed(net, nodes[number].consumption)
        if_skipped = ahead + nodes[number].skip * width
        if_taken = ahead + nodes[number].take * width
        own = ahead + number * width
        for k in range(count):
            own[k] = min(if_skipped[k], if_taken[k] + amounts[k])
            own[count + k] = max(if_skipped[count + k], if_taken[count + k] + amounts[k])
        if net.dominance_place[number] >= 0:
            memcpy(net.ahead + net.dominance_place[number] * width, own, width * sizeof(int32_t))
    free(ahead)
    return 0
