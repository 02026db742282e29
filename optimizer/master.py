"""The generalized set partitioning problem (Kohl and Karisch, section 3).

There is a row for each person, who takes exactly one roster, and a row for each task, whose places are
filled by rosters or left open at a price. The incumbent is always among the columns and is the warm
start, so there is always an answer and it is never worse.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from generator.roster import Roster
from optimizer.backends.base import Backend, Limits, Model
from optimizer.solution import Score
from rave.data import Column


@dataclass(frozen=True)
class Choice:
    """A roster for each person, and whether no other choice among the candidates is better."""

    rosters: list[Roster]
    optimal: bool


def choose(
    incumbent: Sequence[Roster],
    candidates: Sequence[Sequence[Roster]],
    places: Column,
    open_cost: Column,
    backend: Backend,
    limits: Limits,
) -> Choice:
    """The best combination of each person's incumbent roster and their legal candidates.

    The tasks to share out are those of the incumbents, and `places`: an open task once for each place.
    """
    options = [list(dict.fromkeys([own, *others])) for own, others in zip(incumbent, candidates, strict=True)]
    if all(len(rosters) == 1 for rosters in options):
        return Choice(list(incumbent), optimal=True)
    answer = backend.solve(build(options, Counter(places.tolist()), open_cost), limits)
    columns = [roster for rosters in options for roster in rosters]
    chosen = [columns[j] for j in np.flatnonzero(answer.x[: len(columns)])]

    # Solvers work to a tolerance, so the verdict on their answer is given in whole numbers.
    new, old = _score(chosen, open_cost), _score(incumbent, open_cost)
    return Choice(chosen, answer.optimal) if new <= old else Choice(list(incumbent), optimal=False)


def build(options: Sequence[Sequence[Roster]], places: Counter[int], open_cost: Column) -> Model:
    """The model for these rosters, each person's first being the incumbent.

    The columns are the rosters in order, then the open time of each task that has a row. A task that
    a person has on all their rosters is left out of those columns, and so mostly needs no row.
    """
    wanted = places.copy()
    varying = []
    for rosters in options:
        always = set.intersection(*(set(roster.tasks) for roster in rosters))
        varying.append([[task for task in roster.tasks if task not in always] for roster in rosters])
        wanted.update(varying[-1][0])
    tasks = sorted({task for rosters in varying for held in rosters for task in held})
    row_of = {task: row for row, task in enumerate(tasks, start=len(options))}
    needs = [wanted[task] for task in tasks]

    # Costs are counted from each person's cheapest, and having no legal roster outweighs them all.
    least = [min(roster.cost for roster in rosters) for rosters in options]
    spread = sum(max(roster.cost for roster in rosters) for rosters in options) - sum(least)
    unrostered = 1.0 + spread + float(np.abs(open_cost[tasks]).astype(float) @ np.array(needs))

    cost, incumbent, columns = [], [], []
    for person, rosters in enumerate(options):
        for number, (roster, held) in enumerate(zip(rosters, varying[person], strict=True)):
            cost.append(roster.cost - least[person] + (0.0 if roster.legal else unrostered))
            incumbent.append(int(number == 0))
            columns.append([person, *(row_of[task] for task in held)])
    upper = [1] * len(columns) + needs
    for task in tasks:
        cost.append(float(open_cost[task]))
        incumbent.append(places[task])
        columns.append([row_of[task]])

    rows = np.array([row for column in columns for row in column], dtype=np.int32)
    totals = np.array([1] * len(options) + needs, dtype=float)
    return Model(
        cost=np.array(cost),
        upper=np.array(upper, dtype=float),
        starts=np.cumsum([0, *map(len, columns)], dtype=np.int32),
        rows=rows,
        values=np.ones(len(rows)),
        row_lower=totals,
        row_upper=totals,
        incumbent=np.array(incumbent, dtype=float),
    )


def _score(rosters: Sequence[Roster], open_cost: Column) -> Score:
    """Up to a constant, which is the cost of leaving everything open."""
    covered = open_cost[[task for roster in rosters for task in roster.tasks]].tolist()
    return Score(sum(not roster.legal for roster in rosters), sum(roster.cost for roster in rosters) - sum(covered))
