"""What a component that has duals should do next. `scheduler.py` asks, and makes the job."""

from __future__ import annotations

import math
from enum import Enum, auto

from optimizer.colgen.open_work import Trial
from optimizer.colgen.progress import ComponentProgress
from optimizer.colgen.sweeps import suits_sweeps
from optimizer.core.run import Run
from optimizer.core.solution import Solution

# The settings here were found by trial.
# The fraction of a component's work that may go to a better bound, and what must be left of that to begin on one.
BOUND_FRACTION = 0.15
LEAST_BOUND_ROUNDS = 15
# The same fraction for trials of other open work.
TRIAL_FRACTION = 0.35
# The oracle comes in when the bound is within this fraction of the gap of all that it could be without.
NEARLY_FINAL = 0.2

# Sweeps, and a dive, take about the work of so many rounds of pricing.
SWEEP_ROUNDS = 10
DIVE_ROUNDS = 40
# A dive takes more, up to a limit, where the oracle has to take part. That happens far more often in a dive than the
# relaxed master's own rejection rate suggests. It also takes more in proportion where rosters have more tasks.
REJECTION_WEIGHT = 50
MOST_ORACLE_FACTOR = 3
USUAL_ROSTER = 12
# While the gap is over this fraction of the estimate, a first dive may take so many times the usual work.
FAR_OFF = 0.1
FAR_OFF_PATIENCE = 2
# A search restarts when it has gained nothing in the work of so many whole dives, and for half of its life.
RESTART_DIVES = 15


class Step(Enum):
    IMPROVE_BOUND = auto()
    PROVE_FURTHER = auto()
    BOUND_WITH_ORACLE = auto()
    FIRST_DIVE = auto()
    """A dive on the whole component, while there is no result to search around."""
    SWEEPS = auto()
    RESTART = auto()
    NEIGHBOURHOOD = auto()


class StepChooser:
    """It learns the speed of this machine from the jobs that have ended. `current` is the search's own solution."""

    def __init__(self, run: Run, current: Solution) -> None:
        self._run = run
        self._current = current
        self._work = 0.0
        self._seconds = 0.0

    def count(self, work: float, seconds: float) -> None:
        self._work += work
        self._seconds += seconds

    def first_step(self, progress: ComponentProgress, must_dive: bool) -> Step | Trial | None:
        """How to get the first rosters from the duals. With None, it either waits for sweeps or does without."""
        if not must_dive and not progress.sweeps.begun and self._sweeps_are_due(progress):
            return Step.SWEEPS
        if progress.sweeps.running and progress.sweeps.running == progress.sweeps.begun:
            return None  # what the first of them finds tells whether a dive is needed
        if must_dive or self._is_worth_a_dive(progress):
            trial = None if progress.bound.is_running else progress.open_work.first_trial()
            return trial or Step.FIRST_DIVE
        # Let the solution that there is stand for the first dive's.
        progress.dives.begun = 1
        progress.dives.one_has_ended = True
        return None

    def later_step(self, progress: ComponentProgress) -> Step | Trial:
        dives = progress.dives
        if not dives.begun:
            return Step.SWEEPS
        if not dives.one_has_ended:
            if dives.begun < 2 or self._current.standing(progress.component).unrostered:
                return Step.FIRST_DIVE
        elif trial := self._next_trial(progress):
            return trial
        elif step := self.step_for_the_bound(progress):
            work_for_the_bound = BOUND_FRACTION * progress.work - progress.bound.extra_work
            if progress.master.cut_short or LEAST_BOUND_ROUNDS * progress.master.round_work < work_for_the_bound:
                return step

        if self._sweeps_are_due(progress) and not progress.sweeps.running:
            return Step.SWEEPS
        work_without_gain = progress.work - dives.improved_at
        if work_without_gain > max(RESTART_DIVES * dives.whole_dive_work, dives.improved_at - dives.restarted_at):
            return Step.RESTART
        return Step.NEIGHBOURHOOD

    def step_for_the_bound(self, progress: ComponentProgress) -> Step | None:
        """None if the bound cannot rise, is being worked on, or would take longer than there is."""
        master = progress.master
        if progress.bound.is_running or LEAST_BOUND_ROUNDS * master.round_work > 2 * self.affordable_work():
            return None
        is_nearly_final = master.is_final or master.shortfall < NEARLY_FINAL * self.gap(progress)
        if master.rejection_rate and not progress.bound.oracle_tried and is_nearly_final:
            return Step.BOUND_WITH_ORACLE
        if master.is_final:
            return None
        return Step.PROVE_FURTHER if master.wants_more_proof else Step.IMPROVE_BOUND

    def gap(self, progress: ComponentProgress) -> float:
        bound = self._run.bounds.get(progress.component, progress.master.estimate)
        return max(self._run.best.standing(progress.component).cost - bound, progress.master.unit)

    def affordable_work(self) -> float:
        """The work that one thread can do in half the time that is left."""
        if not self._run.timed:
            return math.inf
        return self._run.seconds_left * self._work / max(self._seconds, 1e-3) / 2

    def dive_work(self, progress: ComponentProgress) -> float:
        """About what a dive on the whole component would take."""
        master = progress.master
        oracle_factor = min(1 + REJECTION_WEIGHT * master.rejection_rate, MOST_ORACLE_FACTOR)
        length_factor = max(master.assignments / len(progress.crew) / USUAL_ROSTER, 1)
        return DIVE_ROUNDS * master.round_work * oracle_factor * length_factor

    def _is_worth_a_dive(self, progress: ComponentProgress) -> bool:
        """A dive that has to hurry does worse than neighbourhoods of a solution, if everyone has a roster in it."""
        if self._current.standing(progress.component).unrostered:
            return True
        is_far_off = self.gap(progress) > FAR_OFF * abs(progress.master.estimate)
        return self.dive_work(progress) <= self.affordable_work() * (FAR_OFF_PATIENCE if is_far_off else 1)

    def _next_trial(self, progress: ComponentProgress) -> Trial | None:
        bound = self._run.bounds.get(progress.component)
        if bound is None or progress.bound.is_running or progress.bound.trial_work > TRIAL_FRACTION * progress.work:
            return None
        if self.dive_work(progress) > self.affordable_work():
            return None
        return progress.open_work.next_trial(self._run.best.standing(progress.component).cost, bound)

    def _sweeps_are_due(self, progress: ComponentProgress) -> bool:
        if self._run.graph.objective.is_an_award or not suits_sweeps(self._run.graph.master_rows, progress.component):
            return False
        is_affordable = SWEEP_ROUNDS * progress.master.round_work <= self.affordable_work()
        return not progress.sweeps.begun or (is_affordable and progress.work >= progress.sweeps.due_at)
