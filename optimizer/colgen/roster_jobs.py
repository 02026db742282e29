"""The jobs that go from a component's duals to rosters. `scheduler.py` says how a job is run."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from optimizer.colgen.adaptive import Choice
from optimizer.colgen.bound_jobs import LATER_ROUNDS, add_cut
from optimizer.colgen.lagrangian import RelaxedMaster, relax
from optimizer.colgen.lns import Reoptimised, reoptimise
from optimizer.colgen.open_work import SOME_OPEN, Trial
from optimizer.colgen.pricing_context import PricingContext
from optimizer.colgen.progress import ComponentProgress
from optimizer.colgen.sweeps import Swept, sweep
from optimizer.core.run import Run
from optimizer.core.solution import Solution

# The most dives for one choice of open work, while they leave more than that open.
TRIAL_DIVES = 2
# The most that sweeps wait after failing, in multiples of their own work.
LONGEST_WAIT = 8
# What a dive costs in Python, outside the kernels that count their own work.
DIVE_OVERHEAD = 200_000


class DiveJob:
    """Dive in the neighbourhood that was chosen or, with no choice, in the whole component.

    `current` is the solution that the search moves about. It takes any result that is no worse. After the first dive,
    one on the whole component is a restart, and it takes that result even if it is worse.
    """

    _found: Reoptimised

    def __init__(self, run: Run, progress: ComponentProgress, current: Solution, choice: Choice | None) -> None:
        self._run = run
        self._progress = progress
        self._current = current
        self._choice = choice
        self._master = progress.master
        self._start = current.copy()
        self._random = np.random.default_rng(run.seed())
        self._restarts_before = progress.dives.restarts
        self._is_restart = progress.dives.one_has_ended and not choice
        progress.dives.begun += 1

    def work(self, context: PricingContext) -> float:
        operator = self._choice.operator if self._choice else None
        self._found = self._run.workers.call(reoptimise, self._master, self._start, operator, context, self._random)
        return self._found.work + DIVE_OVERHEAD

    def merge(self) -> None:
        progress = self._progress
        dives = progress.dives
        before = self._current.standing(progress.component)
        progress.pool.add(self._found.rosters)
        if self._found.rosters:
            self._adopt()
            if self._is_restart:
                dives.restarts += 1
        improved = self._current.standing(progress.component) < before
        progress.best_seen = self._run.best.standing(progress.component)
        dives.one_has_ended = True
        if improved or not self._choice:
            dives.improved_at = progress.work

        work = self._found.work + DIVE_OVERHEAD
        if self._choice and dives.chooser:
            dives.chooser.learn(self._choice, work, improved, self._found.was_fruitless)
        else:
            dives.whole_dive_work = work

    def _adopt(self) -> None:
        """Put the new rosters into the solution. What other jobs have changed meanwhile is kept too, if it fits."""
        component = self._progress.component
        changed = {crew: roster for crew, roster in self._found.rosters.items() if roster != self._start.rosters[crew]}
        # After another job's restart, this result may still beat the run's best, but it must not undo that restart.
        is_outdated = self._restarts_before != self._progress.dives.restarts
        bases = [self._start] if self._is_restart or is_outdated else [self._current, self._start]
        for base in bases:
            trial = base.copy()
            trial.assign_all(list(changed), list(changed.values()))
            if not trial.master_rows.fits(component.tasks, trial.missing[component.tasks]):
                continue
            self._run.offer(trial, [component])
            is_no_worse = trial.standing(component) <= self._current.standing(component)
            if self._is_restart or (is_no_worse and not is_outdated):
                self._current.take(trial, component)


class TrialJob:
    """Find duals for a choice of open work, and dive. If that does better, the search goes on from there.

    With less to cover, a resource that was scarce gets cheap, and a dive would use it all up before the last people
    have rosters. So this dive keeps the prices of the root until near its end.
    """

    _found: RelaxedMaster

    def __init__(self, run: Run, progress: ComponentProgress, current: Solution, trial: Trial) -> None:
        assert progress.bound.root
        self._run = run
        self._progress = progress
        self._current = current
        self._trial = trial
        self._root = progress.bound.root
        self._dived = current.copy()
        self._random = np.random.default_rng(run.seed())
        self._dive_work = 0.0
        self._work = 0.0
        progress.bound.is_running = True
        progress.dives.begun += 1

    def work(self, context: PricingContext) -> float:
        left_open, root = self._trial.left_open, self._root.bundle
        bundle = root.with_need(root.need - left_open, self._trial.markup, int(self._random.integers(2**63)))
        relaxing = partial(relax, from_nothing=True, left_open=left_open)
        self._found = self._run.workers.call(relaxing, bundle, context, LATER_ROUNDS, 0)
        self._work = self._found.work
        if self._trial.markup == 1:
            self._dive(context)
        return self._work

    def _dive(self, context: PricingContext) -> None:
        component = self._progress.component
        left_open = self._trial.left_open
        least = self._found.cut.at(left_open) if self._found.cut else -math.inf
        is_coverable = self._found.open_places(self._dived.master_rows).sum() < SOME_OPEN
        thrifty = replace(self._root, left_open=left_open, holds_prices=True)
        for _ in range(TRIAL_DIVES if is_coverable else 1):
            standing = self._dived.standing(component)
            if not standing.unrostered and least >= standing.cost:
                return
            found = self._run.workers.call(reoptimise, thrifty, self._dived, None, context, self._random)
            self._dive_work = found.work + DIVE_OVERHEAD
            self._work += self._dive_work
            dived = self._dived.copy()
            dived.assign_all(list(found.rosters), list(found.rosters.values()))
            if dived.standing(component) < standing:
                self._dived = dived
            if (dived.missing <= left_open)[component.tasks].all() or context.overdue():
                return

    def merge(self) -> None:
        progress = self._progress
        dives = progress.dives
        progress.bound.is_running = False
        if dives.one_has_ended:
            progress.bound.trial_work += self._work
        dives.one_has_ended = True
        dives.whole_dive_work = self._dive_work or dives.whole_dive_work
        add_cut(self._run, progress, self._found.cut)

        if _go_on_from(self._dived, self._run, progress, self._current):
            progress.bound.master = self._found


class SweepJob:
    """Make sweeps over the whole component. The more of them fail, the longer the next has to wait."""

    _found: Swept

    def __init__(self, run: Run, progress: ComponentProgress, current: Solution) -> None:
        self._run = run
        self._progress = progress
        self._current = current
        self._master = progress.master
        self._start = current.copy()
        self._random = np.random.default_rng(run.seed())
        progress.sweeps.begun += 1
        progress.sweeps.running += 1

    def work(self, context: PricingContext) -> float:
        component = self._progress.component
        self._found = self._run.workers.call(sweep, self._master, self._start, component, context, self._random)
        return self._found.work

    def merge(self) -> None:
        progress = self._progress
        sweeps = progress.sweeps
        progress.pool.add(self._found.rosters)
        self._start.assign_all(list(self._found.rosters), list(self._found.rosters.values()))
        improved = _go_on_from(self._start, self._run, progress, self._current)
        sweeps.running -= 1
        sweeps.failures = 0 if improved else sweeps.failures + 1
        sweeps.due_at = progress.work + self._found.work * min(sweeps.failures, LONGEST_WAIT)


def _go_on_from(found: Solution, run: Run, progress: ComponentProgress, current: Solution) -> bool:
    """Make what was found for a whole component the current solution, if it is better. Says whether it was."""
    component = progress.component
    if not found.standing(component) < current.standing(component):
        return False
    run.offer(found, [component])
    current.take(found, component)
    progress.best_seen = run.best.standing(component)
    progress.dives.restarts += 1
    progress.dives.restarted_at = progress.dives.improved_at = progress.work
    return True
