"""What one job prices with."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from generator.bundle import Bundle
from generator.evaluate import evaluate
from generator.graph import Graph
from generator.halt import Halt
from generator.networks import Built
from generator.pricing import Pricer
from generator.roster import Roster

LABELS = 500
LABELS_A_TASK = 16
"""The effort of pricing is the larger: so many labels, or so many for each task of the longest roster."""
PERSISTENCE = (1, 4, 16, 64)
"""Times the usual effort, until someone has any roster at all."""


class Tools:
    """The job must end when the run halts, and should hurry when it is `overdue`."""

    def __init__(self, graph: Graph, halt: Halt, method: str, overdue: Callable[[], bool] = lambda: False) -> None:
        self.graph, self.halt, self.method, self._overdue = graph, halt, method, overdue
        self.pricer = Pricer(graph, halt)
        self.effort = max(LABELS, LABELS_A_TASK * graph.longest)

    def improve(self, bundle: Bundle, rounds: int, enough: float = 0, cutoff: float = math.inf) -> None:
        bundle.improve(self.pricer, rounds, method=self.method, effort=self.effort, enough=enough, cutoff=cutoff)

    def best_roster(
        self, crew: int, built: Built, prices: NDArray[np.float64], limit: float = math.inf
    ) -> Roster | None:
        """The best legal roster that is found, if its cost less its prices is under the limit."""
        for factor in PERSISTENCE[: None if limit == math.inf else 1]:
            found = self.pricer.price(
                built.network,
                crew,
                prices,
                method=self.method,
                effort=self.effort * factor,
                oracle=bool(built.relaxed),
                bounded=built.bounded,
                limit=limit,
            )
            roster = evaluate(self.graph, crew, found.rosters[0]) if found.rosters else None
            if roster and roster.legal:
                return roster
            if found.bound == math.inf or self.halt.is_set():
                break
        return None

    def overdue(self) -> bool:
        return self.halt.is_set() or self._overdue()
