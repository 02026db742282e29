"""Awarding a score in strict order (Kohl and Karisch, section 4.3).

First the work is covered as well as it can be. Then each person in turn gets the most that they can, while those
before them keep their scores, though not their rosters. Last the costs are lowered. Each stage is a search with an
aim of its own.
"""

from __future__ import annotations

import math

import numpy as np

from generator.aim import Aim
from optimizer.alone import alone
from optimizer.backends.base import Backend
from optimizer.methods import Methods
from optimizer.networks import Networks
from optimizer.parts import Part
from optimizer.run import Run
from rave.errors import DataError
from rave.evaluate import Fault, Roster
from rave.program import Award
from rave.types import MAX_COST

COVERING_TIME, LOWERING_TIME = 0.2, 0.05
"""The most of the time that goes to the first stage, and the least that is left for the last."""
GREED = 3
"""A person's stage may take so many times an equal share of the time that is left. Most end far sooner."""


def award(run: Run, backend: Backend, networks: Networks) -> dict[int, int]:
    """Returns the most that each person could have had, where that was proven."""
    assert run.machine.program.award
    return _Awarding(run, backend, networks, run.machine.program.award).run()


class _Awarding:
    def __init__(self, run: Run, backend: Backend, networks: Networks, rule: Award) -> None:
        self._run, self._backend, self._networks = run, backend, networks
        self._tally = run.machine.program.tallied[rule.score.value]
        facts, cover = run.machine.interpreter.facts, run.graph.cover
        try:
            keys = [Roster(facts, crew, []).value(rule.key, {}) for crew in range(run.graph.crew_count)]
            self._covering = not Roster(facts, None, []).value(rule.ahead, {})
        except Fault as fault:
            raise DataError(f"{rule.key.span}: the order of the award meets {fault}") from None
        self._order = sorted(range(len(keys)), key=keys.__getitem__)
        self._unit = int(np.gcd.reduce(np.concatenate([cover.open_cost, cover.surplus_cost]))) or 1
        self._heaviest = MAX_COST // max(
            int(abs(cover.open_cost).max(initial=1)), int(abs(cover.surplus_cost).max(initial=1)), 1
        )
        self._floors: dict[int, int] = {}

    def run(self) -> dict[int, int]:
        run, most = self._run, {}
        part_of = {crew: part for part in run.all_parts for crew in part.crew}
        with run.pursuing(self._aim(0, int(self._covering)), run.all_parts, COVERING_TIME * run.seconds_left):
            self._search()
        kept = LOWERING_TIME * run.seconds_left if run.timed else 0
        for place, crew in enumerate(self._order):
            share = min(GREED / (len(self._order) - place), 0.7)
            if crew not in part_of:
                most[crew] = self._score(crew)
            elif (
                not run.stopped
                and (found := self._favour(crew, part_of[crew], share * (run.seconds_left - kept))) is not None
            ):
                most[crew] = found
            if run.best.rosters[crew].legal:
                self._floors[crew] = self._score(crew)
        self._lower_costs()
        return {crew: value for crew, value in most.items() if value >= self._score(crew)}

    def _aim(self, cost_weight: int, cover_weight: int, *favoured: int) -> Aim:
        return Aim(cost_weight, cover_weight, self._tally, frozenset(favoured), dict(self._floors))

    def _search(self) -> None:
        if self._run.going():
            Methods(self._run, self._backend, self._networks).run(self._run.settings.methods)

    def _score(self, crew: int) -> int:
        return self._run.machine.tallies(crew, self._run.best.rosters[crew].tasks)[self._tally]

    def _outweighing(self, amount: int) -> int:
        """The weight at which any rise in the cost of the rows is worse than a gain of this."""
        return min(amount // self._unit + 1, max(self._heaviest, 1)) if self._covering else 0

    def _favour(self, crew: int, part: Part, seconds: float) -> int | None:
        run, score, before = self._run, self._score(crew), self._run.best
        with run.pursuing(self._aim(0, 1, crew), [], seconds):
            built = self._networks.of(part.crew)
            most = alone(run.graph, crew, built[part.crew.index(crew)], run.halt).most if built else None
        if most == score and before.rosters[crew].legal:
            return most

        aim = self._aim(0, self._outweighing(2**31 if most is None else max(most - score, 0)), crew)
        with run.pursuing(aim, [part], seconds):
            rows = run.best.score(part).cost + score
            if most is not None:
                run.prove(part, rows - most, frozenset())
            self._search()

            # Where the cover has changed, the first bound was none.
            unchanged = run.best.score(part) == (0, rows - self._score(crew))
            if unchanged and (part in run.bounds or not run.parts):
                return rows - run.bounds[part] if run.parts else self._score(crew)
        return most

    def _lower_costs(self) -> None:
        run, before = self._run, self._run.best
        rows, own = before.plain_costs()
        weight = self._outweighing(2 * sum(abs(roster.cost) for roster in before.rosters) + abs(own)) or 1
        for _ in range(3):
            with run.pursuing(self._aim(1, weight), run.all_parts, math.inf):
                self._search()
                ended = run.stopped
            if not self._covering or run.best.plain_costs()[0] <= rows:
                break
            run.replace(before)
            weight = min(weight * 100, max(self._heaviest, 1))
        run.stopped = run.stopped or ("finished" if ended == "optimal" else ended)
