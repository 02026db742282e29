"""What one job prices with: a pricer for each of its threads, the effort, and a deadline."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from generator.base.halt import Halt
from generator.base.roster import Roster
from generator.graph.evaluate import evaluate
from generator.graph.path_graph import Graph
from generator.master.bound import prove
from generator.master.roster_bundle import RosterBundle
from generator.master.rounds import improve, share_round
from generator.network.build import CrewNetwork
from generator.pricing.pricer import Pricer
from optimizer.core.budget import Deadline
from optimizer.parallel.memory import Allowance

# The usual limit on labels is the larger of a fixed number and so many for each task of the longest roster. By trial,
# a beam that wide nearly always finds the best roster.
LEAST_LABELS = 500
LABELS_A_TASK = 16
# Times the usual limit, in turn, for someone who has no roster at all.
FIRST_ROSTER_EFFORTS = (1, 4, 16, 64)


class PricingContext:
    """The job must end when the run halts, and should hurry when it is `overdue`.

    With more than one of `threads` it prices on that many, and what it finds then depends on their timing.
    """

    def __init__(
        self,
        graph: Graph,
        halt: Halt,
        method: str,
        deadline: Deadline | None = None,
        threads: int = 1,
        allowance: Allowance | None = None,
    ) -> None:
        self.graph = graph
        self.halt = halt
        self.method = method
        self.allowance = allowance or Allowance()
        self.effort = max(LEAST_LABELS, LABELS_A_TASK * graph.longest)
        self._deadline = deadline
        self._threads = threads

    @cached_property
    def _pricers(self) -> list[Pricer]:
        """Made on first use. Until then the context can be sent to a cluster."""
        return [Pricer(self.graph, self.halt, self.allowance.labels) for _ in range(self._threads)]

    @property
    def work(self) -> int:
        """The deterministic time that pricing has taken in this job."""
        return sum(pricer.work for pricer in self._pricers)

    def overdue(self) -> bool:
        return self.halt.is_set() or bool(self._deadline and self._deadline.left < 0)

    def improve(
        self, bundle: RosterBundle, rounds: int, enough: float = 0, cutoff: float = math.inf, tolerance: float = 0
    ) -> None:
        """Make rounds of column generation: see `generator.master.rounds.improve`."""
        method, effort = self.method, self.effort
        if self._threads > 1 and rounds == 1:
            self._on_each_thread(partial(share_round, bundle, method=method, effort=effort, tolerance=tolerance))
        pricer = self._pricers[0]
        improve(bundle, pricer, rounds, method=method, effort=effort, enough=enough, cutoff=cutoff, tolerance=tolerance)

    def prove(self, bundle: RosterBundle, people: list[int], effort: int) -> list[int]:
        """Prove a bound for each of these people. Returns those for whom more effort might prove a higher one."""
        waiting = iter(people)  # shared by the threads
        unproven = []

        def prove_the_rest(pricer: Pricer) -> None:
            for person in waiting:
                can_wait = self.overdue() and math.isfinite(bundle.bounds[person])
                if can_wait or not prove(bundle, pricer, person, effort):
                    unproven.append(person)

        self._on_each_thread(prove_the_rest)
        return sorted(unproven)

    def best_roster(
        self,
        crew: int,
        own: CrewNetwork,
        duals: NDArray[np.float64],
        limit: float = math.inf,
        warm_start: NDArray[np.float64] | None = None,
    ) -> Roster | None:
        """The best legal roster that pricing finds with a reduced cost under the limit. With no limit it tries hard."""
        for factor in FIRST_ROSTER_EFFORTS if limit == math.inf else [1]:
            found = self._pricers[0].price(
                own.network,
                crew,
                duals,
                method=self.method,
                effort=self.effort * factor,
                oracle=bool(own.relaxed) or crew in self.graph.objective.floors,
                bounded=own.bounded,
                limit=limit,
                warm_start=warm_start,
            )
            roster = evaluate(self.graph, crew, found.rosters[0]) if found.rosters else None
            if roster and roster.legal:
                return roster
            if found.bound == math.inf or self.halt.is_set():
                break
        return None

    def _on_each_thread(self, work: Callable[[Pricer], None]) -> None:
        with ThreadPoolExecutor(len(self._pricers), thread_name_prefix="linework") as pool:
            others = [pool.submit(work, pricer) for pricer in self._pricers[1:]]
            work(self._pricers[0])
            for other in others:
                other.result()
