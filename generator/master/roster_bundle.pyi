from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from generator.graph.path_graph import Graph
from generator.network.build import CrewNetwork
from rave.plan.data import Column

class RosterBundle:
    crew: Column
    networks: list[CrewNetwork]
    tasks: Column
    rows_in_play: Column
    need: Column
    duals: NDArray[np.float64]
    dual_rows: NDArray[np.void]
    axes: NDArray[np.void]
    people: NDArray[np.void]
    rosters: NDArray[np.int32]
    entries: NDArray[np.void]
    warm_starts: NDArray[np.float64]
    bounds: NDArray[np.float64]
    decisions: NDArray[np.uint8]
    directions: NDArray[np.float64]
    relaxed: bool
    step: float
    estimate: float
    predicted_gain: float
    infeasibility: float
    def __init__(
        self,
        graph: Graph,
        crew: Sequence[int],
        networks: Sequence[CrewNetwork],
        rows_in_play: Column,
        need: Column,
        duals: NDArray[np.float64],
        *,
        step: float,
        seed: int,
        relaxed: bool = False,
        directions: NDArray[np.float64] = ...,
    ) -> None: ...
    @property
    def work(self) -> int: ...
    def copy(self, seed: int) -> RosterBundle: ...
    def with_need(self, need: Column, markup: float, seed: int) -> RosterBundle: ...
    def assignment(self) -> NDArray[np.float32]: ...
    def reduced_costs(self) -> NDArray[np.float64]: ...
    def roster(self, person: int, slot: int) -> tuple[int, ...]: ...
    def suggest_multipliers(self, person: int, multipliers: Sequence[float]) -> None: ...
    def add(self, person: int, tasks: Sequence[int], cost: float) -> None: ...

def bytes_a_person(graph: Graph) -> int: ...
