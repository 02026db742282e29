"""From duals to whole rosters by sweeps: each person in turn takes their best roster, under a penalty that grows.

A dive decides a few tasks at a time, which is slow where a roster holds a hundred. Here everyone has one whole roster
all along. In their turn, a person is priced with each task worth

    dual + stiffness * (what the task is missing without them - 1/2),   kept within the dual's limits

That is what taking it would save under the penalty (stiffness / 2) * missing^2 beside the duals. After each sweep the
duals move as they do in the method of multipliers, so a task that stays short gets ever more attractive. The stiffness
starts low, where people follow the duals of the linear program, and ends so high that each simply lowers the true cost.

This is the alternating direction method of multipliers, with a person for each block. With whole rosters it is only a
heuristic. See S. Boyd, N. Parikh, E. Chu, B. Peleato and J. Eckstein, "Distributed optimization and statistical
learning via the alternating direction method of multipliers", Foundations and Trends in Machine Learning 3, 2011.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from generator.base.roster import Roster
from generator.graph.master_rows import MasterRows
from optimizer.colgen.lagrangian import RelaxedMaster, usual_step
from optimizer.colgen.pricing_context import PricingContext
from optimizer.core.components import Component
from optimizer.core.solution import Solution

# These were found by trial. The first stiffness is the usual dual step times a power of two from this range.
STIFFNESS_POWERS = (-6.0, -3.5)
GROWTH = 1.07  # from one sweep to the next,
QUICK_GROWTH = 2  # or after a sweep in which nobody changed,
HURRIED_GROWTH = 8  # or when time is short
DUAL_STEP = 0.4  # times the stiffness, for each person that a task is missing
LEAST_GAIN = 1e-3
TURN_WORK = 10_000  # what one person's turn costs in Python


@dataclass(frozen=True)
class Swept:
    rosters: dict[int, Roster]
    """The best that a sweep ended in, by crew member. It is empty if each left a surplus that is not allowed."""
    work: int


def suits_sweeps(rows: MasterRows, component: Component) -> bool:
    """Where no task may have a surplus, dives do better. The sweeps do not know of vertical rules."""
    return bool(rows.spare[component.tasks].any()) and len(component.rows) == len(component.tasks)


def sweep(
    master: RelaxedMaster,
    solution: Solution,
    component: Component,
    context: PricingContext,
    random: np.random.Generator,
) -> Swept:
    sweeper = _Sweeper(master, solution.copy(), context, random)
    rows, tasks = solution.master_rows, component.tasks
    stiffness = usual_step(master.bundle, master.unit) * 2 ** random.uniform(*STIFFNESS_POWERS)
    stiffest = 2 * float(np.max(abs(rows.open_cost[tasks]) + abs(rows.surplus_cost[tasks])))

    best: Solution | None = None
    while not context.halt.is_set():
        is_last = stiffness > stiffest
        changes = sweeper.sweep(math.inf if is_last else stiffness)
        now = sweeper.solution
        if rows.fits(tasks, now.missing[tasks]) and (not best or now.standing(component) < best.standing(component)):
            best = now.copy()
        if is_last:
            break
        stiffness *= HURRIED_GROWTH if context.overdue() else GROWTH if changes else QUICK_GROWTH
    rosters = {crew: best.rosters[crew] for crew in component.crew} if best else {}
    return Swept(rosters, context.work + sweeper.turns * TURN_WORK)


class _Sweeper:
    def __init__(
        self, master: RelaxedMaster, solution: Solution, context: PricingContext, random: np.random.Generator
    ) -> None:
        self.solution = solution
        self.turns = 0
        self._bundle = master.bundle
        self._context = context
        self._random = random
        self._duals = master.bundle.duals.copy()
        self._warm_starts = master.bundle.warm_starts.copy()
        rows = solution.master_rows
        self._most = rows.open_cost.astype(float)
        self._least = np.where(rows.spare, np.minimum(-rows.surplus_cost, self._most), -np.inf)

    def sweep(self, stiffness: float) -> int:
        """Give everyone a turn, move the duals, and return how many changed their rosters."""
        changes = 0
        for person in self._random.permutation(len(self._bundle.crew)).tolist():
            if not self._context.halt.is_set():
                changes += self._take_turn(person, stiffness)
        if stiffness < math.inf:
            self._duals = np.clip(self._duals + DUAL_STEP * stiffness * self.solution.missing, self._least, self._most)
        return changes

    def _take_turn(self, person: int, stiffness: float) -> bool:
        self.turns += 1
        crew = int(self._bundle.crew[person])
        old = self.solution.rosters[crew]
        missing = self.solution.without([crew])
        worth = np.clip(self._duals + stiffness * (missing - 0.5), self._least, self._most)
        worth = worth[self.solution.master_rows.row_of]
        limit = old.cost - worth[list(old.tasks)].sum() - LEAST_GAIN if old.legal else math.inf
        found = self._context.best_roster(crew, self._bundle.networks[person], worth, limit, self._warm_starts[person])
        if found:
            self.solution.assign(crew, found)
        return found is not None
