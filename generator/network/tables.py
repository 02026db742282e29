"""The arrays of a pricing network, as NumPy sees them. `network.pxd` has the same records as C structs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NODE = np.dtype([("task", "i4"), ("skip", "i4"), ("take", "i4"), ("consumption", "i4"), ("cost", "f8")])

# A node while the network is being built, when its cost is still an exact integer.
EXACT_NODE = np.dtype([("task", "i8"), ("skip", "i8"), ("take", "i8"), ("cost", "i8"), ("consumption", "i8")])

RESOURCE = np.dtype(
    [
        ("low", "i8"),
        ("high", "i8"),
        ("max_rise", "f8"),
        ("max_fall", "f8"),
        ("curve_start", "i8"),
        ("hull_start", "i8"),
        ("corner_count", "i8"),
        ("scale", "f8"),
        ("counts_for", "i8"),
        ("negated_corner_count", "i8"),
        ("weight", "f8"),
        ("unit", "f8"),
        ("offset", "f8"),
        ("headroom", "f8"),
    ]
)


class NetworkTables(NamedTuple):
    """All of a network but its nodes. The networks that are made from it by restriction share these arrays."""

    consumptions: NDArray[np.int32]
    resources: NDArray[np.void]
    curves: NDArray[np.float64]
    hulls: NDArray[np.float64]


class Root(NamedTuple):
    """The node at which every path starts, and what it has paid and consumed before that."""

    node: int
    cost: int
    consumption: int


class ResourceUse(NamedTuple):
    """A resource that the state expansion met, and the first and the last layer in which it is consumed."""

    family: int
    key: int
    first_layer: int
    last_layer: int


class ResourceOrigin(NamedTuple):
    """What a resource of a finished network stands for. The rules' own total is `offset + step * total`."""

    family: int
    key: int
    offset: int
    step: int


class Diagram(NamedTuple):
    """What the state expansion finds. `nodes` are `EXACT_NODE` records, and `consumptions` is by row and resource."""

    root: Root
    nodes: NDArray[np.void]
    consumptions: NDArray[np.int64]
    resources: list[ResourceUse]
