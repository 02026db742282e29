from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from generator.graph import Graph
from generator.halt import Halt
from rave.data import Column

KINDS: tuple[str, ...]

def tabulate(
    graph: Graph, crew: int, account: int, key: int, totals: ArrayLike
) -> tuple[Column, NDArray[np.bool_]] | None: ...
def never_negative(graph: Graph, crew: int, account: int) -> bool: ...

class Explorer:
    unusable: int
    crowded: int
    def __init__(
        self,
        graph: Graph,
        crew: int,
        chain: Column,
        kinds: Column,
        live: Column,
        memories: Column,
        latches: Sequence[tuple[int, int, int]],
        width: int,
    ) -> None: ...
    def run(self, halt: Halt) -> bool: ...
    def crowd(self) -> Column: ...
    def result(self) -> tuple[tuple[int, int, int], Column, Column, list[tuple[int, int, int, int]]]: ...
