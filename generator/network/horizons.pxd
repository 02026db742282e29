cimport cython

from generator.base.buffers cimport Buffer, InternTable
from generator.graph.path_graph cimport Graph
from rave.abi cimport i64

# What the machine's `matters` can be asked of each memory. See `rave/abi.pxd`.
cdef enum:
    MATTERS, MATTERS_TO_ANYONE, FORBIDS, QUESTIONS


@cython.final
cdef class Horizons:
    cdef const i64[:, ::1] classes  # by memory and person: see `classes.py`
    cdef cython.pymutex lock
    cdef InternTable questions
    cdef Buffer answers  # by question

    cdef i64 last_task(self, Graph graph, i64 crew, const i64* state, i64* question, i64 length) except -2 nogil
    cdef i64 answer(
        self, Graph graph, i64 crew, i64 which, const i64* state, const i64* question, i64 length, i64 task
    ) except -2 nogil
