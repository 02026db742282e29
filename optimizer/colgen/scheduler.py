"""Column generation for the whole plan: which job of which component goes to the next free thread.

Each component first gets its pooled relaxation, then duals and a bound, and then rosters from those. After that,
`steps.py` chooses what it does, and the threads go to the components that have had least work for their gaps.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Literal, Protocol

from generator.master.roster_bundle import RosterBundle
from optimizer.colgen.adaptive import Choice, OperatorChooser
from optimizer.colgen.bound_jobs import PoolJob, ProofJob, RelaxJob
from optimizer.colgen.column_pool import ColumnPool
from optimizer.colgen.lagrangian import RelaxedMaster
from optimizer.colgen.network_cache import NetworkCache
from optimizer.colgen.open_work import OpenWork, Trial
from optimizer.colgen.pricing_context import PricingContext
from optimizer.colgen.progress import ComponentProgress
from optimizer.colgen.roster_jobs import DiveJob, SweepJob, TrialJob
from optimizer.colgen.steps import Step, StepChooser
from optimizer.core.budget import Deadline
from optimizer.core.components import Component
from optimizer.core.run import Run
from optimizer.core.solution import Standing
from optimizer.parallel.workers import Job

log = logging.getLogger("linework")

Goal = Literal["relax", "dive", "settle", "reoptimise", "prove"]
"""How far a call of `search` goes.

