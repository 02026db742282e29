"""Everyone's network, built when it is first wanted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from generator.network import Network
from generator.networks import Built, build_network
from optimizer.run import Run
from optimizer.settings import DEFAULT_SECONDS

STATES_A_SECOND = 1_000_000
NARROWEST, WIDEST = 32, 1024
"""A layer may have as many states as keeps the whole plan within that for each second of the run, but from and to so many."""


class Networks:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._built: dict[int, Built] = {}
        self._distinct: dict[bytes, Network] = {}

    def of(self, crew: Sequence[int]) -> list[Built] | None:
        """None if the run stopped first. What the first of these people has to leave out, the others do not try."""
        run, graph = self._run, self._run.graph
        wanted = [person for person in crew if person not in self._built]
        if wanted:
            run.phase = "networks"
            layers = graph.crew_count * int(graph.possible(wanted[:1]).sum() + 1)
            seconds = max(run.settings.seconds, DEFAULT_SECONDS) if run.timed else DEFAULT_SECONDS
            width = min(max(int(STATES_A_SECOND * seconds) // layers, NARROWEST), WIDEST)

            def build(person: int, dropped: frozenset[int] = frozenset()) -> tuple[Built, bytes] | None:
                built = build_network(graph, person, width, dropped, run.halt)
                return built and (built, built.network.digest())

            found = run.workers.map(build, wanted[:1])
            dropped = found[0][0].dropped if found[0] else frozenset()
            found += run.workers.map(lambda person: build(person, dropped), wanted[1:])
            for person, each in zip(wanted, found, strict=True):
                if each is None:
                    return None
                self._built[person] = replace(each[0], network=self._distinct.setdefault(each[1], each[0].network))
        return [self._built[person] for person in crew]
