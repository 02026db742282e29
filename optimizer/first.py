"""A first legal roster for people whose fixed activities alone fall short of some minimum."""

from __future__ import annotations

import numpy as np

from generator.beam import beam_search
from generator.roster import Roster
from optimizer.parts import Part
from optimizer.run import Run
from optimizer.solution import Solution

ATTEMPTS = ((64, 0.0), (64, 1.0), (256, 4.0), (512, 1.0), (1024, 16.0))
"""The width of each beam, and how strongly it is drawn to work for its own sake."""


def first_rosters(run: Run, solution: Solution, part: Part) -> None:
    """Roster them one by one, each where the cover wants them most if that can be made legal."""
    for crew in part.crew:
        if not solution.rosters[crew].legal and (found := _search(run, solution, part, crew)):
            solution.assign(crew, found)
    run.offer(solution, [part])


def _search(run: Run, solution: Solution, part: Part, crew: int) -> Roster | None:
    """The machine does not say what a roster lacks, but most minimums want more work."""
    allowed = [*solution.available(part.tasks).tolist(), *solution.rosters[crew].tasks]
    tasks, prices = run.machine.data.tasks, solution.prices(crew).astype(float)
    minutes = (tasks["end"] - tasks["start"])[: len(prices)]
    scale = max(np.abs(prices).mean(), 1)
    for width, pull in ATTEMPTS:
        run.watch()
        if run.halt.is_set():
            break
        lure = scale * pull * minutes / max(minutes.mean(), 1)
        if found := beam_search(run.graph, crew, allowed, prices + lure, width=width, seed=run.seed(), halt=run.halt):
            return found
    return None
