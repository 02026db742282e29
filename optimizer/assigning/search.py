"""From a schedule to each person's duties."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from queue import SimpleQueue

import numpy as np

from optimizer.assigning.anonymous import anonymous_model
from optimizer.assigning.duties import legal_duties
from optimizer.assigning.model import Assignment, Terms
from optimizer.assigning.rounding import round_and_branch
from optimizer.backends.base import Backend, Model, Relaxed, Status
from optimizer.backends.choose import open_backend
from optimizer.budget import Budget
from optimizer.linear.formulation import Overdue
from optimizer.linear.program import Found
from optimizer.linear.search import Search
from optimizer.outcome import Stopped
from optimizer.schedule import Chain, Schedule
from optimizer.settings import Settings
from rave.data import Data
from rave.machine import Machine
from rave.program import Program

MOST_DUTIES = 1500
"""With more than this, those with a deadhead are offered only if the anonymous relaxation uses them."""
SEARCH_TIME = 0.9
"""While flights are open, the rest goes to a bound on them."""
NODES_AN_ITERATION = 100


@dataclass(frozen=True)
class Assigned:
    """Each person's duties with their positions. No legal rosters leave fewer than `least_open` flights open."""

    rosters: list[list[tuple[Chain, str]]]
    open: list[int]
    least_open: int
    cost: int
    bound: int | None
    relaxed: tuple[str, ...]
    seconds: float
    iterations: int
    stopped: Stopped | None


def assign(
    schedule: Schedule,
    program: Program,
    terms: Terms,
    settings: Settings,
    on_progress: Callable[[Assigned], None] = lambda now: None,
    should_stop: Callable[[], bool] | None = None,
) -> Assigned:
    Machine(program, Data(schedule.source))  # The clock does not count a build of the rules.
    assigner = _Assigner(schedule, program, terms, settings, on_progress, should_stop)
    with closing(open_backend(settings.solver)) as backend, closing(assigner.workers), suppress(Overdue):
        assigner.run(backend)
    return assigner.outcome()


class _Assigner(Budget):
    """If every duty that could be legal is `_listed`, and the model has them all, it is `_whole`."""

    def __init__(
        self,
        schedule: Schedule,
        program: Program,
        terms: Terms,
        settings: Settings,
        on_progress: Callable[[Assigned], None],
        should_stop: Callable[[], bool] | None,
    ) -> None:
        super().__init__(settings, should_stop)
        self._schedule, self._program, self._terms, self._on_progress = schedule, program, terms, on_progress
        self._state: tuple[Assignment, Search] | None = None
        self._listed, self._whole, self._least_open = True, True, 0
        self._found: SimpleQueue[Found] = SimpleQueue()

    def outcome(self) -> Assigned:
        schedule, run = self._schedule, (self.seconds, self.iteration, self.stopped)
        rosters: list[list[tuple[Chain, str]]] = [[] for _ in schedule.source.crew["id"]]
        if not self._state:
            return Assigned(rosters, np.flatnonzero(schedule.need_of >= 0).tolist(), 0, 0, None, (), *run)
        (model, search), tasks = self._state, self._state[0].data.tasks
        for crew, roster in search.rosters.items():
            places = ((tasks["activity"][task], int(tasks["position"][task])) for task in roster.tasks)
            rosters[crew] = [(model.duties[row], model.data.texts[position]) for row, position in places]
        left_open = [flight for flight, own in model.left_open.items() if search.x[own] > 0.5]
        omitted = (rule.name for rule, check in self._program.checks if check in model.formulation.omitted)
        bound = min(search.bound, search.cost) if self._whole else None
        return Assigned(rosters, left_open, self._least_open, search.cost, bound, tuple(dict.fromkeys(omitted)), *run)

    def watch(self) -> None:
        while self._state and not self._found.empty():
            self._state[1].merge(self._found.get())
        super().watch()

    def report(self) -> None:
        self._on_progress(self.outcome())
        super().report()

    def run(self, backend: Backend) -> None:
        ((model, everything),) = self.workers.map(self._build, [backend])
        search = Search(self, model.formulation, backend, lambda search: None)
        self._state = model, search
        self.report()
        with self.limited(SEARCH_TIME * self.seconds_left, math.inf):
            self._improve(search)
            cut_short = self.overdue
        if self.outcome().open and self._listed and not self.halt.is_set():
            relaxed, columns = everything or (search.program.model, list(model.left_open.values()))
            counting = replace(relaxed, cost=np.isin(np.arange(len(relaxed.cost)), columns).astype(float))
            (found,) = self.workers.map(lambda each: self._relaxed(backend, each), [counting])
            self._least_open = math.ceil(found.objective - 1e-4) if found.status is Status.OPTIMAL else 0
        if self._terms.method == "auto":
            self._improve(search)
        elif cut_short:
            self.stop("time limit")
        if search.cost <= search.bound and self._whole:
            self.stopped = "optimal"
        self.going()

    def _improve(self, search: Search) -> None:
        if self._terms.method == "auto":
            self.stream(lambda: search.next_job() if self.going() else None)
            return
        limits = self.limits(int(min(NODES_AN_ITERATION * self.iterations_left, 10**9)))
        self.workers.map(lambda program: round_and_branch(program, limits, self._found.put), [search.program])
        self.watch()

    def _build(self, backend: Backend) -> tuple[Assignment, tuple[Model, Sequence[int]] | None]:
        """With the anonymous model and its open flights, if the other does not have every duty."""

        def give_way() -> None:
            if self.overdue:
                raise Overdue

        schedule, program, terms, everything = self._schedule, self._program, self._terms, None
        deadheads = terms.positioning == "flights" and terms.deadhead_seats != 0
        duties, self._listed = legal_duties(schedule, program, deadheads, give_way)
        self._whole = self._listed
        if len(duties) > MOST_DUTIES and any(node % 2 for duty in duties for node in duty):
            model, of_column, left_open = anonymous_model(schedule, program, duties, terms)
            shares = self._relaxed(backend, model).x
            used = {row for row, share in zip(of_column, shares.tolist(), strict=False) if share > 1e-6}
            duties = [
                duty for row, duty in enumerate(duties) if row in used or len(duty) == 1 or not any(n % 2 for n in duty)
            ]
            self._whole, everything = False, (model, left_open)
        return Assignment(schedule, program, duties, terms, lambda: self.overdue), everything

    def _relaxed(self, backend: Backend, model: Model) -> Relaxed:
        with closing(backend.relax(model, interior=True)) as relaxation:
            return relaxation.solve(self.limits(0))
