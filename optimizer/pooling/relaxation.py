"""The linear program that deals the tasks among pools of people, and pays for each pool's resources by its curves.

    minimise   sum of cost[g,t] x[g,t]  +  open time and surplus  +  sum of curve[g,k](sum of amount[g,k,t] x[g,t])
    where      sum over g of x[g,t]  +  open[t] - surplus[t]  =  need[t]         for each task t
               sum of x[g,t] over the tasks under way at a moment  <=  people of pool g

It takes a fraction of a second, and its duals have the right shape. If credit is short, a minute of it gets a price,
and each task's dual is its cost plus that price for each of its minutes. Steps taken one row at a time would need
thousands of rounds to get there, since every dual has to rise in proportion.

The amounts are only usual ones, so the program's value proves nothing. The bound comes from pricing at its duals.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array

from generator.graph.path_graph import Graph
from generator.network.build import CrewNetwork
from optimizer.mip.backends.base import Limits, Model, Status
from optimizer.mip.backends.highs import Highs
from optimizer.pooling.pools import Numbers, Pool, ResourceName, pools_of
from rave.plan.data import Column, column

# A pool may miss a limit at so many times the dearest open time for a usual task's worth, so that there is a solution.
MISSING_A_LIMIT = 10
# Of the moments at which a pool may lack people, the busiest in each so many minutes gets a row.
PEAK_SPACING = 12 * 60
SMALLEST = 1e-9  # a dual below this is rounding error


@dataclass(frozen=True)
class Peak:
    """A moment at which a pool has too few people."""

    minute: int
    tasks: Column
    """Those under way then."""
    people: int
    """How many of the pool may hold any of them."""
    price: float
    """What one more person would save."""


@dataclass(frozen=True)
class PoolPrices:
    pool: Pool
    held: Numbers
    """By task of the pool: how many people it gives to the task."""
    multipliers: dict[ResourceName, float]
    """What it would cost the pool to consume one more unit of each resource."""
    peaks: list[Peak]

    def multipliers_for(self, own: CrewNetwork) -> list[float]:
        """The same by resource of a member's network, in its units."""
        return [each.step * self.multipliers.get(ResourceName(each.family, each.key), 0) for each in own.origins]


@dataclass(frozen=True)
class PooledSolution:
    pools: list[PoolPrices]
    duals: Numbers
    """By row of the master: what one more person on it would cost the pools. It may be above the price of open time."""
    task_costs: Numbers
    """By row: the part of its dual that does not come from a resource or a peak."""
    open_places: Numbers
    """By row."""

    @property
    def has_prices(self) -> bool:
        """Does anything that the pools share bind?"""
        return any(each.peaks or any(each.multipliers.values()) for each in self.pools)


def solve_pooled(
    graph: Graph, networks: Sequence[CrewNetwork], tasks: Column, need: Column, limits: Limits
) -> PooledSolution | None:
    """Solve it for the people with these networks, and the rows of these tasks. None if it is cut short."""
    program = _Program(graph, tasks, need)
    pools = pools_of(networks, graph.free_count)
    places = [program.add_pool(pool) for pool in pools]
    with closing(Highs().relax(program.model())) as relaxation:
        found = relaxation.solve(limits)
    if found.status is not Status.OPTIMAL:
        return None

    prices = np.where(np.abs(found.duals) < SMALLEST, 0, -found.duals)
    duals, task_costs, open_places = np.zeros((3, graph.row_count))
    duals[tasks] = found.duals[: len(tasks)]
    open_places[tasks] = found.x[: len(tasks)]
    cheapest = np.full(graph.row_count, np.inf)
    priced = []
    for pool, place in zip(pools, places, strict=True):
        rows = graph.master_rows.row_of[pool.tasks]
        offers = found.reduced_costs[place.columns] + duals[rows]
        is_cheaper = offers < cheapest[rows]
        cheapest[rows[is_cheaper]] = offers[is_cheaper]
        task_costs[rows[is_cheaper]] = graph.objective.cost_weight * pool.costs[is_cheaper]

        multipliers = {each.name: float(prices[row]) for each, row in zip(pool.resources, place.resources, strict=True)}
        peaks = [replace(peak, price=float(prices[row])) for row, peak in place.peaks if prices[row]]
        priced.append(PoolPrices(pool, found.x[place.columns], multipliers, peaks))

    # The dual of a row that nobody is given may be anything up to the cheapest offer. That is the most telling.
    is_unserved = (open_places >= need - SMALLEST) & np.isfinite(cheapest) & ~graph.master_rows.spare
    duals[is_unserved] = cheapest[is_unserved]
    return PooledSolution(priced, duals, task_costs, open_places)


