from collections.abc import Iterable

from generator.graph import Graph
from generator.roster import Roster
from rave.data import Column

def evaluate(graph: Graph, crew: int, tasks: Iterable[int]) -> Roster | None: ...
def insertions(
    graph: Graph, crew: int, tasks: Iterable[int], candidates: Iterable[int]
) -> tuple[Column, Column, Column]: ...
