"""One step of large neighbourhood search: open part of a component's solution, and dive with all the rest held fixed.

The neighbourhood becomes a small bundle, whose needs are what everyone else leaves open and whose branching decisions
hold the fixed part. It starts from the duals of the whole component, so a few rounds of pricing are enough.

For the method, see P. Shaw, "Using constraint programming and local search methods to solve vehicle routing problems",
Principles and Practice of Constraint Programming, 1998.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from generator.base.roster import Roster
from generator.graph.path_graph import Graph
from generator.master.branching import apply_decisions
from generator.master.roster_bundle import RosterBundle
from optimizer.colgen.adaptive import SizedOperator
from optimizer.colgen.diving import BARRED, FREE, REQUIRED, DiveStyle, dive
from optimizer.colgen.initial_bundles import empty_bundle
from optimizer.colgen.lagrangian import RelaxedMaster, usual_step
from optimizer.colgen.neighbourhoods import Neighbourhood, Situation
from optimizer.colgen.pricing_context import PricingContext
from optimizer.core.solution import Solution
from rave.plan.data import Column

# These were found by trial. See `DiveStyle` for the first two.
PACE = 0.2
BACKTRACKING = 1.0
# So that no two dives go alike, each has its pace and its step multiplied by a power of two from these ranges.
PACE_POWERS = (-1.5, 0.5)
STEP_POWERS = (-1.5, 1.0)
# The fraction of dives for which a solution of equal cost will do, so that the search moves along a plateau.
ACCEPTING_EQUAL = 0.25


@dataclass(frozen=True)
class Reoptimised:
    rosters: dict[int, Roster]
    """By crew member. It is empty if nothing was found."""
    was_fruitless: bool
    """The first duals showed that there was nothing to gain."""
    work: int


def reoptimise(
    master: RelaxedMaster,
    solution: Solution,
    operator: SizedOperator | None,
    context: PricingContext,
    random: np.random.Generator,
) -> Reoptimised:
    """Dive in a neighbourhood from this operator. With none, dive on the whole component and take whatever comes."""
    began = context.work
    situation = situation_of(master, solution, context.graph)
    if operator:
        opened = operator.destroy(situation, operator.fraction, random)
    else:
        opened = situation.opening(situation.everyone, situation.every_task)
    # What the master leaves open stays so in a neighbourhood, as far as the solution does too.
    kept_open = np.minimum(master.left_open, solution.missing.clip(0)) if operator else master.left_open
    bundle = _Subproblem(master, solution, opened, kept_open, context).bundle(random, vary_step=operator is not None)
    if not bundle:
        return Reoptimised({}, was_fruitless=True, work=context.work - began)

    bundle.axes["is_held"] = master.holds_prices
    crew: list[int] = bundle.crew.tolist()
    cost_to_beat = math.inf
    style = DiveStyle(PACE, backtracking=0, accepts_equal=False)
    if operator:
        pace = PACE * 2 ** random.uniform(*PACE_POWERS)
        style = DiveStyle(pace, BACKTRACKING, accepts_equal=random.random() < ACCEPTING_EQUAL)
        if all(solution.rosters[person].legal for person in crew):
            missing = (solution.missing - kept_open)[bundle.rows_in_play]
            row_cost = solution.master_rows.cost(bundle.rows_in_play, missing)
            cost_to_beat = sum(solution.rosters[person].cost for person in crew) + row_cost

    setting_up = context.work - began
    found = dive(bundle, context, solution.master_rows, random, cost=cost_to_beat, unit=master.unit, style=style)
    rosters = dict(zip(crew, found.rosters, strict=True)) if found.rosters else {}
    return Reoptimised(rosters, found.was_fruitless, setting_up + found.work)


def situation_of(master: RelaxedMaster, solution: Solution, graph: Graph) -> Situation:
    crew: list[int] = master.bundle.crew.tolist()
    has = np.zeros(master.assignment.shape, dtype=bool)
    for person, own in enumerate(crew):
        has[person, list(solution.rosters[own].tasks)] = True
    costs = np.array([solution.rosters[own].cost for own in crew])
    task_duals = master.bundle.duals[solution.master_rows.row_of]
    return Situation(
        regrets=np.nan_to_num(costs - has @ task_duals - master.least_reduced_costs, neginf=0).clip(0),
        has=has,
        fractional=master.assignment,
        starts=graph.machine.data.tasks["start"][: graph.free_count],
        tasks=master.bundle.tasks,
        partners=solution.master_rows.vertical.partners[crew],
        favoured=np.flatnonzero(np.isin(crew, list(graph.objective.favoured))),
    )


class _Subproblem:
    """Makes the bundle of a neighbourhood. A `person` is a place in the root bundle, which is the whole component's."""

    def __init__(
        self,
        master: RelaxedMaster,
        solution: Solution,
        opened: Neighbourhood,
        kept_open: Column,
        context: PricingContext,
    ) -> None:
        self._root = master.bundle
        self._unit = master.unit
        self._rows = solution.master_rows
        self._opened = opened
        self._context = context
        self._people: list[int] = opened.people.tolist()
        self._rosters = [solution.rosters[crew] for crew in self._root.crew.tolist()]
        self._need = solution.without(self._root.crew[opened.people].tolist()) - kept_open

    def bundle(self, random: np.random.Generator, *, vary_step: bool) -> RosterBundle | None:
        """None if nobody in the neighbourhood can be given a roster."""
        root = self._root
        known = {person: self._rosters[person] for person in self._people if self._rosters[person].legal}
        # The root's own columns will do if all its people are here, and each has some that are known to be legal.
        copies_root = len(self._people) == len(root.crew) and not root.relaxed and bool(root.people["count"].all())
        if copies_root:
            people = self._people
        else:
            # Someone for whom no roster can be found would make every level of the dive a dead end, so is left out.
            known |= self._first_rosters([person for person in self._people if person not in known])
            people = sorted(known)
        if not people:
            return None

        seed = int(random.integers(2**63))
        step = usual_step(root, self._unit)
        if copies_root:
            bundle = root.with_need(self._need, 1, seed)
        else:
            bundle = empty_bundle(self._context.graph, root, people, self._need, step, seed)
        bundle.step = step * 2 ** random.uniform(*STEP_POWERS) if vary_step else step
        bundle.decisions[:, :-1] = self._decisions()[np.isin(self._people, people)]
        for place, person in enumerate(people):
            if person in known:
                bundle.add(place, known[person].tasks, known[person].cost)
        apply_decisions(bundle)
        return bundle

    def _first_rosters(self, people: list[int]) -> dict[int, Roster]:
        root = self._root
        has_room = self._rows.has_room(np.arange(self._rows.free_count), self._need)
        duals = np.where(has_room, root.duals[self._rows.row_of], -np.inf)
        found = {}
        for person in people:
            if roster := self._context.best_roster(int(root.crew[person]), root.networks[person], duals):
                found[person] = roster
        return found

    def _decisions(self) -> Column:
        """By person of the neighbourhood and task. Someone who has no legal roster yet may take anything."""
        decisions = np.where(self._opened.required, REQUIRED, np.where(self._opened.open, FREE, BARRED))
        decisions[[not self._rosters[person].legal for person in self._people]] = FREE
        return decisions
