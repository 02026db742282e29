"""What the methods of one search share: the best solution, the limits, the threads and the seed."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from generator.graph import Graph
from optimizer.backends.base import Limits
from optimizer.outcome import Progress, Stopped
from optimizer.parts import Part, independent_parts
from optimizer.settings import Settings
from optimizer.solution import Solution
from optimizer.workers import Job, Workers
from rave.machine import Machine

REPORT_SECONDS = 0.1
REPEATABLE_JOBS = 4


class Run:
    """Only the calling thread changes a run or draws from `random`; a job gets a seed of its own.

    `parts` holds the parts that might still improve. `best` never holds a draft. `bounds` has what is proven of each.
    """

    graph: Graph
    best: Solution

    def __init__(
        self,
        machine: Machine,
        settings: Settings,
        on_progress: Callable[[Progress], None] | None = None,
        should_stop: Callable[[], bool] | None = None,
    ) -> None:
        self.machine = machine
        self.settings = settings
        self.random = np.random.default_rng(settings.seed)
        self.workers = Workers(settings.threads, self.watch)
        self.halt = self.workers.halt
        self.parts: list[Part] = []
        self.bounds: dict[Part, int] = {}
        self.relaxed: dict[Part, frozenset[int]] = {}
        self.phase = "prepare"
        self.iteration = 0
        self.stopped: Stopped | None = None
        self._on_progress = on_progress
        self._should_stop = should_stop
        self._began = time.monotonic()
        self._next_report = math.inf
        self._improved = True
        self._last_second = settings.seconds
        self._last_iteration = math.inf if settings.iterations is None else settings.iterations

    def prepare(self) -> None:
        self.graph = Graph(self.machine, self.workers.map)
        self.best = Solution(self.graph)
        self.parts = [part for part in independent_parts(self.graph) if len(part.tasks)]

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self._last_second - self.seconds

    @property
    def iterations_left(self) -> float:
        return self._last_iteration - self.iteration

    def going(self) -> bool:
        """May another iteration begin?"""
        self.watch()
        if not self.parts:
            self.stop("optimal")
        elif self.settings.iterations is not None and self.iteration >= self.settings.iterations:
            self.stop("iterations")
        return self.stopped is None and self.iterations_left > 0 and self.seconds_left > 0

    @contextmanager
    def limited(self, seconds: float, iterations: float) -> Iterator[None]:
        """Within this, no more than so much is left. With no time limit the clock has no say."""
        before = self._last_second, self._last_iteration
        if self.timed:
            self._last_second = min(self._last_second, self.seconds + seconds)
        self._last_iteration = min(self._last_iteration, self.iteration + iterations)
        try:
            yield
        finally:
            self._last_second, self._last_iteration = before

    @property
    def overdue(self) -> bool:
        return self.halt.is_set() or self.seconds_left <= 0

    @property
    def timed(self) -> bool:
        return math.isfinite(self.settings.seconds)

    def stream(self, next_job: Callable[[], Job | None]) -> None:
        """With no time limit, what jobs see of each other's results must not depend on the threads."""
        self.workers.stream(next_job, self.workers.count if self.timed else REPEATABLE_JOBS, in_order=not self.timed)

    def stop(self, why: Stopped) -> None:
        self.stopped = self.stopped or why
        self.halt.set()

    def limits(self, nodes: int) -> Limits:
        return Limits(nodes, self.seconds_left, self.halt.is_set)

    def seed(self) -> int:
        return int(self.random.integers(2**63))

    def offer(self, solution: Solution, parts: Iterable[Part]) -> None:
        """Keep those of these parts of a solution that, without their drafts, beat the best so far."""
        solution = solution.copy()
        for part in parts:
            solution.drop_drafts(part)
            if solution.score(part) < self.best.score(part):
                self.best.take(solution, part)
                self._improved = True
                self._close_if_proven(part)

    def replace(self, solution: Solution) -> None:
        """Make this the best, whatever it costs."""
        self.best, self._improved = solution, True

    def prove(self, part: Part, bound: int, relaxed: frozenset[int]) -> None:
        """Note that no legal rosters of a part cost less than this."""
        if bound > self.bounds.get(part, -math.inf):
            self.bounds[part], self.relaxed[part] = bound, relaxed
            self._close_if_proven(part)

    def _close_if_proven(self, part: Part) -> None:
        if part in self.bounds and self.best.score(part) == (0, self.bounds[part]):
            self.parts = [other for other in self.parts if other is not part]

    def bound(self) -> tuple[int | None, tuple[str, ...]]:
        """For the whole plan, with the rules and costs that were left out to prove it."""
        if self.machine.program.award:
            return None, ()
        if not all(roster.legal for roster in self.best.rosters) or any(part not in self.bounds for part in self.parts):
            return None, ()
        relaxed = sorted({number for part in self.parts for number in self.relaxed[part]})
        gap = sum(self.best.score(part).cost - self.bounds[part] for part in self.parts)
        return self.best.cost() - gap, tuple(dict.fromkeys(self.machine.names[number] for number in relaxed))

    def watch(self) -> None:
        if self._should_stop and self._should_stop():
            self.stop("interrupted")
        if self.seconds >= self.settings.seconds:
            self.stop("time limit")
        if self.seconds >= self._next_report:
            self.report()

    def report(self, bound: int | None = None) -> None:
        """Report now, and from now on at intervals. A bound that is given takes the place of the run's."""
        if self._on_progress:
            improved, self._improved = self._improved, False
            missing = self.best.open_places()
            cost, rosters = self.best.cost(), self.rosters()
            now = Progress(cost, *self.bound(), missing, self.seconds, self.iteration, self.phase, improved, rosters)
            self._on_progress(now if bound is None else replace(now, bound=bound))
            self._next_report = self.seconds + REPORT_SECONDS

    def rosters(self) -> list[list[int]]:
        return [list(roster.tasks) for roster in self.best.rosters]
