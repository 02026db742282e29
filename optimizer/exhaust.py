"""Solving a small part outright, by giving the master every roster there is."""

from __future__ import annotations

from generator.depth_first import generate
from generator.roster import Roster
from optimizer.backends.base import Backend
from optimizer.master import Choice, choose
from optimizer.parts import Part
from optimizer.run import Run

MOST_COLUMNS = 1900
"""With those of the cover. This stays within the licence that comes with gurobipy."""

STEPS = 200_000
NODES = 200


def exhaust(run: Run, backend: Backend) -> None:
    """Solve the parts that are small enough, and take those that are proven optimal off the run's list."""
    run.phase = "enumerate"

    def attempt(part: Part) -> Choice | None:
        candidates = _every_roster(run, part)
        if candidates is None:
            return None
        incumbent = [run.best.rosters[crew] for crew in part.crew]
        return choose(part.crew, incumbent, candidates, run.best.missing, run.best.cover, backend, run.limits(NODES))

    solution, unproven = run.best.copy(), []
    for part, choice in zip(run.parts, run.workers.map(attempt, run.parts), strict=True):
        if choice:
            solution.assign_all(part.crew, choice.rosters)
        if not (choice and choice.optimal):
            unproven.append(part)
    run.offer(solution, run.parts)
    run.parts = unproven


def _every_roster(run: Run, part: Part) -> list[list[Roster]] | None:
    """None if there are too many. Someone's fixed tasks alone stand in for their having no roster."""
    room = MOST_COLUMNS - len(part.rows) - 2 * int(run.graph.cover.spare[part.rows].sum()) - len(part.crew)
    found = []
    for crew in part.crew:
        rosters, exhaustive = generate(
            run.graph, crew, part.tasks.tolist(), keep=max(room, 1), steps=STEPS, halt=run.halt
        )
        if not exhaustive:
            return None
        room -= len(rosters)
        found.append([*rosters, run.best.bare[crew]])
    return found