- `relax`: duals and a bound for each component.
- `dive`: that, and one dive in each.
- `settle`: the same, but a dive that would not fit the time is skipped, and idle threads go on to the last goal.
- `reoptimise`: everything, for as long as the run lets it.
- `prove`: the same, but work on the bound comes first, and it ends if there is none to do.
"""

# The settings from here on were found by trial.
# A component with so many nodes in its networks is worth several threads while there is nothing else for them to do.
SHARED_NODES = 50_000
# The fractions of the time left after which a search for duals, and a dive on a whole component, start to hurry.
RELAXING_TIME = 0.4
DIVING_TIME = 0.6
LATER_RELAXING_TIME = 0.8  # of a slice of the run
JOBS_IN_AN_ITERATION = 4


class _AnyJob(Protocol):
    """A job has three stages. It is made on the calling thread, where it draws its seed and copies what it needs."""

    def work(self, context: PricingContext) -> float:
        """Runs on any thread, changes nothing that is shared, and returns the work that it took."""

    def merge(self) -> None:
        """Runs on the calling thread again, by which time other jobs may have changed the solution."""


class ColumnGeneration:
    """It keeps a current solution of its own, which moves among equals and after a restart may be behind the best."""

    def __init__(self, run: Run, networks: NetworkCache, earlier: RosterBundle | None = None) -> None:
        """`earlier` is from the last stage of an award, whose duals and columns are a good start."""
        self._run = run
        self._networks = networks
        self._earlier = earlier
        self._progress: dict[Component, ComponentProgress] = {}
        self._current = run.best.copy()
        self._counted_jobs = 0
        self._steps = StepChooser(run, self._current)

    def relaxation(self, component: Component) -> RelaxedMaster | None:
        return self._progress[component].bound.master if component in self._progress else None

    def pool(self, component: Component) -> ColumnPool:
        return self._progress[component].pool

    def search(self, goal: Goal) -> None:
        run = self._run
        for component in run.components:
            if component not in self._progress and run.going():
                self._take_on(component)
            if component in self._progress:
                self._catch_up(self._progress[component])
        if run.going():
            run.phase = {"settle": "dive", "prove": "relax"}.get(goal, goal)
            run.stream(partial(self._next_job, goal))
            if goal not in ("reoptimise", "prove"):
                run.iteration += 1
        for progress in self._progress.values():
            if progress.dives.chooser and log.isEnabledFor(logging.DEBUG):
                log.debug("Dives that paid, for %d people: %s", len(progress.crew), progress.dives.chooser.summary())

    def _take_on(self, component: Component) -> None:
        """Build a component's networks, if there is time and room for them."""
        networks = self._networks.of(component.crew)
        if not networks:
            return
        able = {crew: own for crew, own in zip(component.crew, networks, strict=True) if not own.network.empty}
        if able:
            self._progress[component] = ComponentProgress(
                component=component,
                crew=list(able),
                networks=list(able.values()),
                best_seen=Standing(unrostered=len(component.crew) + 1, cost=0),  # worse than any
                pool=ColumnPool(self._run.allowance.columns / self._run.graph.crew_count),
                open_work=OpenWork(self._run.graph.master_rows, component.tasks, self._run.best.without(list(able))),
            )

    def _catch_up(self, progress: ComponentProgress) -> None:
        """Go on from the run's best, if another method has improved it."""
        best = self._run.best.standing(progress.component)
        if best < progress.best_seen:
            self._current.take(self._run.best, progress.component)
            progress.best_seen = best
            progress.dives.improved_at = progress.work

    # What to do next

    def _next_job(self, goal: Goal) -> Job | None:
        run = self._run
        if not run.components:
            run.stop("optimal")
        if run.overdue:
            return None
        unfinished = [self._progress[component] for component in run.components if component in self._progress]
        unstarted = [each for each in unfinished if not each.bound.master and not each.bound.is_running]
        for progress in unstarted:
            if not progress.bound.pooled and not run.graph.objective.is_an_award:
                return self._hand_over(PoolJob(run, progress), progress, RELAXING_TIME)
        if unstarted:
            return self._relax(unstarted[0])
        if goal == "relax":
            return None

        ready = [progress for progress in unfinished if progress.bound.master]
        for progress in ready:
            if not progress.dives.begun and (step := self._steps.first_step(progress, must_dive=goal == "dive")):
                return self._job_for(progress, step)
        if not ready or run.iterations_left <= 0:
            return None

        gap = self._steps.gap
        would_idle = goal == "settle" and run.timed and not all(each.dives.one_has_ended for each in unfinished)
        if goal == "prove":
            for progress in sorted(ready, key=lambda each: each.bound.extra_work / gap(each)):
                if step := self._steps.step_for_the_bound(progress):
                    return self._job_for(progress, step)
            would_idle = any(each.bound.is_running for each in ready)
        if would_idle or goal == "reoptimise":
            progress = min(ready, key=lambda each: each.work / math.sqrt(gap(each)))
            return self._job_for(progress, self._steps.later_step(progress))
        return None

    def _job_for(self, progress: ComponentProgress, step: Step | Trial) -> Job:
        run = self._run
        match step:
            case Trial():
                return self._hand_over(TrialJob(run, progress, self._current, step), progress, DIVING_TIME)
            case Step.PROVE_FURTHER:
                return self._hand_over(ProofJob(run, progress), progress, 1)
            case Step.IMPROVE_BOUND:
                return self._relax(progress)
            case Step.BOUND_WITH_ORACLE:
                return self._relax(progress, with_oracle=True)
            case Step.FIRST_DIVE:
                return self._dive(progress, None)
            case Step.SWEEPS:
                return self._hand_over(SweepJob(run, progress, self._current), progress, DIVING_TIME)
            case Step.RESTART:
                progress.dives.restarted_at = progress.dives.improved_at = progress.work
                return self._dive(progress, None)
            case Step.NEIGHBOURHOOD:
                if not progress.dives.chooser:
                    progress.dives.chooser = OperatorChooser(int(progress.master.assignments))
                most_work = self._steps.affordable_work() / 2
                return self._dive(progress, progress.dives.chooser.choose(self._steps.dive_work(progress), most_work))

    def _threads_for_first_duals(self, progress: ComponentProgress) -> int:
        """A large component's share of the threads. Without a time limit it is one, so that a run can be repeated."""
        nodes = {other: sum(each.network.size for each in other.networks) for other in self._progress.values()}
        if not self._run.timed or nodes[progress] < SHARED_NODES:
            return 1
        workers = self._run.workers
        return min(max(round(workers.count * nodes[progress] / sum(nodes.values())), 1), workers.together)

    # Handing a job to the workers

    def _relax(self, progress: ComponentProgress, with_oracle: bool = False) -> Job:
        threads = 1 if progress.bound.master else self._threads_for_first_duals(progress)
        job = RelaxJob(self._run, progress, self._earlier, with_oracle)
        return self._hand_over(job, progress, LATER_RELAXING_TIME if progress.bound.master else RELAXING_TIME, threads)

    def _dive(self, progress: ComponentProgress, choice: Choice | None) -> Job:
        job = DiveJob(self._run, progress, self._current, choice)
        return self._hand_over(job, progress, 1 if choice else DIVING_TIME)

    def _hand_over(self, job: _AnyJob, progress: ComponentProgress, fraction: float, threads: int = 1) -> Job:
        """The job starts to hurry after this fraction of the time that is left."""
        run = self._run
        deadline = Deadline(fraction * run.seconds_left)
        context = PricingContext(run.graph, run.halt, run.settings.pricing, deadline, threads, run.allowance)
        # The first duals and the first dive make up an iteration of their own, which `search` counts.
        return partial(self._work_on, job, progress, context, is_counted=progress.dives.one_has_ended)

    def _work_on(
        self, job: _AnyJob, progress: ComponentProgress, context: PricingContext, *, is_counted: bool
    ) -> Callable[[], None]:
        """Runs on a worker's thread, and returns what the calling thread is then to do."""
        began = time.monotonic()
        work = job.work(context)
        return partial(self._merge, job, progress, work, time.monotonic() - began, is_counted=is_counted)

    def _merge(
        self, job: _AnyJob, progress: ComponentProgress, work: float, seconds: float, *, is_counted: bool
    ) -> None:
        progress.work += work
        self._steps.count(work, seconds)
        if is_counted:
            self._counted_jobs += 1
            if self._counted_jobs % JOBS_IN_AN_ITERATION == 0 and self._run.iterations_left > 0:
                self._run.iteration += 1
        job.merge()
