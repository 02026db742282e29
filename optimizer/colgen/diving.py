"""Diving: from a fractional solution to one roster for each person, by branching and never looking far back.

A branch says that this person has this task. Pricing can keep to that, as it could not to a branch on a whole column.
At each level of a dive:

1. The costs are perturbed in favour of the columns that have most weight already, which makes the solution more nearly
   whole.
2. Many branches are taken at once, on the pairs of a person and a task that have the largest weights.
3. A few rounds of column generation mend what those branches broke. Open time, at its price, keeps the master feasible.

When the estimate passes the cutoff, or a solution is found, the dive may back up a few levels and take the other branch
of one pair. A dive proves nothing: it goes by estimates.

The branch is from D. M. Ryan, "The solution of massive generalized set partitioning problems in aircrew rostering",
Technical Report 889, Cornell University, 1990, section 4. The perturbation is the rapid branching of
R. Borndörfer, U. Schelten, T. Schlechte and S. Weider, "A column generation approach to airline crew scheduling",
Operations Research Proceedings 2005, section 2.3. `optimizer.flights.pairing` does the same for pairings.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from generator.base.roster import Roster
from generator.graph.master_rows import MasterRows
from generator.master.branching import DECISIONS, apply_decisions, candidates, require
from generator.master.roster_bundle import RosterBundle
from generator.master.rounds import perturb
from optimizer.colgen.pricing_context import PricingContext
from rave.plan.data import column

FREE, REQUIRED, BARRED = DECISIONS

# These were found by trial.
# The most rounds of pricing before the first branch, after each one, and after each one when time is short. They stop
# sooner when the estimate's uncertainty is a fraction of the bundle's step.
FIRST_ROUNDS = 30
ROUNDS = 10
HURRIED_ROUNDS = 2
CONVERGED = 0.1
# The least gain that pricing looks for, as a fraction of the step.
TOLERANCE = 0.1
# The perturbation, as a fraction of the bundle's step.
PERTURBATION = 0.1
PERTURBING_ROUNDS = 5
# A weight above this counts as 1.
SURE = 0.99
# Axes that are held are let go when fewer people than this are undecided.
FEW_UNDECIDED = 15
# A person who is branched on is given one more task for every so many of theirs that are fractional.
FRACTIONAL_TASKS_A_BRANCH = 12
HURRIED_PACE = 0.35
TIE_BREAKING = 1.05  # the weights are ranked after being raised at random by up to this factor

# A cost must be lower by a whole unit to be better. The cutoff lies a little above that, as estimates are rough, or
# half a unit above the old cost if an equal one will do.
NEARLY_A_UNIT = 0.9
EQUAL_COST_SLACK = 1.4

BRANCH_WORK = 40_000  # what a level costs in Python
MOST_SAVED_BYTES = 100_000_000  # for the levels that a dive can back up to


@dataclass(frozen=True)
class DiveStyle:
    pace: float
    """The fraction of the undecided people who are branched on at each level."""
    backtracking: float
    """The work that may go to backing up, as a multiple of the work of the first way down."""
    accepts_equal: bool
    """A solution need not be cheaper than the old one."""


@dataclass(frozen=True)
class DiveResult:
    rosters: list[Roster] | None
    was_fruitless: bool
    """The first duals showed that there was nothing to gain."""
    work: int


class _Branch(NamedTuple):
    person: int
    task: int


class _Level(NamedTuple):
    """A bundle as it was before branching, and the first of the branches that were then taken."""

    bundle: RosterBundle
    branch: _Branch


class _WholeSolution(NamedTuple):
    rosters: list[Roster]
    cost: int


def dive(
    bundle: RosterBundle,
    context: PricingContext,
    rows: MasterRows,
    random: np.random.Generator,
    *,
    cost: float,
    unit: int,
    style: DiveStyle,
) -> DiveResult:
    """Look for rosters that come to less than `cost`, which changes in multiples of `unit`. It uses up the bundle."""
    return _Dive(bundle, context, rows, random, unit, style).run(cost)


class _Dive:
    def __init__(
        self,
        bundle: RosterBundle,
        context: PricingContext,
        rows: MasterRows,
        random: np.random.Generator,
        unit: int,
        style: DiveStyle,
    ) -> None:
        self._bundle = bundle
        self._context = context
        self._rows = rows
        self._random = random
        self._unit = unit
        self._style = style

        self._cutoff = math.inf
        self._root_estimate = -math.inf
        self._best: list[Roster] | None = None
        self._levels: list[_Level] = []
        self._reach = 2  # how many levels the next backtrack may choose among

        self._pricing_work_before = context.work
        self._other_work = 0  # of the bundles that have been left behind, and of Python
        self._work_limit = math.inf  # set when the first way down ends

    @property
    def _work(self) -> int:
        return self._context.work - self._pricing_work_before + self._other_work + self._bundle.work

    def run(self, cost: float) -> DiveResult:
        slack = EQUAL_COST_SLACK * self._unit if self._style.accepts_equal else 0
        self._cutoff = cost - NEARLY_A_UNIT * self._unit + slack
        self._price(FIRST_ROUNDS)
        if self._is_beyond(self._cutoff):
            return DiveResult(None, was_fruitless=True, work=self._work)
        was_fruitless = self._is_beyond(self._cutoff - slack)
        self._root_estimate = self._bundle.estimate

        while not self._context.halt.is_set() and self._work < self._work_limit:
            hurried = self._context.overdue()
            if hurried and self._work_limit < math.inf:
                break
            went_down = not self._is_beyond(self._cutoff) and self._go_down(hurried)
            if not went_down and not self._back_up():
                break
        return DiveResult(self._best, was_fruitless, self._work)

    def _price(self, rounds: int) -> None:
        tolerance = TOLERANCE * self._bundle.step
        self._context.improve(self._bundle, rounds, CONVERGED * self._bundle.step, self._cutoff, tolerance)

    def _is_beyond(self, cutoff: float) -> bool:
        """An infinite estimate means that someone has no roster left."""
        return math.isinf(self._bundle.estimate) or self._bundle.estimate - self._bundle.predicted_gain > cutoff

    def _go_down(self, hurried: bool) -> bool:
        """Go down one level. If the solution is whole already, record it and return False."""
        saved = self._bundle.copy(int(self._random.integers(2**63))) if self._style.backtracking else None
        branch = self._branch(hurried)
        if branch is None and (whole := self._whole_solution()):
            if whole.cost <= self._cutoff:
                self._best = whole.rosters
                self._cutoff = whole.cost - NEARLY_A_UNIT * self._unit
            return False

        if saved and branch:
            self._levels.append(_Level(saved, branch))
        saved_bytes = len(self._levels) * (self._bundle.rosters.nbytes + self._bundle.entries.nbytes)
        if saved_bytes > min(MOST_SAVED_BYTES, self._context.allowance.columns):
            self._levels = self._levels[1::2]
        self._other_work += BRANCH_WORK
        apply_decisions(self._bundle)
        self._price(HURRIED_ROUNDS if hurried else ROUNDS)
        return True

    def _back_up(self) -> bool:
        """Go back to one of the last few levels and take its other branch. Says whether there was one worth it."""
        self._work_limit = min(self._work_limit, (1 + self._style.backtracking) * self._work)
        # A level that has used up half the room between the root and the cutoff would use up the rest further down.
        halfway = (self._root_estimate + self._cutoff) / 2 + self._unit / 20
        self._levels = [level for level in self._levels if level.bundle.estimate <= halfway]
        if not self._levels or self._root_estimate > self._cutoff:
            return False

        passed_over = int(self._random.integers(min(self._reach, len(self._levels))))
        del self._levels[len(self._levels) - passed_over :]
        self._reach += 1 + self._reach // 2
        self._other_work += self._bundle.work
        self._bundle, branch = self._levels.pop()
        self._bundle.decisions[branch.person, branch.task] = BARRED
        apply_decisions(self._bundle)
        self._price(ROUNDS)
        return True

    def _branch(self, hurried: bool) -> _Branch | None:
        """Require some pairs. Returns the fractional one with the largest weight, or None if none is fractional.

        All that is required of one person lies on one of their columns, so they are never left without a roster.
        """
        bundle = self._bundle
        perturb(bundle, PERTURBING_ROUNDS, PERTURBATION * bundle.step)
        largest, tasks, weights = candidates(bundle, SURE)
        people, places = np.nonzero(weights > SURE)
        require(bundle, people.copy(), tasks[people, places])

        undecided = np.flatnonzero(largest > 1 - SURE)
        if len(undecided) < FEW_UNDECIDED:
            bundle.axes["is_held"] = 0
        if not len(undecided):
            return None
        ranked = undecided[np.argsort(-largest[undecided] * self._random.uniform(1, TIE_BREAKING, len(undecided)))]
        pace = HURRIED_PACE if hurried else self._style.pace
        chosen = ranked[: max(round(pace * len(ranked)), 1)]
        if len(self._rows.vertical):
            # Of partners take only the first, and leave the duals to bring the others along.
            _, firsts = np.unique(self._rows.vertical.partners[bundle.crew[chosen]], return_index=True)
            chosen = chosen[np.sort(firsts)]

        fractional = np.where(weights[chosen] > SURE, 0, weights[chosen])
        tasks_each = 1 + int(np.count_nonzero(fractional)) // (FRACTIONAL_TASKS_A_BRANCH * len(chosen))
        heaviest = np.argsort(-fractional, axis=1, kind="stable")
        if not hurried:
            heaviest = heaviest[:, :tasks_each]
        who, rank = np.nonzero(np.take_along_axis(fractional, heaviest, axis=1))
        require(bundle, chosen[who], tasks[chosen[who], heaviest[who, rank]])
        return _Branch(int(chosen[0]), int(tasks[chosen[0], heaviest[0, 0]]))

    def _whole_solution(self) -> _WholeSolution | None:
        """Each person's heaviest column. If those over-assign a task, it settles who keeps it and returns None."""
        bundle = self._bundle
        slots = bundle.people["weights"].argmax(axis=1).tolist()
        rosters = [
            Roster(bundle.roster(person, slot), round(bundle.people["costs"][person, slot]))
            for person, slot in enumerate(slots)
        ]
        held = self._rows.held(bundle.crew.tolist(), [roster.tasks for roster in rosters])
        missing = (bundle.need - held)[bundle.rows_in_play]
        if not self._rows.fits(bundle.rows_in_play, missing):
            holders = np.repeat(np.arange(len(rosters)), [len(roster.tasks) for roster in rosters])
            require(bundle, holders, column(task for roster in rosters for task in roster.tasks))
            return None
        cost = sum(roster.cost for roster in rosters) + self._rows.cost(bundle.rows_in_play, missing)
        return _WholeSolution(rosters, cost)
