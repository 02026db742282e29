"""Column generation for the whole plan: which job of which component goes to the next free thread.

Each component first gets duals and a bound, and then one dive. After that, `_next_step` chooses among the kinds of
`Step`, and the threads go to the components that have had least work for the gap that they have left.
"""

from __future__ import annotations

import logging
import math
import time
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Literal

from generator.master.roster_bundle import RosterBundle
from optimizer.colgen.adaptive import Choice, OperatorChooser
from optimizer.colgen.column_pool import ColumnPool
from optimizer.colgen.jobs import DiveJob, PoolJob, ProofJob, RelaxJob, SweepJob, TrialJob
from optimizer.colgen.lagrangian import RelaxedMaster
from optimizer.colgen.network_cache import NetworkCache
from optimizer.colgen.open_work import OpenWork, Trial
from optimizer.colgen.pricing_context import PricingContext
from optimizer.colgen.progress import ComponentProgress
from optimizer.colgen.sweeps import suits_sweeps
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
LATER_RELAXING_TIME = 0.8
# The fraction of a component's work that may go to a better bound, and what must be left of that to begin on one.
BOUND_FRACTION = 0.15
LEAST_BOUND_ROUNDS = 15
NEARLY_FINAL = 0.2  # of the gap
# The same for trials of other open work.
TRIAL_FRACTION = 0.35
# A dive takes about the work of so many rounds of pricing. It takes more, up to a limit, where the oracle has to take
# part, and that happens far more often in a dive than the relaxed master's own rejection rate suggests.
DIVE_ROUNDS = 40
REJECTION_WEIGHT = 50
USUAL_ROSTER = 12  # tasks. A dive takes longer in proportion where rosters are longer
SWEEP_ROUNDS = 10  # the same for sweeps
MOST_ORACLE_FACTOR = 3
# While the gap is over this fraction of the estimate, a first dive may take so many times the usual work.
FAR_OFF = 0.1
FAR_OFF_PATIENCE = 2
# A search restarts when it has gained nothing in the work of so many whole dives, and for half of its life.
RESTART_DIVES = 15
JOBS_IN_AN_ITERATION = 4


_AnyJob = PoolJob | RelaxJob | ProofJob | DiveJob | SweepJob | TrialJob