@dataclass(frozen=True)
class _PlaceOfPool:
    """Where a pool's columns and rows are in the program."""

    columns: Column
    resources: list[int]
    peaks: list[tuple[int, Peak]]


class _Program:
    """The linear program under construction. Its first rows are those of the tasks."""

    def __init__(self, graph: Graph, tasks: Column, need: Column) -> None:
        self._graph = graph
        self._tasks = tasks
        self._need = need
        self._costs: list[Numbers] = []
        self._uppers: list[Numbers] = []
        self._column_count = 0
        self._entries: list[tuple[Column, Column, Numbers]] = []
        self._limits: list[tuple[float, float]] = [(each, each) for each in need[tasks].tolist()]

        rows = graph.master_rows
        self._dearest = max(float(np.abs(rows.open_cost[tasks]).max(initial=0)), 1)
        places = np.arange(len(tasks))
        self._enter(places, self._columns(rows.open_cost[tasks], need[tasks].clip(0)), 1)
        spare = np.flatnonzero(rows.spare[tasks])
        self._enter(spare, self._columns(rows.surplus_cost[tasks[spare]], math.inf), -1)

    def add_pool(self, pool: Pool) -> _PlaceOfPool:
        weight = self._graph.objective.cost_weight
        # Where a surplus is not allowed, the need is limit enough. A limit that binds would make the dual ambiguous.
        rows = self._graph.master_rows.row_of[pool.tasks]
        is_enough = (pool.able >= self._need[rows]) & ~self._graph.master_rows.spare[rows]
        columns = self._columns(weight * pool.costs, np.where(is_enough, math.inf, pool.able))
        self._enter(np.searchsorted(self._tasks, rows), columns, 1)

        resources = []
        for resource in pool.resources:
            row = self._row(resource.least, resource.least)
            self._enter(row, columns, resource.amounts)
            self._enter(row, self._columns(weight * np.array(list(resource.edges)), list(resource.edges.values())), -1)
            usual_amount = np.abs(resource.amounts).sum() / max(np.count_nonzero(resource.amounts), 1) or 1
            self._enter(row, self._columns([MISSING_A_LIMIT * self._dearest / usual_amount] * 2, math.inf), [1, -1])
            resources.append(row)

        peaks = []
        for peak in self._peaks(pool):
            row = self._row(-math.inf, peak.people)
            self._enter(row, columns[np.searchsorted(pool.tasks, peak.tasks)], 1)
            peaks.append((row, peak))
        return _PlaceOfPool(columns, resources, peaks)

    def _peaks(self, pool: Pool) -> list[Peak]:
        """The busiest moments among those at which the tasks under way could take more people than the pool has."""
        times = self._graph.machine.data.tasks
        starts, ends = times["start"][pool.tasks], times["end"][pool.tasks]
        wanted = np.minimum(self._need[self._graph.master_rows.row_of[pool.tasks]].clip(0), pool.able)
        by_end = np.argsort(ends, kind="stable")
        begun = np.cumsum(wanted)[np.searchsorted(starts, starts, side="right") - 1]
        ended = np.append(0, np.cumsum(wanted[by_end]))[np.searchsorted(ends[by_end], starts, side="right")]
        under_way = begun - ended

        peaks = []
        spans = starts // PEAK_SPACING
        for span in np.unique(spans[under_way > pool.able]).tolist():
            minute = int(starts[np.argmax(np.where(spans == span, under_way, -1))])
            running = (starts <= minute) & (ends > minute)
            people = int(pool.able[running].max(initial=0))
            if wanted[running].sum() > people:
                peaks.append(Peak(minute, pool.tasks[running], people, price=0))
        return peaks

    def _row(self, lower: float, upper: float) -> int:
        self._limits.append((lower, upper))
        return len(self._limits) - 1

    def _columns(self, costs: Numbers | Column | list[float], upper: Numbers | Column | list[float] | float) -> Column:
        self._costs.append(np.asarray(costs, dtype=float))
        self._uppers.append(np.broadcast_to(np.asarray(upper, dtype=float), len(costs)))
        self._column_count += len(costs)
        return column(range(self._column_count - len(costs), self._column_count))

    def _enter(self, rows: Column | int, columns: Column, values: Numbers | list[int] | int) -> None:
        count = len(columns)
        self._entries.append((np.broadcast_to(rows, count), columns, np.broadcast_to(np.asarray(values, float), count)))

    def model(self) -> Model:
        rows, columns, values = (np.concatenate(parts) for parts in zip(*self._entries, strict=True))
        matrix = coo_array((values, (rows, columns)), shape=(len(self._limits), self._column_count)).tocsc()
        lower, upper = np.array(self._limits, dtype=float).reshape(-1, 2).T.copy()
        return Model.of(matrix, np.concatenate(self._costs), np.concatenate(self._uppers), lower, upper, np.empty(0))
