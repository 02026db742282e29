from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from generator.graph import Graph
from generator.halt import Halt
from generator.roster import Roster

class Generated(NamedTuple):
    rosters: list[Roster]
    exhaustive: bool

def generate(
    graph: Graph,
    crew: int,
    allowed: Iterable[int],
    required: Iterable[int] = (),
    *,
    keep: int,
    width: int | None = None,
    order: int | None = None,
    prices: NDArray[np.float64] | NDArray[np.int64] | None = None,
    steps: int | None = None,
    halt: Halt | None = None,
) -> Generated: ...
