"""A network at a glance: what each task usually costs and consumes, whatever else is in the roster."""

from libc.stdint cimport int32_t

from generator.network.network cimport DEAD, END, Network, Node, consumed
from rave.abi cimport i64

from collections import namedtuple

import numpy as np

Profile = namedtuple("Profile", ["tasks", "costs", "amounts", "spreads", "start"], module=__name__)


def profile(Network network not None):
    """The `tasks` that a network offers, the `costs` that they are sure to have, and their mean `amounts`.

    A task's cost is that of its node which is nearest to 0, or 0 if some lie on each side. What depends on the rest of
    the roster can mostly be avoided. `amounts` is by task and resource, and `start` is what every path has consumed
    before its first node. A node that cannot be skipped is charged in advance, and says little about its task.

    `spreads` says by resource how much of an amount is left to the rest of the roster: 0 if the task alone settles it,
    as with credit, and near 1 if it hardly does, as with a count of long breaks.
    """
    cdef i64 number, k, count = network.paths.resource_count, free_count = network.paths.nodes[END].task
    cdef double[::1] weights = np.zeros(free_count + 1)
    cdef double[::1] least = np.full(free_count + 1, np.inf), most = np.full(free_count + 1, -np.inf)
    cdef double[:, ::1] amounts = np.zeros((free_count + 1, count + 1)), squares = np.zeros_like(amounts)
    cdef const int32_t* row
    cdef Node node
    cdef double weight
    with nogil:
        for number in range(END + 1, network.paths.node_count):
            node = network.paths.nodes[number]
            row = consumed(&network.paths, node.consumption)
            weight = 2.0**-30 if node.skip == DEAD else 1
            weights[node.task] += weight
            if node.skip != DEAD:
                least[node.task] = min(least[node.task], node.cost)
                most[node.task] = max(most[node.task], node.cost)
            for k in range(count):
                amounts[node.task, k] += weight * row[k]
                squares[node.task, k] += weight * row[k] * row[k]
    tasks = np.flatnonzero(weights)
    costs = np.where(np.isfinite(least), np.minimum(np.maximum(least, 0), most), 0)
    means = np.asarray(amounts)[tasks, :count] / np.asarray(weights)[tasks, None]
    mean_squares = (np.asarray(squares)[tasks, :count] / np.asarray(weights)[tasks, None]).sum(axis=0)
    spreads = 1 - (means**2).sum(axis=0) / np.where(mean_squares > 0, mean_squares, 1)
    return Profile(tasks, costs[tasks], means, spreads, network.tables.consumptions[network.paths.root_consumption])
