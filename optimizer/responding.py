"""A quick solution from pricing alone: each person in turn takes the roster that is best, given everyone else's."""

from __future__ import annotations

import numpy as np

from generator.evaluate import evaluate
from generator.networks import Built
from generator.roster import Roster
from optimizer.networks import Networks
from optimizer.relaxation import Tools
from optimizer.run import Run
from optimizer.solution import Solution

SWEEPS = 3
PERSISTENCE = (1, 4, 16, 64)
"""Times the usual effort, for someone who has no legal roster yet."""


def respond(run: Run, networks: Networks) -> None:
    """Only where there may be a surplus. Elsewhere the first people would take what the last need."""
    solution = run.best.copy()
    if not solution.cover.allows_surplus:
        return
    tools = Tools(run.graph, run.halt, run.settings.pricing)
    for part in run.parts:
        built = networks.of(part.crew)
        run.phase = "construct"
        for _ in range(SWEEPS if built else 0):
            for crew, own in zip(part.crew, built or (), strict=True):
                run.watch()
                if not run.overdue and (found := _best_for(solution, crew, own, tools)):
                    solution.assign(crew, found)
            run.offer(solution, [part])


def _best_for(solution: Solution, crew: int, built: Built, tools: Tools) -> Roster | None:
    old, prices = solution.rosters[crew], solution.prices(crew).astype(float)
    limit = old.cost - prices[list(old.tasks)].sum() - 0.5 if old.legal else np.inf
    for factor in PERSISTENCE[: 1 if old.legal else None]:
        found = tools.pricer.price(
            built.network,
            crew,
            prices,
            method=tools.method,
            effort=tools.effort * factor,
            oracle=bool(built.relaxed),
            bounded=built.bounded,
            limit=limit,
        )
        roster = evaluate(tools.graph, crew, found.rosters[0]) if found.rosters else None
        if roster and roster.legal:
            return roster
    return None
