"""Annealing in cycles, each longer than the last and each ending in crew improve iterations.

A short cycle covers the work within seconds, and the long ones bring the cost down. The last is
stretched or squeezed to end with the run.
"""

from __future__ import annotations

from dataclasses import dataclass

from optimizer.annealing import Annealing
from optimizer.crew_improve import CrewImprove
from optimizer.run import Run
from optimizer.solution import Solution

FIRST_CYCLE = 3
GROWTH = 6
DEALS_IN_AN_ITERATION = 4
POLISH = 0.05
"""The share of a cycle that goes to crew improve."""


@dataclass(frozen=True)
class _Cycle:
    """A cycle ends after so many iterations or so many seconds, whichever comes first."""

    run: Run
    first_iteration: int
    began: float
    iterations: float
    seconds: float

    def done(self, extra_iterations: float = 0) -> float:
        """The share that has passed."""
        worked = (self.run.iteration + extra_iterations - self.first_iteration) / self.iterations
        return max(worked, (self.run.seconds - self.began) / self.seconds)

    def before(self, share: float) -> bool:
        return self.run.going() and self.done() < share - 1e-9


def cool_repeatedly(run: Run, solution: Solution, improver: CrewImprove | None) -> None:
    """Search until the run stops, from a solution that may hold drafts."""
    if not run.going():
        return
    annealing = Annealing(run)
    length, pace = FIRST_CYCLE, 0.0
    while run.going():
        # If there is no room for a much longer cycle after this one, this one takes all that is left.
        both = length * (1 + GROWTH)
        last = both > run.iterations_left or both * pace > run.seconds_left
        iterations = run.iterations_left if last else length
        cycle = _Cycle(run, run.iteration, run.seconds, iterations, max(run.seconds_left, 1e-3))
        share = 1 - max(POLISH, 1 / max(iterations, 2)) if improver else 1

        annealing.calibrate(solution)
        while cycle.before(share):
            for deal in range(1, DEALS_IN_AN_ITERATION + 1):
                annealing.anneal(solution, min(cycle.done(deal / DEALS_IN_AN_ITERATION) / share, 1))
            run.iteration += 1
        solution = run.best.copy()
        while improver and cycle.before(1):
            improver.iterate(solution)

        pace = (run.seconds - cycle.began) / max(run.iteration - cycle.first_iteration, 1)
        length *= GROWTH
