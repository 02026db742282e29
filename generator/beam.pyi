from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from generator.graph import Graph
from generator.halt import Halt
from generator.roster import Roster

def beam_search(
    graph: Graph,
    crew: int,
    allowed: Iterable[int],
    prices: NDArray[np.float64],
    *,
    width: int,
    seed: int,
    halt: Halt | None = None,
) -> Roster | None: ...
