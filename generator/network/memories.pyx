"""Forget an earlier task as soon as no later task of the person's can tell.

A memory is a group of words that recall an earlier task (see `rave.lower.rcsp.memories`). Its horizon is the last layer
whose task could tell those words from the memory's blank values. It is found when a step writes the words, and goes
along in the state. Past it, the words are blanked.

Its opening is the first layer whose task those words do not forbid. A step leads straight there, so a rest that has not
yet run out takes no states.

A state here is as `expansion` has it in full: the words, the flags of `rave/abi.pxd`, and each memory's horizon.
"""

cimport cython

from generator.graph.path_graph cimport Graph
from generator.network.horizons cimport FORBIDS, MATTERS, QUESTIONS, Horizons
from rave.abi cimport i64

import numpy as np

cdef enum:
    QUESTION_HEAD = 2  # the memory and the zone. The place and the value of each live word follow


@cython.final
cdef class Memories:
    """The memories of one expansion, which are those that have a `live` word."""

    def __init__(self, Graph graph not None, i64 crew, chain, live, first_words, Horizons shared not None):
        rcsp = graph.machine.form.rcsp
        self.graph = graph
        self.shared = shared
        self.crew = crew
        self.zone = graph.machine.data.crew["zone"][crew]
        self.first_horizon = 2 * len(live) + len(rcsp.families)
        self.chain = chain

        live_places = {word: place for place, word in enumerate(rcsp.starts) if live[place]}
        numbers, places, blanks, starts = [], [], [], [0]
        for number, memory in enumerate(rcsp.memories):
            for k, word in enumerate(memory.words):
                if word in live_places:
                    places.append(live_places[word])
                    blanks.append(memory.stale[k] if memory.stale else first_words[live_places[word]])
            if len(places) > starts[len(numbers)]:
                numbers.append(number)
                starts.append(len(places))
        self.count = len(numbers)
        self.numbers = _words(numbers)
        self.is_stale = _words([bool(rcsp.memories[number].stale) for number in numbers])
        self.starts = _words(starts)
        self.places = _words(places)
        self.blanks = _words(blanks)
        self.asked_at, self.horizons, self.openings = np.full((3, self.count), -1, dtype=np.int64)
        self.asked_words = _words(places)
        self.question = np.zeros(QUESTION_HEAD + 2 * len(places), dtype=np.int64)

        if self.count:
            is_free = chain < graph.free_count
            layers = np.full(graph.free_count + 1, -1, dtype=np.int64)
            layers[chain[is_free] + 1] = np.flatnonzero(is_free)
            self.layers_up_to = np.maximum.accumulate(layers)
            self.fixed_layers = np.flatnonzero(~is_free)

    cdef i64 remember(self, const i64* before, i64* state, i64 layer, i64 next_layer) except -1 nogil:
        """Find the horizon of each memory that a layer's step has changed. Returns their opening from `next_layer` on.

        Most states of a layer come to the same words by taking its task, so the last answer is used again if it fits.
        """
        cdef i64* horizons = state + self.first_horizon
        cdef i64 memory, k, opening = next_layer
        cdef bint changed, as_last_time
        for memory in range(self.count):
            changed = False
            for k in range(self.starts[memory], self.starts[memory + 1]):
                changed |= state[self.places[k]] != before[self.places[k]]
            if not changed:
                continue
            as_last_time = self.asked_at[memory] == layer
            for k in range(self.starts[memory], self.starts[memory + 1]):
                as_last_time &= state[self.places[k]] == self.asked_words[k]
                self.asked_words[k] = state[self.places[k]]
            if not as_last_time:
                self.asked_at[memory] = layer
                self.horizons[memory] = self.horizon(memory, state, layer)
                self.openings[memory] = next_layer if self.is_stale[memory] else self.opening(memory, state, next_layer)
            horizons[memory] = self.horizons[memory]
            opening = max(opening, self.openings[memory])
            # A stale memory only stands in for the one before it, which gives the same words their first values.
            if self.is_stale[memory] and horizons[memory] >= horizons[memory - 1]:
                horizons[memory] = NO_HORIZON
        return opening

    cdef void forget(self, i64* state, i64 layer) noexcept nogil:
        """Blank the words that cannot matter from this layer on."""
        cdef i64* horizons = state + self.first_horizon
        cdef i64 memory, k
        for memory in range(self.count - 1, -1, -1):  # so that first values win over stale ones
            if NO_HORIZON < horizons[memory] < layer:
                horizons[memory] = NO_HORIZON
                for k in range(self.starts[memory], self.starts[memory + 1]):
                    state[self.places[k]] = self.blanks[k]

    cdef i64 horizon(self, i64 memory, const i64* state, i64 layer) except -2 nogil:
        """The last layer to which a memory matters, or this one if it matters to none after it."""
        cdef i64 k, last, length = QUESTION_HEAD
        self.question[0] = self.numbers[memory]
        self.question[1] = self.zone
        for k in range(self.starts[memory], self.starts[memory + 1]):
            self.question[length] = self.places[k]
            self.question[length + 1] = state[self.places[k]]
            length += 2
        last = self.shared.last_task(self.graph, self.crew, state, &self.question[0], length)
        last = max(self.layers_up_to[last + 1], layer)

        # That answer does not speak for the person's fixed tasks.
        for k in range(self.fixed_layers.shape[0] - 1, -1, -1):
            if self.fixed_layers[k] > last and self.ask(MATTERS, memory, state, self.fixed_layers[k]):
                return self.fixed_layers[k]
        while last > layer and not self.ask(MATTERS, memory, state, last):
            last -= 1
        return last

    cdef i64 opening(self, i64 memory, const i64* state, i64 layer) noexcept nogil:
        """The first layer from this one on whose task is fixed, or is not forbidden by the memory."""
        while layer < self.chain.shape[0] and self.chain[layer] < self.graph.free_count:
            if not self.ask(FORBIDS, memory, state, layer):
                break
            layer += 1
        return layer

    cdef bint ask(self, i64 question, i64 memory, const i64* state, i64 layer) noexcept nogil:
        cdef i64 which = QUESTIONS * self.numbers[memory] + question
        return self.graph.table.matters(self.graph.table.data, self.crew, which, state, self.chain[layer])


def _words(values):
    return np.array(values, dtype=np.int64)
