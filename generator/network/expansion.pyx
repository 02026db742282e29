"""State expansion: list every state that a person can reach under the RCSP relaxation, and merge them into nodes.

The person's tasks are taken in time order, as layers. From each state of a layer, one edge takes the layer's task and
another skips it. The relaxation's `extend` function gives the next state, and what the edge costs and consumes. An edge
that breaks a rule leads to DEAD. So the paths are exactly the rosters that the chosen families of the relaxation allow.

The layered graph is then reduced, from the last layer to the first, as a zero-suppressed decision diagram is:

1. Costs and consumption are moved off the edges that skip. What skipping from a state would come to is charged on the
   edges into that state, and deducted from its edge that takes. Every path keeps its sums.
2. A state whose task cannot be taken offers no choice, and is bypassed.
3. States with the same task, successors, cost and consumption have the same future, and become one node.

S. Minato, "Zero-suppressed BDDs for set manipulation in combinatorial problems", 30th Design Automation Conference,
1993.
"""

cimport cython
from libc.stdint cimport INT64_MIN
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from generator.base.buffers cimport Buffer, InternTable, free_table, intern_row, reserve, row_at, row_length
from generator.base.halt cimport Halt
from generator.graph.path_graph cimport Graph
from generator.network.diagram cimport NODE_WORDS, ExactNode, copy_nodes, hold_dead_and_end
from generator.network.horizons cimport Horizons
from generator.network.memories cimport NO_HORIZON, Memories
from generator.network.network cimport DEAD, END
from rave.abi cimport EXTEND_BEGIN, EXTEND_FINISH, EXTEND_STEP, EXTEND_WAIT, Machine, i64

import numpy as np

from generator.network.tables import EXACT_NODE, Diagram, ResourceUse, Root

KINDS = ("dropped", "check", "charge", "resource", "indicator")

cdef enum:
    DROPPED, CHECK, CHARGE  # the first of KINDS

cdef i64 ILLEGAL = INT64_MIN + 1  # what the machine's `curve` gives for an illegal total
cdef i64 LARGEST = 10**12  # of any one amount, so that the sums along a path are exact as doubles


cdef struct Edge:
    i64 to  # DEAD, END, or else a state before the reduction and a node after it
    i64 cost, consumption


cdef struct State:
    i64 next  # in its layer, or 0
    Edge skip, take
    Edge reduced  # to the node that stands for it


cdef struct LayerSpan:
    i64 first, last


# The buffer that the machine's `extend` writes: this header, and then the entries. See `rave/abi.pxd`.
cdef struct EntryHeader:
    i64 count, capacity


cdef struct Entry:
    i64 family, key, amount


def tabulate(Graph graph not None, i64 crew, i64 family, i64 key, totals):
    """The cost of each of these totals of a resource, and whether it is legal. None if some cost is too large."""
    graph.checked(crew, ())
    costs = np.array(totals, dtype=np.int64)
    cdef i64[::1] values = costs
    cdef i64 k
    with nogil:
        for k in range(values.shape[0]):
            values[k] = graph.table.curve(graph.table.data, crew, family, key, values[k])
    legal = costs != ILLEGAL
    if ((costs[legal] < -LARGEST) | (costs[legal] > LARGEST)).any():
        return None
    return np.where(legal, costs, 0), legal


def never_negative(Graph graph not None, i64 crew, i64 family):
    """Whether a family's cost is known never to be negative. Family -1 is all that the relaxation leaves out."""
    graph.checked(crew, ())
    return graph.table.floor(graph.table.data, crew, family)


