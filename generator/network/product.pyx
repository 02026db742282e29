"""Products of a diagram with something else that follows its paths: a second diagram, or the total of a resource.

A state of the product is a pair: a node, and where the other thing stands. The pairs that can be reached are listed in
the order of their tasks, and are then reduced from the last task back, as in `expansion`. No compiled rule is run, so a
state takes a small part of the time that it takes there.

R. E. Bryant, "Graph-based algorithms for Boolean function manipulation", IEEE Transactions on Computers C-35, 1986.
"""

cimport cython
from libc.stdlib cimport free

from generator.base.buffers cimport Buffer, InternTable, free_table, intern_row, reserve, row_at
from generator.network.diagram cimport NODE_WORDS, ExactNode, copy_nodes, hold_dead_and_end
from generator.network.network cimport DEAD, END
from rave.abi cimport i64

from collections import namedtuple

import numpy as np

from generator.network.tables import EXACT_NODE

# The `consumption` of each node is a row of `labels`, a pair of numbers. Row 0 is (0, 0).
Product = namedtuple("Product", ["root", "nodes", "labels"])

cdef enum:
    SETTLED = -1  # in place of a total whose cost no path can change any more


def intersection(one, i64 one_root, other, i64 other_root, i64 most_states):
    """The rosters that are paths of both diagrams, at the sum of their costs, or None if that takes too many states.

    A label is the pair of what the two diagrams consume.
    """
    cdef _Intersection pairs = _Intersection(one, other)
    return pairs.product(pairs.aligned(one_root, other_root), most_states)


def unfolded(nodes, i64 root, amounts, i64 least, costs, legal, bint into_labels, i64 most_states):
    """A diagram whose arcs bear a resource's curve, and what its root must pay. None if that takes too many states.

    `amounts` is by row of consumption. `costs` and `legal` are by total, from the `least` that any path has. A label
    is a node's old row of consumption and, with `into_labels`, what the curve charges, which is then not a cost.
    """
    cdef _Unfolding pairs = _Unfolding(nodes, amounts, costs, legal, into_labels)
    cdef i64 total = pairs.usual[root] - least
    product = pairs.product(pairs.state_at(root, total), most_states)
    return product and (product, pairs.costs[total])


cdef struct PairState:
    i64 next  # of those that offer the same task, or 0
    ExactNode node  # its arcs lead to states
    i64 reduced  # the node that stands for it


cdef class _Pairs:
    """The states of a product. A subclass says, in `expand`, where the arcs of each lead."""

    cdef const i64[:, ::1] words
    cdef const ExactNode* first  # the nodes of the diagram, in `words`
    cdef i64[::1] heads  # by task: the latest state that offers it
    cdef InternTable pairs, labels, nodes
    cdef Buffer states

    def __init__(self, nodes):
        self.words = nodes.view(np.int64).reshape(-1, NODE_WORDS)
        self.first = <const ExactNode*> &self.words[0, 0]
        self.heads = np.zeros(self.first[END].task + 1, dtype=np.int64)
        hold_dead_and_end(&self.pairs, 1)
        hold_dead_and_end(&self.nodes, NODE_WORDS)
        reserve(&self.states, (END + 1) * sizeof(PairState))
        self.state(DEAD).reduced = DEAD
        self.state(END).reduced = END
        self.label(0, 0)

    def __dealloc__(self):
        free_table(&self.pairs)
        free_table(&self.labels)
        free_table(&self.nodes)
        free(self.states.data)

    cdef int expand(self, i64 node, i64 partner, ExactNode* found) except -1 nogil:
        with gil:
            raise NotImplementedError

    @cython.final
    cdef inline PairState* state(self, i64 number) noexcept nogil:
        return <PairState*> self.states.data + number

    @cython.final
    cdef inline i64 label(self, i64 one, i64 other) except -1 nogil:
        cdef i64[2] pair = [one, other]
        return intern_row(&self.labels, pair, 2)

    @cython.final
    cdef inline i64 add_state(self, i64 node, i64 partner) except -1 nogil:
        """Return the number of a pair, adding it to those of its task if it is new."""
        if node <= END:
            return node
        cdef i64[2] pair = [node, partner]
        cdef i64 first_unused = self.pairs.count
        cdef i64 number = intern_row(&self.pairs, pair, 2)
        if number == first_unused:
            reserve(&self.states, (number + 1) * sizeof(PairState))
            self.state(number).next = self.heads[self.first[node].task]
            self.heads[self.first[node].task] = number
        return number

    cdef object product(self, i64 root, i64 most_states):
        cdef i64 task, number, free_count = self.first[END].task
        cdef ExactNode node
        with nogil:
            for task in range(free_count):
                number = self.heads[task]
                while number and self.pairs.count <= most_states:
                    self.expand(row_at(&self.pairs, number)[0], row_at(&self.pairs, number)[1], &node)
                    self.state(number).node = node
                    number = self.state(number).next
        if self.pairs.count > most_states:
            return None
        with nogil:
            for task in range(free_count - 1, -1, -1):
                number = self.heads[task]
                while number:
                    self.reduce(self.state(number))
                    number = self.state(number).next

        words = np.empty((self.nodes.count, NODE_WORDS), dtype=np.int64)
        copy_nodes(&self.nodes, words, free_count)
        labels = np.array(<i64[:self.labels.count, :2]> <i64*> self.labels.words.data)
        return Product(self.state(root).reduced, words.view(EXACT_NODE).ravel(), labels)

    @cython.final
    cdef inline int reduce(self, PairState* state) except -1 nogil:
        cdef ExactNode node = state.node
        node.skip = self.state(node.skip).reduced
        node.take = self.state(node.take).reduced
        state.reduced = node.skip if node.take == DEAD else intern_row(&self.nodes, <i64*> &node, NODE_WORDS)
        return 0


