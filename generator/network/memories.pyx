"""Forget an earlier task as soon as no later task of the person's can tell.

A memory is a group of words that recall an earlier task (see `rave.lower.rcsp.memories`). Its horizon is the last layer
whose task could tell those words from the memory's blank values. It is found when a step writes the words, and goes
along in the state. Past it, the words are blanked.

A state here is as `expansion` has it in full: the words, a flag for each that is live, and each memory's horizon.
"""

cimport cython

from generator.graph.path_graph cimport Graph
from generator.network.horizons cimport Horizons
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
        self.word_count = len(live)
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
        self.asked_at, self.answers = np.full((2, self.count), -1, dtype=np.int64)
        self.asked_words = _words(places)
        self.question = np.zeros(QUESTION_HEAD + 2 * len(places), dtype=np.int64)

        if self.count:
            is_free = chain < graph.free_count
            layers = np.full(graph.free_count + 1, -1, dtype=np.int64)
            layers[chain[is_free] + 1] = np.flatnonzero(is_free)
            self.layers_up_to = np.maximum.accumulate(layers)
            self.fixed_layers = np.flatnonzero(~is_free)

    cdef int remember(self, const i64* before, i64* state, i64 layer) except -1 nogil:
        """Find the horizon of each memory that the step of this layer has changed.

        Most states of a layer come to the same words by taking its task, so the last answer is used again if it fits.
        """
        cdef i64* horizons = state + 2 * self.word_count
        cdef i64 memory, k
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
                self.answers[memory] = self.horizon(memory, state, layer)
            horizons[memory] = self.answers[memory]
            # A stale memory only stands in for the one before it, which gives the same words their first values.
            if self.is_stale[memory] and horizons[memory] >= horizons[memory - 1]:
                horizons[memory] = NO_HORIZON
        return 0

    cdef void forget(self, i64* state, i64 layer) noexcept nogil:
        """Blank the words that cannot matter from this layer on."""
        cdef i64* horizons = state + 2 * self.word_count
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
        last = self.shared.last_task(self.graph, self.crew, self.numbers[memory], state, &self.question[0], length)
        last = max(self.layers_up_to[last + 1], layer)

        # That answer does not speak for the person's fixed tasks.
        for k in range(self.fixed_layers.shape[0] - 1, -1, -1):
            if self.fixed_layers[k] > last and self.matters(memory, state, self.fixed_layers[k]):
                return self.fixed_layers[k]
        while last > layer and not self.matters(memory, state, last):
            last -= 1
        return last

    cdef bint matters(self, i64 memory, const i64* state, i64 layer) noexcept nogil:
        cdef i64 task = self.chain[layer]
        return self.graph.table.matters(self.graph.table.data, self.crew, 2 * self.numbers[memory], state, task)


def _words(values):
    return np.array(values, dtype=np.int64)
