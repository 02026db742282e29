"""The methods by name, and the default that takes turns among them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle

from optimizer.backends.base import Backend
from optimizer.construct import construct
from optimizer.cooling import FIRST_CYCLE, Cooling
from optimizer.crew_improve import CrewImprove
from optimizer.exhaust import exhaust
from optimizer.generation import Generation
from optimizer.networks import Networks
from optimizer.responding import respond
from optimizer.run import Run
from optimizer.solution import Solution

ENDLESS = ("auto", "crew_improve", "anneal", "reoptimise")
"""These go on until the run stops. In a sequence they share equally what is left."""
COVERING_SHARE = 0.15
"""Of the time, for covering the work by annealing where column generation is likely to be slow."""
SHORTEST_TURN = 1.0
REHEATS = (0.45, 0.0, 0.25)
"""Cycles of annealing take these in turn: how far down the way from hot to cold they start."""
LEAST_WEIGHT = 1 / 16


@dataclass
class _Turns:
    """A method of the default, with what it has `spent` and what its last turn gained for that."""

    take: Callable[[], None]
    weight: float
    spent: float = 0
    rate: float = 0


class Methods:
    def __init__(self, run: Run, backend: Backend) -> None:
        self._run, self._backend = run, backend
        self._improver = CrewImprove(run, backend)
        self._networks = Networks(run)
        self._generation = Generation(run, self._networks)
        self._constructed = False

    def run(self, names: Sequence[str]) -> None:
        run = self._run
        for place, name in enumerate(names):
            ways = max(sum(each in ENDLESS for each in names[place:]), 1) if name in ENDLESS else 1
            with run.limited(run.seconds_left / ways, run.iterations_left / ways):
                getattr(self, f"_{name}")()
        if names[-1] in ENDLESS or not run.parts:
            while run.going():
                getattr(self, f"_{names[-1]}")()

    def _construct(self) -> Solution:
        self._constructed = True
        return construct(self._run)

    def _begun(self) -> Solution | None:
        """The first solution, with its drafts, unless that has been made before."""
        return None if self._constructed else self._construct()

    def _crew_improve(self) -> None:
        self._begun()
        solution = self._run.best.copy()
        while self._run.going():
            self._improver.iterate(solution)

    def _anneal(self) -> None:
        solution = self._begun()
        if self._run.going():
            self._leaning(Cooling(self._run, solution, None)).repeat()

    def _relax(self) -> None:
        self._generation.search("relax")

    def _dive(self) -> None:
        self._generation.search("dive")

    def _reoptimise(self) -> None:
        self._generation.search("reoptimise")

    def _branch(self) -> None:
        self._generation.search("relax")

    def _leaning(self, cooling: Cooling) -> Cooling:
        for part in self._run.parts:
            if relaxation := self._generation.relaxation(part):
                cooling.lean(part.crew, relaxation.held)
        return cooling

    def _auto(self) -> None:
        run, cooling, reheats = self._run, None, cycle(REHEATS)
        rich = bool(run.machine.form.outline.omitted)
        solution = self._begun() if rich or all(roster.legal for roster in run.best.bare) else None
        exhaust(run, self._backend)
        if rich and run.going():
            cooling = Cooling(run, solution, self._improver)
            with run.limited(COVERING_SHARE * run.seconds_left, math.inf):
                cooling.cycle(FIRST_CYCLE)

        def anneal() -> None:
            nonlocal cooling
            cooling = cooling or Cooling(run, None, self._improver)
            self._leaning(cooling).cycle(run.iterations_left, first=next(reheats))

        if run.going() and not rich:
            respond(run, self._networks)
        if run.going():
            self._generation.search("settle")
        self._take_turns([_Turns(self._reoptimise, 1), _Turns(anneal, 1 if rich else 0.5)])

    def _take_turns(self, methods: list[_Turns]) -> None:
        """Turns get longer as the run does. A method gets more of them while it gains faster than the other."""
        run = self._run
        while run.going():
            method = min(methods, key=lambda each: each.spent / each.weight)
            length = sum(each.spent for each in methods) / 2
            seconds, iterations = max(length, run.seconds / 10, SHORTEST_TURN), max(int(length), FIRST_CYCLE)
            before, began = self._standing(), run.seconds if run.timed else run.iteration
            with run.limited(math.inf if 1.5 * seconds > run.seconds_left else seconds, math.inf if run.timed else iterations):
                method.take()
            spent = max((run.seconds if run.timed else run.iteration) - began, 1e-3)
            gained = [old - new for old, new in zip(before, self._standing(), strict=True)]
            method.spent, method.rate = method.spent + spent, math.inf if gained[0] else gained[1] / spent
            if method.rate > max(other.rate for other in methods if other is not method):
                method.weight = min(2 * method.weight, 1)
            elif method is not methods[0] or methods[1].rate:
                method.weight = max(method.weight / 2, LEAST_WEIGHT)

    def _standing(self) -> tuple[int, int]:
        return sum(not roster.legal for roster in self._run.best.rosters), self._run.best.cost()