class Step(Enum):
    """What a component that has duals, and has begun its first dive, can do next."""

    IMPROVE_BOUND = auto()
    PROVE_FURTHER = auto()
    BOUND_WITH_ORACLE = auto()
    FIRST_DIVE = auto()
    """Another dive on the whole component, while there is no result to search around."""
    SWEEPS = auto()
    RESTART = auto()
    NEIGHBOURHOOD = auto()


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
        # The work of all jobs so far and their seconds, which together give the speed of this machine.
        self._work = 0.0
        self._seconds = 0.0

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
        if not run.graph.objective.favoured and not run.graph.objective.floors:
            for progress in unstarted:
                if not progress.bound.pooled:
                    return self._hand_over(PoolJob(run, progress), progress, RELAXING_TIME, threads=1)
        if unstarted:
            return self._relax(unstarted[0])
        if goal == "relax":
            return None

        ready = [progress for progress in unfinished if progress.bound.master]
        for progress in ready:
            if progress.dives.begun:
                continue
            if goal != "dive" and not progress.sweeps.begun and self._sweeps_are_due(progress):
                return self._job_for(progress, Step.SWEEPS)
            if progress.sweeps.running:
                continue  # what they find tells whether a dive is needed
            if goal == "dive" or self._is_worth_a_dive(progress):
                trial = None if progress.bound.is_running else progress.open_work.first_trial()
                return self._try(progress, trial) if trial else self._dive(progress, None)
            # Let the solution that there is stand for the first dive's.
            progress.dives.begun = 1
            progress.dives.one_has_ended = True

        would_idle = goal == "settle" and run.timed and not all(each.dives.one_has_ended for each in unfinished)
        if not ready or run.iterations_left <= 0:
            return None
        if goal == "prove":
            for progress in sorted(ready, key=lambda each: each.bound.extra_work / self._gap(each)):
                if step := self._step_for_the_bound(progress):
                    return self._job_for(progress, step)
            would_idle = any(each.bound.is_running for each in ready)
        if would_idle or goal == "reoptimise":
            return self._later_job(min(ready, key=lambda each: each.work / math.sqrt(self._gap(each))))
        return None

    def _next_trial(self, progress: ComponentProgress) -> Trial | None:
        bound = self._run.bounds.get(progress.component)
        if bound is None or progress.bound.is_running or not progress.dives.one_has_ended:
            return None
        has_had_its_share = progress.bound.trial_work > TRIAL_FRACTION * progress.work
        if has_had_its_share or self._dive_work(progress) > self._affordable_work():
            return None
        return progress.open_work.next_trial(self._run.best.standing(progress.component).cost, bound)

    def _later_job(self, progress: ComponentProgress) -> Job:
        if trial := self._next_trial(progress):
            return self._try(progress, trial)
        return self._job_for(progress, self._next_step(progress))

    def _job_for(self, progress: ComponentProgress, step: Step) -> Job:
        match step:
            case Step.PROVE_FURTHER:
                return self._hand_over(ProofJob(self._run, progress), progress, 1, threads=1)
            case Step.IMPROVE_BOUND:
                return self._relax(progress)
            case Step.BOUND_WITH_ORACLE:
                return self._relax(progress, with_oracle=True)
            case Step.FIRST_DIVE:
                return self._dive(progress, None)
            case Step.SWEEPS:
                return self._hand_over(SweepJob(self._run, progress, self._current), progress, DIVING_TIME, threads=1)
            case Step.RESTART:
                progress.dives.restarted_at = progress.dives.improved_at = progress.work
                return self._dive(progress, None)
            case Step.NEIGHBOURHOOD:
                if not progress.dives.chooser:
                    progress.dives.chooser = OperatorChooser(int(progress.master.assignment.sum()))
                choice = progress.dives.chooser.choose(self._dive_work(progress), self._affordable_work() / 2)
                return self._dive(progress, choice)

    def _next_step(self, progress: ComponentProgress) -> Step:
        master = progress.master
        dives = progress.dives
        if not dives.begun:
            return Step.SWEEPS
        if not dives.one_has_ended:
            if dives.begun < 2 or self._current.standing(progress.component).unrostered:
                return Step.FIRST_DIVE
        elif step := self._step_for_the_bound(progress):
            work_for_the_bound = BOUND_FRACTION * progress.work - progress.bound.extra_work
            if master.cut_short or LEAST_BOUND_ROUNDS * master.round_work < work_for_the_bound:
                return step

        if self._sweeps_are_due(progress) and not progress.sweeps.running:
            return Step.SWEEPS
        work_without_gain = progress.work - dives.improved_at
        if work_without_gain > max(RESTART_DIVES * dives.whole_dive_work, dives.improved_at - dives.restarted_at):
            return Step.RESTART
        return Step.NEIGHBOURHOOD

    def _step_for_the_bound(self, progress: ComponentProgress) -> Step | None:
        """The oracle comes in once little of the gap is left to be gained without it."""
        master = progress.master
        if progress.bound.is_running or LEAST_BOUND_ROUNDS * master.round_work > 2 * self._affordable_work():
            return None
        is_nearly_final = master.is_final or master.shortfall < NEARLY_FINAL * self._gap(progress)
        if master.rejection_rate and not progress.bound.oracle_tried and is_nearly_final:
            return Step.BOUND_WITH_ORACLE
        if master.is_final:
            return None
        return Step.PROVE_FURTHER if master.wants_more_proof else Step.IMPROVE_BOUND

    def _sweeps_are_due(self, progress: ComponentProgress) -> bool:
        if not suits_sweeps(self._run.graph.master_rows, progress.component) or not progress.bound.pooled:
            return False
        is_affordable = SWEEP_ROUNDS * progress.master.round_work <= self._affordable_work()
        return not progress.sweeps.begun or (is_affordable and progress.work >= progress.sweeps.due_at)

    def _affordable_work(self) -> float:
        """The work that one thread can do in half the time that is left."""
        if not self._run.timed:
            return math.inf
        return self._run.seconds_left * self._work / max(self._seconds, 1e-3) / 2

    def _dive_work(self, progress: ComponentProgress) -> float:
        """About what a dive on the whole component would take."""
        oracle_factor = min(1 + REJECTION_WEIGHT * progress.master.rejection_rate, MOST_ORACLE_FACTOR)
        length_factor = max(float(progress.master.assignment.sum()) / len(progress.crew) / USUAL_ROSTER, 1)
        return DIVE_ROUNDS * progress.master.round_work * oracle_factor * length_factor

    def _is_worth_a_dive(self, progress: ComponentProgress) -> bool:
        """A dive that has to hurry does worse than neighbourhoods of a solution, if everyone has a roster in it."""
        if self._current.standing(progress.component).unrostered:
            return True
        is_far_off = self._gap(progress) > FAR_OFF * abs(progress.master.estimate)
        return self._dive_work(progress) <= self._affordable_work() * (FAR_OFF_PATIENCE if is_far_off else 1)

    def _gap(self, progress: ComponentProgress) -> float:
        bound = self._run.bounds.get(progress.component, progress.master.estimate)
        return max(self._run.best.standing(progress.component).cost - bound, progress.master.unit)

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
        return self._hand_over(job, progress, 1 if choice else DIVING_TIME, threads=1)

    def _try(self, progress: ComponentProgress, trial: Trial) -> Job:
        return self._hand_over(TrialJob(self._run, progress, self._current, trial), progress, DIVING_TIME, threads=1)

    def _hand_over(self, job: _AnyJob, progress: ComponentProgress, fraction: float, threads: int) -> Job:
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
        self._work += work
        self._seconds += seconds
        if is_counted:
            self._counted_jobs += 1
            if self._counted_jobs % JOBS_IN_AN_ITERATION == 0 and self._run.iterations_left > 0:
                self._run.iteration += 1
        job.merge()
