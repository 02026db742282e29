"""Annealing in cycles, each longer than the last and each ending in crew improve iterations.

A short cycle covers the work within seconds, and the long ones bring the cost down. The last is
stretched or squeezed to end with the run. Temperatures come from the rises in cost that moves offer,
so nothing here depends on the units of the rules' costs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from generator.anneal import Annealed, anneal
from optimizer.crew_improve import CrewImprove
from optimizer.parts import Batch, Part, deal
from optimizer.run import Run
from optimizer.solution import Solution

BATCH_CREW = 40
MOVES_PER_CREW = 4000
DEALS_IN_AN_ITERATION = 4
FIRST_CYCLE = 4
GROWTH = 5

HOT = 0.25
"""The first temperature, as a share of the median rise."""
COLD = 0.12
"""The last temperature, as a share of the smallest common rise."""
DRAFTING = 0.5
"""The share of the cooling in which people with no legal roster may hold tasks."""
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


def cool_repeatedly(run: Run, solution: Solution, improver: CrewImprove | None) -> None:
    """Search until the run stops, from a solution that may hold drafts."""
    length, pace = FIRST_CYCLE, 0.0
    while run.going():
        # If the next cycle would not fit after this one, this one takes all that is left.
        both = length * (1 + GROWTH / 2)
        last = both > run.iterations_left or both * pace > run.seconds_left
        iterations = run.iterations_left if last else length
        cycle = _Cycle(run, run.iteration, run.seconds, iterations, max(run.seconds_left, 1e-3))
        share = 1 - max(POLISH, 1 / max(iterations, 2)) if improver else 1
        _cool(run, solution, cycle, share)
        solution = run.best.copy()
        while improver and run.going() and cycle.done() < 1 - 1e-9:
            improver.iterate(solution)
        pace = (run.seconds - cycle.began) / max(run.iteration - cycle.first_iteration, 1)
        length *= GROWTH


def _cool(run: Run, solution: Solution, cycle: _Cycle, share: float) -> None:
    """Anneal from hot to cold within this share of a cycle."""
    run.phase = "anneal"
    probes = _deal_and_anneal(run, solution, dict.fromkeys(run.parts, 0.0), drafting=True)
    ranges = {part: _temperatures(found) for part, found in probes.items()}
    while run.going() and cycle.done() < share - 1e-9:
        for number in range(DEALS_IN_AN_ITERATION):
            cooled = min(cycle.done((number + 1) / DEALS_IN_AN_ITERATION) / share, 1)
            temperatures = {part: hot * (cold / hot) ** cooled for part, (hot, cold) in ranges.items()}
            _deal_and_anneal(run, solution, temperatures, drafting=cooled <= DRAFTING)
        run.iteration += 1


def _deal_and_anneal(
    run: Run, solution: Solution, temperatures: dict[Part, float], drafting: bool
) -> dict[Part, list[Annealed]]:
    """Cut each part into new batches, anneal them side by side, and offer the result to the run."""
    jobs = []
    for part in temperatures:
        if not drafting:
            solution.drop_drafts(part)
        crew = [person for person in part.crew if drafting or solution.rosters[person].legal]
        if crew:
            batches = deal(run.graph, [crew], solution.places(part), BATCH_CREW, run.random)
            jobs += [(part, batch, run.seed()) for batch in batches]

    def work(job: tuple[Part, Batch, int]) -> Annealed:
        part, batch, seed = job
        return anneal(
            run.graph,
            batch.crew,
            [solution.rosters[crew] for crew in batch.crew],
            batch.places.tolist(),
            temperature=temperatures[part],
            moves=MOVES_PER_CREW * len(batch.crew),
            seed=seed,
            halt=run.halt,
        )

    found: dict[Part, list[Annealed]] = {}
    for (part, batch, _), annealed in zip(jobs, run.workers.map(work, jobs), strict=True):
        solution.assign_all(batch.crew, annealed.rosters)
        found.setdefault(part, []).append(annealed)
    run.offer(solution, temperatures)
    return found


def _temperatures(probes: list[Annealed]) -> tuple[float, float]:
    """Hot and cold. Open time sets the scale only where trades between people cost nothing."""
    rises = np.concatenate([probe.trade_rises for probe in probes])
    if not len(rises):
        rises = np.concatenate([probe.open_rises for probe in probes])
    small, middle = np.quantile(rises, [0.02, 0.5]) if len(rises) else (1, 1)
    return HOT * float(middle), COLD * float(small)
