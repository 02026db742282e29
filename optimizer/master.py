"""The generalized set partitioning problem (Kohl and Karisch, section 3).

There is a row for each person, who takes exactly one roster, and a row for each task, whose places are
filled by rosters or left open at a price. Where the rules price a surplus, a row may be over-filled too.
Each place where a vertical rule can bind is a further row, with priced slack.
The incumbent is always among the columns and is the warm start, so there is always an answer and it
is never worse.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from generator.cover import Cover
from generator.roster import Roster
from optimizer.backends.base import Answer, Backend, Limits, Model
from optimizer.solution import Score
from rave.data import Column, column


@dataclass(frozen=True)
class Choice:
    """A roster for each person, and whether no other choice among the candidates is better."""

    rosters: list[Roster]
    optimal: bool


def choose(
    crew: Sequence[int],
    incumbent: Sequence[Roster],
    candidates: Sequence[Sequence[Roster]],
    missing: Column,
    cover: Cover,
    backend: Backend,
    limits: Limits,
    search: Callable[[Model, Backend, Limits], Answer] | None = None,
) -> Choice:
    """The best combination of each person's incumbent roster and their legal candidates.

    `missing` is by row: how much it lacks with the incumbents, or below zero, has too much.
    `search` takes the place of the solver's own branch and bound.
    """
    options = [list(dict.fromkeys([own, *others])) for own, others in zip(incumbent, candidates, strict=True)]
    if all(len(rosters) == 1 for rosters in options):
        return Choice(list(incumbent), optimal=True)
    model = build(crew, options, missing, cover)
    answer = search(model, backend, limits) if search else backend.solve(model, limits)
    columns = [roster for rosters in options for roster in rosters]
    chosen = [columns[j] for j in np.flatnonzero(answer.x[: len(columns)])]

    # Solvers work to a tolerance, so the verdict on their answer is given in whole numbers.
    wanted = missing + cover.held(crew, [roster.tasks for roster in incumbent])
    new, old = (_score(crew, rosters, wanted, cover) for rosters in (chosen, incumbent))
    return Choice(chosen, answer.optimal) if new <= old else Choice(list(incumbent), optimal=False)


def build(crew: Sequence[int], options: Sequence[Sequence[Roster]], missing: Column, cover: Cover) -> Model:
    """The model for these rosters, each person's first being the incumbent.

    The columns are the rosters in order, then the slack of each row of the cover that is in question. What a
    person adds to a row with all their rosters is left out of those columns, and so mostly needs no row.
    """
    wanted, varying = missing.copy(), []
    least, most = np.zeros_like(missing), np.zeros_like(missing)
    for person, rosters in zip(crew, options, strict=True):
        entries = [cover.entries(person, roster.tasks) for roster in rosters]
        always = set.intersection(*(set(each.items()) for each in entries))
        varying.append([{row: size for row, size in each.items() if (row, size) not in always} for each in entries])
        wanted[list(varying[-1][0])] += column(varying[-1][0].values())
        for row in {row for each in varying[-1] for row in each}:
            sizes = [each.get(row, 0) for each in varying[-1]] if row >= cover.free_count else (0, 1)
            least[row], most[row] = least[row] + min(sizes), most[row] + max(sizes)
    rows = sorted({row for rosters in varying for entries in rosters for row in entries})

    model = _Sheet()
    crew_rows = [model.row(1, 1) for _ in options]
    sides = {row: _limits(model, cover, row, wanted[row]) for row in rows}
    most_open, most_extra = (-(-np.maximum(gap, 0) // cover.per) for gap in (wanted - least, most - wanted))

    # Costs are counted from each person's cheapest, and having no legal roster outweighs them all.
    cheapest = [min(roster.cost for roster in rosters) for rosters in options]
    unrostered = 1.0 + sum(max(roster.cost for roster in rosters) for rosters in options) - sum(cheapest)
    for prices, counts in ((cover.open_cost, most_open), (cover.surplus_cost, most_extra)):
        unrostered += float(np.abs(prices[rows]).astype(float) @ counts[rows])

    for person, rosters in enumerate(options):
        for number, (roster, added) in enumerate(zip(rosters, varying[person], strict=True)):
            cost = roster.cost - cheapest[person] + (0.0 if roster.legal else unrostered)
            own = {side: size for row, size in added.items() for side in sides[row] if side is not None}
            model.column(cost, 1, number == 0, {crew_rows[person]: 1} | own)
    for row in rows:
        _slack(model, cover, row, sides[row], missing[row], (most_open[row], most_extra[row]))
    return model.finished()


def _limits(model: _Sheet, cover: Cover, row: int, wanted: int) -> tuple[int | None, int | None]:
    """The model's rows that hold the total up and down. They are one where slack comes in steps of 1."""
    under, over = cover.open_cost[row], cover.surplus_cost[row]
    if row < cover.free_count or (under and over and cover.per[row] == 1):
        return (model.row(wanted, wanted),) * 2
    return model.row(wanted, math.inf) if under else None, model.row(-math.inf, wanted) if over else None


def _slack(
    model: _Sheet, cover: Cover, row: int, sides: tuple[int | None, int | None], missing: int, most: tuple[int, int]
) -> None:
    per, (up, down) = cover.per[row], sides
    short, over = ({} if up is None else {up: per}), ({} if down is None or not cover.spare[row] else {down: -per})
    if over:
        if cover.open_cost[row] + cover.surplus_cost[row] < 0:
            # It would pay to be short and over at once, so a switch lets the task be only one of them.
            opens, extras = model.row(-math.inf, most[0]), model.row(-math.inf, 0)
            model.column(0, 1, missing < 0, {opens: most[0], extras: -most[1]})
            short[opens] = over[extras] = 1
        model.column(cover.surplus_cost[row], most[1], -(min(missing, 0) // per), over)
    if short:
        model.column(cover.open_cost[row], most[0], -(-max(missing, 0) // per), short)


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


def _score(crew: Sequence[int], rosters: Sequence[Roster], wanted: Column, cover: Cover) -> Score:
    missing = wanted - cover.held(crew, [roster.tasks for roster in rosters])
    uncovered = cover.cost(np.arange(len(wanted)), missing)
    return Score(sum(not roster.legal for roster in rosters), sum(roster.cost for roster in rosters) + uncovered)
