"""The generalized set partitioning problem (Kohl and Karisch, section 3).

There is a row for each person, who takes exactly one roster, and a row for each task, whose places are
filled by rosters or left open at a price. Where the rules price a surplus, a row may be over-filled too.
The incumbent is always among the columns and is the warm start, so there is always an answer and it
is never worse.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from generator.roster import Roster
from optimizer.backends.base import Answer, Backend, Limits, Model
from optimizer.cover import Cover
from optimizer.solution import Score
from rave.data import Column, column


@dataclass(frozen=True)
class Choice:
    """A roster for each person, and whether no other choice among the candidates is better."""

    rosters: list[Roster]
    optimal: bool


def choose(
    incumbent: Sequence[Roster],
    candidates: Sequence[Sequence[Roster]],
    missing: Column,
    cover: Cover,
    backend: Backend,
    limits: Limits,
    search: Callable[[Model, Backend, Limits], Answer] | None = None,
) -> Choice:
    """The best combination of each person's incumbent roster and their legal candidates.

    `missing` is by free task: how many people it lacks with the incumbents, or below zero, has too many.
    `search` takes the place of the solver's own branch and bound.
    """
    options = [list(dict.fromkeys([own, *others])) for own, others in zip(incumbent, candidates, strict=True)]
    if all(len(rosters) == 1 for rosters in options):
        return Choice(list(incumbent), optimal=True)
    model = build(options, missing, cover)
    answer = search(model, backend, limits) if search else backend.solve(model, limits)
    columns = [roster for rosters in options for roster in rosters]
    chosen = [columns[j] for j in np.flatnonzero(answer.x[: len(columns)])]

    # Solvers work to a tolerance, so the verdict on their answer is given in whole numbers.
    wanted = missing + _held(incumbent, len(missing))
    new, old = _score(chosen, wanted, cover), _score(incumbent, wanted, cover)
    return Choice(chosen, answer.optimal) if new <= old else Choice(list(incumbent), optimal=False)


def build(options: Sequence[Sequence[Roster]], missing: Column, cover: Cover) -> Model:
    """The model for these rosters, each person's first being the incumbent.

    The columns are the rosters in order, then those of the cover for each task that has a row. A task that
    a person has on all their rosters is left out of those columns, and so mostly needs no row.
    """
    wanted = missing.copy()
    varying = []
    for rosters in options:
        always = set.intersection(*(set(roster.tasks) for roster in rosters))
        varying.append([[task for task in roster.tasks if task not in always] for roster in rosters])
        wanted[varying[-1][0]] += 1
    tasks = sorted({task for rosters in varying for held in rosters for task in held})

    model = _Sheet()
    crew_rows = [model.row(1, 1) for _ in options]
    row_of = {task: model.row(wanted[task], wanted[task]) for task in tasks}
    most_open, most_extra = np.maximum(wanted, 0), np.maximum(len(options) - wanted, 0)

    # Costs are counted from each person's cheapest, and having no legal roster outweighs them all.
    least = [min(roster.cost for roster in rosters) for rosters in options]
    spread = sum(max(roster.cost for roster in rosters) for rosters in options) - sum(least)
    unrostered = 1.0 + spread + float(np.abs(cover.open_cost[tasks]).astype(float) @ most_open[tasks])
    if cover.surplus_cost is not None:
        unrostered += float(np.abs(cover.surplus_cost[tasks]).astype(float) @ most_extra[tasks])

    for person, rosters in enumerate(options):
        for number, (roster, held) in enumerate(zip(rosters, varying[person], strict=True)):
            cost = roster.cost - least[person] + (0.0 if roster.legal else unrostered)
            rows = [crew_rows[person], *(row_of[task] for task in held)]
            model.column(cost, 1, number == 0, dict.fromkeys(rows, 1))
    for task in tasks:
        short, over = {row_of[task]: 1}, {row_of[task]: -1}
        if cover.surplus_cost is not None:
            if cover.open_cost[task] + cover.surplus_cost[task] < 0:
                # It would pay to be short and over at once, so a switch lets the task be only one of them.
                opens, extras = model.row(-math.inf, most_open[task]), model.row(-math.inf, 0)
                model.column(0, 1, missing[task] < 0, {opens: most_open[task], extras: -most_extra[task]})
                short[opens] = over[extras] = 1
            model.column(cover.surplus_cost[task], most_extra[task], max(-missing[task], 0), over)
        model.column(cover.open_cost[task], most_open[task], max(missing[task], 0), short)
    return model.finished()


class _Sheet:
    """A model as it is written down, a row or a column at a time."""

    def __init__(self) -> None:
        self._limits: list[tuple[float, float]] = []
        self._columns: list[tuple[float, float, float]] = []
        self._entries: list[Mapping[int, int]] = []

    def row(self, lower: float, upper: float) -> int:
        self._limits.append((lower, upper))
        return len(self._limits) - 1

    def column(self, cost: float, upper: int, incumbent: int, entries: Mapping[int, int]) -> None:
        self._columns.append((cost, upper, incumbent))
        self._entries.append(entries)

    def finished(self) -> Model:
        cost, upper, incumbent = np.array(self._columns, dtype=float).T.copy()
        row_lower, row_upper = np.array(self._limits, dtype=float).T.copy()
        return Model(
            cost=cost,
            upper=upper,
            starts=np.cumsum([0, *map(len, self._entries)], dtype=np.int32),
            rows=np.array([row for entries in self._entries for row in entries], dtype=np.int32),
            values=np.array([value for entries in self._entries for value in entries.values()], dtype=float),
            row_lower=row_lower,
            row_upper=row_upper,
            incumbent=incumbent,
        )


def _held(rosters: Sequence[Roster], free_count: int) -> Column:
    return np.bincount(column(task for roster in rosters for task in roster.tasks), minlength=free_count)


def _score(rosters: Sequence[Roster], wanted: Column, cover: Cover) -> Score:
    uncovered = cover.cost(np.arange(len(wanted)), wanted - _held(rosters, len(wanted)))
    return Score(sum(not roster.legal for roster in rosters), sum(roster.cost for roster in rosters) + uncovered)
