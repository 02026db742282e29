"""One person's rosters as the paths of a network, with resources whose totals have limits and costs.

Each node offers a task. A path takes it and goes on to `hi`, or waits and goes on to `lo`, until it is at END.
"""

from libc.stdint cimport INT32_MAX, int32_t, uint8_t, uintptr_t

from rave.abi cimport i64

import numpy as np

NODE = np.dtype([("task", "i4"), ("lo", "i4"), ("hi", "i4"), ("use", "i4"), ("cost", "f8")])
RESOURCE = np.dtype(
    [(name, "i8") for name in ("low", "high")] + [(name, "f8") for name in ("rise", "fall")]
    + [(name, "i8") for name in ("curve", "hull", "corners")] + [("scale", "f8")]
)


cdef void* address(array) except? NULL:
    return <void*> <uintptr_t> array.__array_interface__["data"][0]


def extremes(const i64[:, ::1] nodes, const i64[:, ::1] amounts, i64 root):
    """The least and the most of each resource on any path from a node. A node is (task, lo, hi, cost, use)."""
    found = np.zeros((2, amounts.shape[1]), dtype=np.int64)
    cdef i64[:, ::1] ends = found
    cdef i64[:, ::1] ahead = np.zeros((nodes.shape[0], 2), dtype=np.int64)
    cdef i64 resource, node, lo, hi, amount
    with nogil:
        for resource in range(amounts.shape[1]):
            for node in range(END + 1, nodes.shape[0]):
                lo, hi, amount = nodes[node, 1], nodes[node, 2], amounts[nodes[node, 4], resource]
                ahead[node, 0], ahead[node, 1] = ahead[hi, 0] + amount, ahead[hi, 1] + amount
                if lo != DEAD:
                    ahead[node, 0], ahead[node, 1] = min(ahead[node, 0], ahead[lo, 0]), max(ahead[node, 1], ahead[lo, 1])
            ends[0, resource], ends[1, resource] = ahead[root, 0], ahead[root, 1]
    return found


cdef class Network:
    """Every path starts with `cost` and the amounts of `use`. It has `count` resources, and never changes."""

    def __init__(self, nodes, i64 root, double cost, i64 use, resources_arrays):
        self.root, self.cost, self.use, self.resources_arrays = root, cost, use, resources_arrays
        amounts, resources, curves, hulls = resources_arrays
        self.use_count, self.count = amounts.shape
        self.amounts, self.resources = <int32_t*> address(amounts), <Resource*> address(resources)
        self.curves, self.hulls = <double*> address(curves), <double*> address(hulls)
        self.survey(nodes)

    def content(self):
        """Equal for networks that are the same."""
        arrays = (self.arrays[0], *self.resources_arrays)
        return b"|".join([repr((self.root, self.cost, self.use)).encode(), *(array.tobytes() for array in arrays)])

    def restricted(self, const uint8_t[::1] allowed, const i64[::1] required):
        """The network of those paths that take only `allowed` tasks, and all that are `required`.

        `allowed` is a mask of the free tasks, and `required` counts, for each and one more, those before it.
        """
        table = np.empty(self.size, dtype=NODE)
        cdef Node* kept = <Node*> address(table)
        cdef int32_t[::1] becomes = np.zeros(self.size, dtype=np.int32)
        cdef int32_t[::1] place = np.zeros(self.size, dtype=np.int32)
        cdef i64 number, size = END + 1, root, free_count = allowed.shape[0]
        cdef Node node
        if self.nodes[DEAD].task != free_count or required.shape[0] != free_count + 1:
            raise ValueError("allowed must have an entry for each free task, and required one more")
        with nogil:
            kept[DEAD], kept[END], becomes[END] = self.nodes[DEAD], self.nodes[END], END
            for number in range(END + 1, self.size):
                node = self.nodes[number]
                node.lo = becomes[node.lo] if required[self.nodes[node.lo].task] == required[node.task] else DEAD
                node.hi = becomes[node.hi] if required[self.nodes[node.hi].task] == required[node.task + 1] else DEAD
                becomes[number] = number if allowed[node.task] and node.hi != DEAD else node.lo
                kept[number] = node
            root = DEAD if required[self.nodes[self.root].task] else becomes[self.root]
            place[root] = 1
            for number in range(self.size - 1, END, -1):
                if place[number]:
                    place[kept[number].lo] = place[kept[number].hi] = 1
            place[DEAD], place[END] = DEAD, END
            for number in range(END + 1, self.size):
                if place[number]:
                    node = kept[number]
                    node.lo, node.hi, place[number] = place[node.lo], place[node.hi], size
                    kept[size] = node
                    size += 1
        return Network(table[:size].copy(), place[root], self.cost, self.use, self.resources_arrays)

    cdef int survey(self, nodes) except -1:
        """Choose the stops, and find what can still come after each."""
        self.size, self.nodes = len(nodes), <Node*> address(nodes)
        stop_table = np.full(self.size, -1, dtype=np.int32)
        cdef int32_t[::1] stop_of = stop_table
        cdef const Node* node
        cdef i64 number, other, count = 0, task = -1, resource, width = 2 * self.count
        cdef int32_t amount
        cdef int32_t[:, ::1] stops = np.empty((self.size, 2), dtype=np.int32)
        with nogil:
            stop_of[self.root] = stop_of[END] = 0
            for number in range(END + 1, self.size):
                stop_of[self.nodes[number].hi] = 0
            for number in range(self.size - 1, DEAD, -1):
                if stop_of[number] < 0:
                    continue
                node, other = &self.nodes[number], self.nodes[number].lo
                while other > END and self.nodes[other].task < self.nodes[node.hi].task:
                    other = self.nodes[other].lo
                self.stage_count += node.task != task
                task, stop_of[other], stop_of[number] = node.task, 0, count
                stops[count, 0], stops[count, 1] = other, self.stage_count - 1
                count += 1

        ahead_table = np.empty((count, width), dtype=np.int32)
        cdef int32_t* ahead = <int32_t*> address(ahead_table)
        cdef int32_t[:, ::1] ends = np.zeros((self.size, 2), dtype=np.int32)
        ends[DEAD, 0], ends[DEAD, 1] = INT32_MAX, -INT32_MAX
        with nogil:
            for resource in range(self.count):
                for number in range(END, self.size):
                    node = &self.nodes[number]
                    if number > END:
                        amount = self.amounts[node.use * self.count + resource]
                        ends[number, 0] = min(ends[node.lo, 0], ends[node.hi, 0] + amount)
                        ends[number, 1] = max(ends[node.lo, 1], ends[node.hi, 1] + amount)
                    if stop_of[number] >= 0:
                        ahead[stop_of[number] * width + resource] = ends[number, 0]
                        ahead[stop_of[number] * width + self.count + resource] = ends[number, 1]
        self.arrays = nodes, stop_table, np.array(stops[:count]), ahead_table
        self.stop_of, self.stops, self.ahead = &stop_of[0], <Stop*> address(self.arrays[2]), ahead
        return 0
