"""How long a memory of an earlier task can matter, worked out once for all the crew.

To show that a memory is dead from some task on, every later task has to be tried. Done for each task that is taken,
that is quadratic in the number of tasks. So it is done once, with a test that holds if the memory could matter to
anyone. From that answer back, it is done once more for each class of people who are alike. Each person then has only
their own tasks to try, from their class's answer back.
"""

cimport cython
from libc.stdlib cimport free

from generator.base.buffers cimport free_table, intern_row, place_of, reserve
from generator.graph.path_graph cimport Graph
from rave.abi cimport i64

cdef enum:
    MOST_ANSWERS = 500_000  # that are kept. Any others are worked out each time


@cython.final
cdef class Horizons:
    """The answers so far for one plan. Threads may share it."""

    def __init__(self, classes):
        self.classes = classes

    def __dealloc__(self):
        free_table(&self.questions)
        free(self.answers.data)

    cdef i64 last_task(self, Graph graph, i64 crew, const i64* state, i64* question, i64 length) except -2 nogil:
        """A free task after which a memory in this state matters to none, or -1.

        `question` is a row of `length` words that holds all that the answer depends on. It begins with the memory and
        the person's zone, and the zone is overwritten.
        """
        cdef i64 first = QUESTIONS * question[0], own_class = self.classes[question[0], crew]
        cdef i64 task = graph.free_count - 1
        task = self.answer(graph, crew, first + MATTERS_TO_ANYONE, state, question, length, task)
        if own_class < 0:
            return task
        question[1] = -1 - own_class  # which no zone is
        return self.answer(graph, crew, first + MATTERS, state, question, length, task)

    cdef i64 answer(
        self, Graph graph, i64 crew, i64 which, const i64* state, const i64* question, i64 length, i64 task
    ) except -2 nogil:
        """The last free task, up to this one, of which the machine's `matters` holds, or -1."""
        cdef i64 number
        with self.lock:
            number = place_of(&self.questions, question, length)[0] - 1 if self.questions.count else -1
            if number >= 0:
                return (<i64*> self.answers.data)[number]
        while task >= 0 and not graph.table.matters(graph.table.data, crew, which, state, task):
            task -= 1
        with self.lock:
            if self.questions.count < MOST_ANSWERS:
                number = intern_row(&self.questions, question, length)
                (<i64*> reserve(&self.answers, (number + 1) * sizeof(i64)))[number] = task
        return task
