"""What the methods of one search share: the best solution, the limits, the threads and the seed."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable

import numpy as np

from generator.graph import Graph
from optimizer.backends.base import Limits
from optimizer.outcome import Progress, Stopped
from optimizer.parts import Part, independent_parts
from optimizer.settings import Settings
from optimizer.solution import Solution
from optimizer.workers import Workers
from rave.machine import Machine

REPORT_SECONDS = 0.1


class Run:
    """Only the calling thread changes a run or draws from `random`; a job gets a seed of its own.

    `parts` holds the parts that might still improve. `best` never holds a draft.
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
        self.phase = "prepare"
        self.iteration = 0
        self.stopped: Stopped | None = None
        self._on_progress = on_progress
        self._should_stop = should_stop
        self._began = time.monotonic()
        self._next_report = math.inf
        self._improved = True

    def prepare(self) -> None:
        self.graph = Graph(self.machine, self.workers.map)
        self.best = Solution(self.graph)
        self.parts = [part for part in independent_parts(self.graph) if len(part.tasks)]

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self.settings.seconds - self.seconds

    @property
    def iterations_left(self) -> float:
        return math.inf if self.settings.iterations is None else self.settings.iterations - self.iteration

    def going(self) -> bool:
        """May another iteration begin?"""
        self.watch()
        if not self.parts:
            self.stop("optimal")
        elif self.iterations_left <= 0:
            self.stop("iterations")
        return self.stopped is None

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

    def watch(self) -> None:
        if self._should_stop and self._should_stop():
            self.stop("interrupted")
        if self.seconds_left <= 0:
            self.stop("time limit")
        if self.seconds >= self._next_report:
            self.report()

    def report(self) -> None:
        """Report now, and from now on at intervals."""
        if self._on_progress:
            improved, self._improved = self._improved, False
            missing = self.best.open_places()
            cost, rosters = self.best.cost(), self.rosters()
            self._on_progress(Progress(cost, missing, self.seconds, self.iteration, self.phase, improved, rosters))
            self._next_report = self.seconds + REPORT_SECONDS

    def rosters(self) -> list[list[int]]:
        return [list(roster.tasks) for roster in self.best.rosters]
