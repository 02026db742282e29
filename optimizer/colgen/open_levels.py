"""A bound that knows that tasks are left open whole, and the choice of which to leave open.

Where open time comes in large units, the linear program gains much by leaving 16.6 legs open. No solution can. Any
duals y at which everyone has been priced give a *cut*, which every solution obeys:

    cost  >=  constant  +  sum over tasks t of (open[t] - y[t]) * u[t]

Here u[t] is how many places of task t the solution leaves open. That is the identity of `generator/master/bound.pyx`,
with each person's reduced cost at its least, and with the rows of these tasks kept exact. It holds for duals above the
price of open time too, and those make a cut that says that too little open time is very dear.

Give each task a whole weight, in proportion to its price, and call the weight of what a solution leaves open its
*level*. The least that one cut allows at one level is a knapsack problem. Every solution is at some level and obeys
every cut, so

    cost  >=  min over levels of  max over cuts of  (the least that the cut allows at that level)

The weights bear only on how strong that is. The cuts are those of J. F. Benders, "Partitioning procedures for solving
mixed-variables programming problems", Numerische Mathematik 4, 1962, with u as the master's variables.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from generator.graph.master_rows import MasterRows
from generator.master.bound import lagrangian_bound
from generator.master.roster_bundle import RosterBundle
from rave.plan.data import Column

Numbers = NDArray[np.float64]

# The allowance for floating-point error in a bound. A double is good to about 1e-16 of the terms that are summed.
RELATIVE_ERROR = 1e-12
ABSOLUTE_ERROR = 1e-6

# The levels reach to twice the open time that is expected, and so many tasks more. The last stands for all beyond.
SPARE_TASKS = 4
MOST_LEVELS = 500
# The most steps of a knapsack problem that are worth taking for one cut.
MOST_PLACES = 50_000
LEANING = 0.01  # of its price. It is enough to break ties


@dataclass(frozen=True)
class Cut:
    constant: float
    """With the allowance for floating-point error taken off."""
    slopes: Numbers
    """By row: what each open place adds. It is 0 for a row that may have a surplus, whose least is in the constant."""
    unit: int
    """Every cost that the component can have is a multiple of this."""
    relaxed: frozenset[int]
    """The numbers of the rules and costs without which it was proven."""

    def at(self, left_open: Column) -> float:
        return self.constant + float(self.slopes @ left_open)

    def least(self, need: Column) -> int:
        """The Lagrangian bound, which leaves open just what has a negative slope."""
        return rounded_up(self.at(np.where(self.slopes < 0, need, 0)), self.unit)


def rounded_up(bound: float, unit: int) -> int:
    """No solution has a cost between two multiples of the unit."""
    return unit * math.ceil((bound - RELATIVE_ERROR * abs(bound)) / unit)


def cut_of(bundle: RosterBundle, rows: MasterRows, left_open: Column, unit: int) -> Cut | None:
    """The cut at a bundle's duals, or None unless everyone has been proven at them.

    The bundle's needs are the true ones less what it has `left_open`. The cut is for the true ones.
    """
    if not np.isfinite(bundle.bounds).all():
        return None
    tasks = bundle.tasks[~rows.spare[bundle.tasks]]
    duals, need = bundle.duals[tasks], bundle.need[tasks]
    slopes = np.zeros(len(bundle.duals))
    slopes[tasks] = rows.open_cost[tasks] - duals
    # The Lagrangian bound counts these tasks at the less of the dual and the price, and the cut at the dual.
    constant = lagrangian_bound(bundle) - slopes[tasks].clip(max=0) @ need + duals @ left_open[tasks]

    row_terms = np.abs(bundle.duals) * (len(bundle.crew) + abs(bundle.need) + left_open)
    size_of_terms = np.abs(bundle.bounds).sum() + row_terms[bundle.rows_in_play].sum()
    constant -= RELATIVE_ERROR * size_of_terms + ABSOLUTE_ERROR
    left_out = [each.relaxed for each in bundle.networks] if bundle.relaxed else []
    return Cut(float(constant), slopes, unit, frozenset[int]().union(*left_out))


class OpenLevels:
    """The cuts of one component, and what they allow at each level.

    `need` is by row. `expected` is about what the open time will cost, which sets the range of the levels.
    """

    def __init__(self, rows: MasterRows, tasks: Column, need: Column, expected: float) -> None:
        tasks = tasks[~rows.spare[tasks] & (need[tasks] > 0)]
        prices = rows.open_cost[tasks].clip(0)
        reach = 2 * expected + SPARE_TASKS * float(np.median(prices)) if len(prices) else 0
        self.grain = max(float(np.gcd.reduce(prices, initial=0)), reach / MOST_LEVELS, 1)
        self.least = np.full(int(reach / self.grain) + 2, -np.inf)
        """By level, the least that the cuts allow."""
        self._cuts: list[Cut] = []
        self._prices = rows.open_cost
        self._places = np.repeat(tasks, need[tasks])
        self._weights = np.round(np.repeat(prices, need[tasks]) / self.grain).clip(max=self.top).astype(np.int64)

    @staticmethod
    def are_affordable(tasks: Column, need: Column) -> bool:
        return int(need[tasks].clip(0).sum()) <= MOST_PLACES

    @property
    def top(self) -> int:
        return len(self.least) - 1

    def reach_well_beyond(self, expected: float) -> bool:
        return 1.5 * expected < self.top * self.grain

    def level_of(self, left_open: Column | Numbers) -> float:
        """The level of so many open places on each row, which may be fractions."""
        tasks, firsts = np.unique(self._places, return_index=True)
        return float(self._weights[firsts] @ left_open[tasks])

    def add(self, cut: Cut) -> None:
        self._cuts.append(cut)
        self.least = np.maximum(self.least, cut.constant + self._knapsack(cut.slopes))

    def bound(self) -> tuple[int, frozenset[int]]:
        """The bound, and the rules and costs without which it was proven. There must be a cut."""
        unit = math.gcd(*(cut.unit for cut in self._cuts))
        return rounded_up(float(self.least.min()), unit), frozenset[int]().union(*(cut.relaxed for cut in self._cuts))

    def best_to_leave_open(self, level: int, fractional: Numbers) -> Column:
        """By row, open places that come to a level below the top, and that the cuts allow at little cost.

        The latest cuts each have their own best, and so has the sum of all. One more choice leans to what is open in a
        `fractional` solution. Of those it is the one that the worst cut objects to least.
        """
        leaning = self._cuts[-1].slopes - LEANING * self._prices * fractional.clip(max=1)
        ways = [leaning, *(cut.slopes for cut in self._cuts[-3:]), np.sum([cut.slopes for cut in self._cuts], axis=0)]
        choices = [self._cheapest(slopes, level) for slopes in ways]
        return min(choices, key=lambda left_open: round(max(cut.at(left_open) for cut in self._cuts)))

    def _knapsack(self, slopes: Numbers, taken: list[NDArray[np.bool_]] | None = None) -> Numbers:
        """By level, the least sum of slopes. `taken` gets, for each place in turn, the levels that it improves."""
        top = self.top
        least = np.full(top + 1, np.inf)
        least[0] = 0
        with_it = np.empty(top + 1)
        for slope, weight in zip(slopes[self._places].tolist(), self._weights.tolist(), strict=True):
            with_it[:weight] = np.inf
            with_it[weight:top] = least[: top - weight]
            with_it[top] = least[top - weight :].min()
            with_it += slope
            if taken is not None:
                taken.append(with_it < least)
            np.minimum(least, with_it, out=least)
        return least

    def _cheapest(self, slopes: Numbers, level: int) -> Column:
        taken: list[NDArray[np.bool_]] = []
        self._knapsack(slopes, taken)
        left_open = np.zeros_like(self._prices)
        for place in reversed(range(len(taken))):
            if taken[place][level]:
                left_open[self._places[place]] += 1
                level -= self._weights[place]
        return left_open
