import numpy as np
from numpy.typing import ArrayLike, NDArray

from generator.base.halt import Halt
from generator.graph.path_graph import Graph
from generator.network.horizons import Horizons
from generator.network.tables import Diagram
from rave.plan.data import Column

KINDS: tuple[str, ...]

def tabulate(
    graph: Graph, crew: int, family: int, key: int, totals: ArrayLike
) -> tuple[Column, NDArray[np.bool_]] | None: ...
def never_negative(graph: Graph, crew: int, family: int) -> bool: ...

class Expansion:
    unusable_family: int
    def __init__(
        self, graph: Graph, crew: int, chain: Column, kinds: Column, live: Column, horizons: Horizons, most_states: int
    ) -> None: ...
    def run(self, halt: Halt) -> bool: ...
    def diagram(self) -> Diagram: ...
