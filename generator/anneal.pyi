from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from generator.graph import Graph
from generator.halt import Halt
from generator.roster import Roster

class Annealed(NamedTuple):
    rosters: list[Roster]
    trade_rises: NDArray[np.float64]
    guessed_rises: NDArray[np.float64]
    open_rises: NDArray[np.float64]

def anneal(
    graph: Graph,
    crew: Sequence[int],
    rosters: Sequence[Roster],
    places: Sequence[int],
    guide: NDArray[np.float32],
    *,
    guided: bool,
    temperature: float,
    moves: int,
    seed: int,
    halt: Halt | None = None,
) -> Annealed: ...