@cython.final
cdef class _Intersection(_Pairs):
    """A pair is a node of each diagram, and the two offer the same task."""

    cdef const i64[:, ::1] second_words
    cdef const ExactNode* second

    def __init__(self, one, other):
        _Pairs.__init__(self, one)
        self.second_words = other.view(np.int64).reshape(-1, NODE_WORDS)
        self.second = <const ExactNode*> &self.second_words[0, 0]

    cdef int expand(self, i64 node, i64 partner, ExactNode* found) except -1 nogil:
        cdef const ExactNode* one = self.first + node
        cdef const ExactNode* other = self.second + partner
        found.task = one.task
        found.skip = self.aligned(one.skip, other.skip)
        found.take = self.aligned(one.take, other.take)
        found.cost = one.cost + other.cost
        found.consumption = self.label(one.consumption, other.consumption)
        return 0

    cdef inline i64 aligned(self, i64 one, i64 other) except -1 nogil:
        """The state at the first task that both nodes lead to by skipping. What only one offers cannot be taken."""
        while one != DEAD and other != DEAD:
            if self.first[one].task < self.second[other].task:
                one = self.first[one].skip
            elif self.second[other].task < self.first[one].task:
                other = self.second[other].skip
            else:
                return self.add_state(one, other)
        return DEAD


@cython.final
cdef class _Unfolding(_Pairs):
    """A pair is a node, and the total with which the path would end if it went on in the usual way.

    The usual way is to skip whatever may be skipped. So an arc that skips leaves that total as it is, and costs
    nothing. An arc that takes pays the difference between the costs of the new total and the old, and along a whole
    path those differences add up to the cost of its true total. Once all the totals that the path can still end with
    cost the same, the total is `SETTLED`, and paths that had different totals meet again.
    """

    cdef const i64[::1] amounts, costs
    cdef const i64[::1] plateaus  # by total: a number that it shares with its neighbours of the same cost and legality
    cdef const unsigned char[::1] legal
    cdef bint into_labels
    # By node: what the usual way on consumes, and the least and the most that any way does.
    cdef i64[::1] usual, least, most

    def __init__(self, nodes, amounts, costs, legal, bint into_labels):
        _Pairs.__init__(self, nodes)
        self.amounts = np.ascontiguousarray(amounts)
        self.costs = costs
        self.legal = legal.view(np.uint8)
        self.plateaus = np.cumsum(np.append(0, (np.diff(costs) != 0) | np.diff(legal)), dtype=np.int64)
        self.into_labels = into_labels
        self.usual, self.least, self.most = np.zeros((3, len(nodes)), dtype=np.int64)
        with nogil:
            self.look_ahead()

    cdef void look_ahead(self) noexcept nogil:
        cdef i64 number, amount
        cdef const ExactNode* node
        for number in range(END + 1, self.usual.shape[0]):
            node = self.first + number
            amount = self.amounts[node.consumption]
            self.usual[number] = self.usual[node.take] + amount
            self.least[number] = self.least[node.take] + amount
            self.most[number] = self.most[node.take] + amount
            if node.skip != DEAD:
                self.usual[number] = self.usual[node.skip]
                self.least[number] = min(self.least[number], self.least[node.skip])
                self.most[number] = max(self.most[number], self.most[node.skip])

    cdef int expand(self, i64 node, i64 partner, ExactNode* found) except -1 nogil:
        cdef const ExactNode* old = self.first + node
        cdef i64 if_taken = SETTLED, charge = 0
        if partner != SETTLED:
            if_taken = partner - self.usual[node] + self.amounts[old.consumption] + self.usual[old.take]
            charge = self.costs[if_taken] - self.costs[partner]
        found.task = old.task
        found.skip = self.state_at(old.skip, partner)
        found.take = self.state_at(old.take, if_taken)
        found.cost = old.cost + (0 if self.into_labels else charge)
        found.consumption = self.label(old.consumption, charge if self.into_labels else 0)
        return 0

    cdef inline i64 state_at(self, i64 node, i64 total) except -1 nogil:
        cdef i64 so_far = total - self.usual[node]
        if node == DEAD or total == SETTLED:
            return self.add_state(node, SETTLED)
        if self.plateaus[so_far + self.least[node]] != self.plateaus[so_far + self.most[node]]:
            return self.add_state(node, total)
        return self.add_state(node, SETTLED) if self.legal[total] else DEAD
