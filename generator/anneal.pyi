from collections.abc import Sequence
from typing import NamedTuple

from generator.graph import Graph
from generator.halt import Halt
from generator.roster import Roster
from rave.data import Column

class Annealed(NamedTuple):
    rosters: list[Roster]
    trade_rises: Column
    open_rises: Column

def anneal(
    graph: Graph,
    crew: Sequence[int],
    rosters: Sequence[Roster],
    places: Sequence[int],
    *,
    temperature: float,
    moves: int,
    seed: int,
    halt: Halt | None = None,
) -> Annealed: ...
