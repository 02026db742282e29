"""The linear program that covers as much work as the teams' capacities allow. It knows no cost but that of open time.

    minimise   sum of price[t] open[t]  +  a trifle for each newcomer, and for each person's worth of overrun
    where      sum over teams g of x[g,t]  +  open[t]  =  need[t]                                     for each task t
               sum of amount[c,t] x[g,t]  <=  room[c] + person[c] (newcomers[g] + overrun[c])  for each capacity c

Each question is the same program with other bounds:

- With no newcomers and no overruns, what stays open is the shortage, and the duals show which teams it is of.
- With newcomers, it finds how many would cover the work.
- With overruns, it finds what is lacking of each capacity.
- With the overruns that an eased limit allows, it finds what that would save.

The amounts are only usual ones. So each room is raised to what the rosters in hand use by those amounts, and the
program never leaves more open than they do.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.sparse import coo_array

from optimizer.core.solution import Solution
from optimizer.mip.backends.base import Limits, Model, Numbers, Status
from optimizer.mip.backends.highs import Highs
from optimizer.pooling.shortage.capacities import Capacity
from optimizer.pooling.shortage.teams import Team
from rave.plan.data import Column, column

TRIFLE = 1e-4  # of the cheapest open place
SMALLEST = 1e-6  # anything less is rounding error


class CutShortError(Exception):
    """The program was not solved, as when the time ran out."""


@dataclass(frozen=True)
class Cover:
    """One solution."""

    open_costs: Numbers
    """By row of the master."""
    newcomers: dict[Team, float]
    overruns: dict[Capacity, float]
    """Those that there are, in the capacity's own units."""
    binding: list[Capacity]


class Covering:
    """The rows are the tasks' and then the capacities'. The columns are open time, newcomers, overruns and then x."""

    def __init__(self, best: Solution, teams: Sequence[Team], capacities: Sequence[Capacity], limits: Limits) -> None:
        self._teams = teams
        self._capacities = capacities
        self._limits = limits
        self._master_rows = best.graph.unweighted
        self._rows = np.unique(self._master_rows.row_of[np.concatenate([team.tasks for team in teams])])
        self._first_overrun = len(self._rows) + len(teams)
        self._relaxation = Highs().relax(self._model(best))

    def close(self) -> None:
        self._relaxation.close()

    def solve(self, *, growing: Collection[Team] = (), overruns: Mapping[Capacity, float] | None = None) -> Cover:
        """Solve it with newcomers in the `growing` teams, and with up to these overruns."""
        overruns = overruns or {}
        uppers = [math.inf if team in growing else 0.0 for team in self._teams]
        uppers += [overruns.get(each, 0) / each.of_a_newcomer for each in self._capacities]
        count = len(self._rows)
        self._relaxation.set_bounds(count + np.arange(len(uppers)), np.zeros(len(uppers)), np.array(uppers))
        found = self._relaxation.solve(self._limits)
        if found.status is not Status.OPTIMAL:
            raise CutShortError

        open_costs = np.zeros(len(self._master_rows.need))
        open_costs[self._rows] = np.where(found.x[:count] > SMALLEST, found.x[:count], 0)
        in_people = zip(self._capacities, found.x[self._first_overrun :].tolist(), strict=False)
        return Cover(
            open_costs=open_costs * self._master_rows.open_cost,
            newcomers=dict(zip(self._teams, found.x[count:].tolist(), strict=False)),
            overruns={each: people * each.of_a_newcomer for each, people in in_people if people > SMALLEST},
            binding=list(compress(self._capacities, np.abs(found.duals[count:]) > SMALLEST)),
        )

    def _model(self, best: Solution) -> Model:
        count = len(self._rows)
        entries = [(np.arange(count), np.arange(count), np.ones(count))]
        columns: dict[Team, Column] = {}
        held: dict[Team, Column] = {}
        column_count = self._first_overrun + len(self._capacities)
        for team in self._teams:
            columns[team] = column_count + np.arange(len(team.tasks))
            column_count += len(team.tasks)
            rows = np.searchsorted(self._rows, self._master_rows.row_of[team.tasks])
            entries.append((rows, columns[team], np.ones(len(rows))))
            tasks = column(task for person in team.crew for task in best.rosters[person].tasks)
            held[team] = np.bincount(tasks, minlength=best.graph.free_count)

        # Each of these rows is in people's worth, so that all are of a size.
        rooms = []
        for place, each in enumerate(self._capacities):
            own = columns[each.team][np.searchsorted(each.team.tasks, each.tasks)]
            reliefs = [count + self._teams.index(each.team), self._first_overrun + place]
            values = np.append(each.amounts / each.of_a_newcomer, [-1, -1])
            entries.append((np.full(len(values), count + place), np.append(own, reliefs), values))
            rooms.append(max(each.room, float(each.amounts @ held[each.team][each.tasks])) / each.of_a_newcomer)

        prices = self._master_rows.open_cost[self._rows]
        costs = np.zeros(column_count)
        costs[:count] = prices / prices.min()
        costs[count : self._first_overrun + len(self._capacities)] = TRIFLE
        need = self._master_rows.need[self._rows].astype(float)
        entry_rows, entry_columns, values = (np.concatenate(parts) for parts in zip(*entries, strict=True))
        matrix = coo_array((values, (entry_rows, entry_columns)), shape=(count + len(rooms), column_count)).tocsc()
        lower = np.append(need, np.full(len(rooms), -math.inf))
        return Model.of(matrix, costs, np.full(column_count, math.inf), lower, np.append(need, rooms), np.empty(0))
