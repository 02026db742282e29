"""Runs chains through any machine's C table, so that two machines are timed by the same loop."""

from libc.stdint cimport uintptr_t

from rave.abi cimport Machine, i64

import numpy as np


def replay(
    machine, const i64[::1] owners, const i64[::1] starts, const i64[::1] tasks, i64 times, bint finish
):
    """Step through chain k, `tasks[starts[k]:starts[k + 1]]`, until the machine objects.

    Each step writes a new state, as in a search. Returns the number of steps, and the summed cost of
    the legal chains if they are to be finished.
    """
    cdef const Machine* table = <const Machine*> <uintptr_t> machine.address
    cdef i64[:, ::1] states = np.zeros((np.diff(starts).max() + 1, table.state_size + 1), dtype=np.int64)
    cdef i64[::1] trail = np.zeros(table.trail_size + 1, dtype=np.int64)
    cdef i64 chain, depth, owner, steps = 0, total = 0, cost = 0
    with nogil:
        for _ in range(times):
            for chain in range(owners.shape[0]):
                owner = owners[chain]
                table.begin(table.data, owner, &states[0, 0])
                for depth in range(starts[chain + 1] - starts[chain]):
                    steps += 1
                    if table.step(
                        table.data, owner, &states[depth, 0], &states[depth + 1, 0],
                        tasks[starts[chain] + depth], &trail[0],
                    ):
                        break
                else:
                    depth = starts[chain + 1] - starts[chain]
                    if finish and not table.finish(table.data, owner, &states[depth, 0], &trail[0], &cost):
                        total += cost
    return steps, total