@cython.final
cdef class Expansion:
    """One attempt to expand a person's `chain`: their fixed tasks and the free tasks that they might hold.

    `kinds` gives each resource family's place in `KINDS`. A word of the state that is not `live` keeps its first value.
    A memory is a group of words that recall an earlier task. They are put to blank values once no later task can tell
    the difference, so that rosters with different pasts meet. The tallies are numbered as the first resources.

    The attempt fails if there are more than `most_states` states, or if some amount is too large, whose family is then
    the `unusable_family`.
    """

    cdef Graph graph
    cdef const Machine* table
    cdef i64 crew, most_states, layer_count
    cdef const i64[::1] chain, kinds, counts_for
    cdef const i64[::1] next_fixed  # by layer: the first from there on whose task is fixed, or the number of layers
    cdef readonly i64 unusable_family

    # A state in full is the words of the relaxation, the flags of `rave/abi.pxd`, and the last layer to which each
    # memory matters. Only the words at `varying` are stored, after the state's layer.
    cdef i64 word_count
    cdef const i64[::1] varying
    cdef i64[::1] packed
    cdef InternTable state_words
    cdef Buffer states
    cdef i64[::1] layer_heads

    cdef Memories memories

    # The state that is being expanded. Then the edge in hand: the state that it has come to, and what it costs and
    # consumes.
    cdef i64[::1] origin, current
    cdef i64 cost
    cdef Buffer amounts

    cdef Buffer entries
    cdef i64[::1] before_extending

    cdef InternTable resources, consumptions, nodes
    cdef Buffer spans  # by resource
    cdef Edge root

    def __init__(self, Graph graph not None, i64 crew, chain, kinds, live, Horizons horizons not None, i64 most_states):
        rcsp = graph.machine.form.rcsp
        self.graph = graph
        self.table = graph.table
        self.crew = crew
        self.most_states = most_states
        self.chain = chain
        self.kinds = kinds
        self.counts_for = np.array([each.counts_for for each in rcsp.families], dtype=np.int64)
        self.layer_count = len(chain)
        fixed_layers = np.append(np.flatnonzero(chain >= graph.free_count), len(chain))
        self.next_fixed = fixed_layers[np.searchsorted(fixed_layers, np.arange(len(chain)))]
        self.layer_heads = np.zeros(self.layer_count + 1, dtype=np.int64)
        self.unusable_family = -1

        self.word_count = len(live)
        first_words = np.zeros(self.word_count + 1, dtype=np.int64)
        self.current = first_words
        self.table.extend(self.table.data, crew, EXTEND_BEGIN, &self.current[0], 0, NULL)
        self.memories = Memories(graph, crew, chain, live, first_words, horizons)
        no_horizons = np.full(self.memories.count + 1, NO_HORIZON)
        pieces = [first_words[:self.word_count], live, kinds != DROPPED, no_horizons]
        first_state = np.concatenate(pieces, dtype=np.int64)
        self.varying = np.append(np.flatnonzero(live), self.memories.first_horizon + np.arange(self.memories.count))
        self.origin, self.current, self.before_extending, self.packed = np.tile(first_state, (4, 1))

    def __dealloc__(self):
        free(self.entries.data)
        free(self.amounts.data)
        free(self.states.data)
        free(self.spans.data)
        free_table(&self.state_words)
        free_table(&self.resources)
        free_table(&self.consumptions)
        free_table(&self.nodes)

    def run(self, Halt halt not None):
        """Expand the states and reduce them. Says whether that succeeded."""
        cdef i64 layer, state, next_layer
        with nogil:
            self.begin()
            for layer in range(self.layer_count):
                state = self.layer_heads[layer]
                next_layer = self.first_that_may_follow(layer)
                while state and not self.failed() and not halt.raised:
                    self.expand(state, layer, next_layer)
                    state = self.state(state).next
        if self.failed() or halt.raised:
            return False
        with nogil:
            for layer in range(self.layer_count - 1, -1, -1):
                state = self.layer_heads[layer]
                while state:
                    self.reduce(self.state(state), self.chain[layer])
                    state = self.state(state).next
            self.redirect(&self.root)
        return True

    def diagram(self):
        """What a run that succeeded has found."""
        cdef i64 k, resource_count = self.resources.count
        node_words = np.empty((self.nodes.count, NODE_WORDS), dtype=np.int64)
        copy_nodes(&self.nodes, node_words, self.graph.free_count)
        nodes = node_words.view(EXACT_NODE).ravel()

        cdef i64[:, ::1] consumptions = np.zeros((self.consumptions.count, resource_count + 1), dtype=np.int64)
        for k in range(self.consumptions.count):
            memcpy(&consumptions[k, 0], row_at(&self.consumptions, k), row_length(&self.consumptions, k) * sizeof(i64))

        cdef const LayerSpan* spans = <LayerSpan*> self.spans.data
        resources = []
        for k in range(resource_count):
            family = row_at(&self.resources, k)[0]
            key = row_at(&self.resources, k)[1]
            resources.append(ResourceUse(family, key, spans[k].first, spans[k].last))
        root = Root(self.root.to, self.root.cost, self.root.consumption)
        return Diagram(root, nodes, np.asarray(consumptions)[:, :resource_count], resources)

    cdef inline bint failed(self) noexcept nogil:
        return self.unusable_family >= 0 or self.state_words.count - (END + 1) > self.most_states

    cdef inline State* state(self, i64 number) noexcept nogil:
        return <State*> self.states.data + number

    # Expansion

    cdef int begin(self) except -1 nogil:
        cdef i64 k
        hold_dead_and_end(&self.state_words, 1)
        hold_dead_and_end(&self.nodes, NODE_WORDS)
        intern_row(&self.consumptions, &self.packed[0], 0)  # row 0 consumes nothing
        reserve(&self.amounts, 0)
        reserve(&self.entries, sizeof(EntryHeader) + 20 * sizeof(Entry))
        for k in range(self.graph.tally_count):
            self.resource_number(k, 0)
        self.start_edge()
        return self.end_edge(-1, 0, &self.root)

    cdef i64 first_that_may_follow(self, i64 layer) noexcept nogil:
        """The first later layer whose task is fixed, or may come straight after this one's in the path graph."""
        cdef i64 task = self.chain[layer], low = layer + 1, high = self.next_fixed[layer], middle
        if task >= self.graph.free_count:
            return low
        while low < high:  # the free tasks are in order
            middle = (low + high) // 2
            if self.chain[middle] < self.graph.first_arc[task]:
                low = middle + 1
            else:
                high = middle
        return low

    cdef int expand(self, i64 state, i64 layer, i64 next_layer) except -1 nogil:
        """Find the two edges that leave a state. The one that takes leads to `next_layer`, or to a later one."""
        cdef i64 task = self.chain[layer]
        cdef bint is_free = task < self.graph.free_count
        cdef Edge skip, take = Edge(DEAD, 0, 0)
        self.unpack(state)
        self.start_edge()
        if self.extend(EXTEND_STEP, task, layer):
            next_layer = self.memories.remember(&self.origin[0], &self.current[0], layer, next_layer)
            self.end_edge(layer, next_layer, &take)
        if is_free:
            self.start_edge()
            self.end_edge(layer, layer + 1, &skip)
        else:
            # A fixed task is no choice. Its edge counts as the one that skips, so the reduction bypasses the state.
            skip = take
            take = Edge(DEAD, 0, 0)
        self.state(state).skip = skip
        self.state(state).take = take
        return 0

    cdef inline void unpack(self, i64 state) noexcept nogil:
        cdef const i64* stored = row_at(&self.state_words, state)
        cdef i64 k
        for k in range(self.varying.shape[0]):
            self.origin[self.varying[k]] = stored[1 + k]

    cdef inline void start_edge(self) noexcept nogil:
        cdef i64 flags_end = self.memories.first_horizon  # the flags never change
        memcpy(&self.current[0], &self.origin[0], self.word_count * sizeof(i64))
        memcpy(&self.current[flags_end], &self.origin[flags_end], self.memories.count * sizeof(i64))
        memset(self.amounts.data, 0, self.resources.count * sizeof(i64))
        self.cost = 0

    cdef int end_edge(self, i64 from_layer, i64 layer, Edge* edge) except -1 nogil:
        """Bring the edge in hand up to a layer, or to the end of the period, and write where it leads."""
        cdef i64 state = END
        cdef bint legal, is_fixed
        if layer == self.layer_count:
            legal = self.extend(EXTEND_FINISH, 0, from_layer)
        else:
            self.memories.forget(&self.current[0], layer)
            is_fixed = self.chain[layer] >= self.graph.free_count
            legal = is_fixed or self.extend(EXTEND_WAIT, self.chain[layer], from_layer)
            if legal:
                state = self.add_state(layer)
        edge[0] = Edge(state, self.cost, self.consumption_in_hand()) if legal else Edge(DEAD, 0, 0)
        return 0

    cdef inline i64 add_state(self, i64 layer) except -1 nogil:
        """Return the number of the state in hand, adding it to its layer if it is new."""
        cdef i64 k, state, first_unused = self.state_words.count
        self.packed[0] = layer
        for k in range(self.varying.shape[0]):
            self.packed[1 + k] = self.current[self.varying[k]]
        state = intern_row(&self.state_words, &self.packed[0], 1 + self.varying.shape[0])
        if state == first_unused:
            reserve(&self.states, (state + 1) * sizeof(State))
            self.state(state).next = self.layer_heads[layer]
            self.layer_heads[layer] = state
        return state

    cdef int extend(self, int procedure, i64 task, i64 layer) except -1 nogil:
        """Run a procedure of the relaxation on the state in hand, and add what it consumes to the edge in hand.

        Says whether the edge is still legal.
        """
        cdef EntryHeader* header = <EntryHeader*> self.entries.data
        cdef const Entry* entries
        cdef i64 k
        memcpy(&self.before_extending[0], &self.current[0], self.word_count * sizeof(i64))
        while True:
            header.count = 0
            header.capacity = (self.entries.size - sizeof(EntryHeader)) // sizeof(Entry)
            self.table.extend(self.table.data, self.crew, procedure, &self.current[0], task, <i64*> header)
            if header.count <= header.capacity:
                break
            # The entries did not fit, so make room and run it again.
            header = <EntryHeader*> reserve(&self.entries, sizeof(EntryHeader) + header.count * sizeof(Entry))
            memcpy(&self.current[0], &self.before_extending[0], self.word_count * sizeof(i64))

        entries = <Entry*> (header + 1)
        for k in range(header.count):
            if self.kinds[entries[k].family] == CHECK:
                return False
        for k in range(header.count):
            self.consume(entries[k], layer)
        return True

    cdef inline int consume(self, Entry entry, i64 layer) except -1 nogil:
        cdef i64 resource
        cdef LayerSpan* span
        if not -LARGEST <= entry.amount <= LARGEST:
            self.unusable_family = entry.family
        elif self.kinds[entry.family] == CHARGE:
            self.charge(entry.family, entry.amount)
        else:
            resource = self.resource_number(entry.family, entry.key)
            if entry.amount:
                span = <LayerSpan*> self.spans.data + resource
                span.first = min(span.first, layer)
                span.last = layer
            (<i64*> self.amounts.data)[resource] += entry.amount
        return 0

    cdef inline void charge(self, i64 family, i64 amount) noexcept nogil:
        """Add to the cost of the edge in hand, or to the tally that the family counts for."""
        cdef i64 tally = self.counts_for[family] - 1
        if tally >= 0:
            (<i64*> self.amounts.data)[tally] += amount
        else:
            self.cost += amount

    cdef i64 resource_number(self, i64 family, i64 key) except -1 nogil:
        cdef i64[2] name = [family, key]
        cdef i64 first_unused = self.resources.count
        cdef i64 number = intern_row(&self.resources, name, 2)
        cdef LayerSpan* spans
        if number == first_unused:
            (<i64*> reserve(&self.amounts, (number + 1) * sizeof(i64)))[number] = 0
            spans = <LayerSpan*> reserve(&self.spans, (number + 1) * sizeof(LayerSpan))
            spans[number] = LayerSpan(first=self.layer_count, last=-2)  # empty, as the root's edge leaves layer -1
        return number

    cdef i64 consumption_in_hand(self) except -1 nogil:
        """The number of the row in `amounts`. Zeros at its end are left off, since more resources may yet be met."""
        cdef const i64* amounts = <i64*> self.amounts.data
        cdef i64 length = self.resources.count
        while length and amounts[length - 1] == 0:
            length -= 1
        return intern_row(&self.consumptions, amounts, length) if length else 0

    # Reduction

    cdef int reduce(self, State* state, i64 task) except -1 nogil:
        """Find the node that stands for a state. Those of all later layers have theirs."""
        cdef Edge skip = state.skip, take = state.take
        cdef ExactNode node
        self.redirect(&skip)
        self.redirect(&take)
        if take.to == DEAD:
            state.reduced = skip
            return 0
        # What is charged in advance, on the edges into this state.
        state.reduced = take if skip.to == DEAD else skip
        node = ExactNode(
            task=task,
            skip=skip.to,
            take=take.to,
            cost=take.cost - state.reduced.cost,
            consumption=self.combined(take.consumption, state.reduced.consumption, -1),
        )
        state.reduced.to = intern_row(&self.nodes, <i64*> &node, NODE_WORDS)
        return 0

    cdef int redirect(self, Edge* edge) except -1 nogil:
        """Turn an edge to a state into one to its node, which bears what that state charges in advance."""
        cdef Edge rest
        if edge.to > END:
            rest = self.state(edge.to).reduced
            edge[0] = Edge(rest.to, edge.cost + rest.cost, self.combined(edge.consumption, rest.consumption, 1))
        return 0

    cdef i64 combined(self, i64 one, i64 other, i64 sign) except -1 nogil:
        """The number of the consumption `one + sign * other`."""
        cdef i64* amounts = <i64*> self.amounts.data
        cdef i64 k
        if other == 0:
            return one
        if one == 0 and sign > 0:
            return other
        memset(amounts, 0, self.resources.count * sizeof(i64))
        memcpy(amounts, row_at(&self.consumptions, one), row_length(&self.consumptions, one) * sizeof(i64))
        for k in range(row_length(&self.consumptions, other)):
            amounts[k] += sign * row_at(&self.consumptions, other)[k]
        return self.consumption_in_hand()
