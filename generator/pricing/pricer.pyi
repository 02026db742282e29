from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from generator.base.halt import Halt
from generator.graph.path_graph import Graph
from generator.network.network import Network

METHODS: tuple[str, ...]

class PricedRosters(NamedTuple):
    rosters: list[tuple[int, ...]]
    reduced_costs: list[float]
    bound: float

class Pricer:
    def __init__(self, graph: Graph, halt: Halt | None = None, room: float = ...) -> None: ...
    @property
    def work(self) -> int: ...
    def price(
        self,
        network: Network,
        crew: int,
        duals: ArrayLike,
        *,
        method: str = "labelling",
        keep: int = 1,
        effort: int = ...,
        oracle: bool = False,
        bounded: bool = True,
        limit: float = ...,
        tally_duals: ArrayLike | None = None,
        warm_start: NDArray[np.float64] | None = None,
    ) -> PricedRosters: ...
