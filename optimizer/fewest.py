"""The best change to published rosters, proven by choosing among every roster there is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from optimizer.published import Goal
from optimizer.solution import Solution

SECONDS = 3.0


class Settled(NamedTuple):
    """There is no solution if the goal accepts no rosters that are all legal."""

    solution: Solution | None


def settle(goal: Goal) -> Settled | None:
    """None if the plan is too large. Each part of the standing is minimised in turn."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    published = goal.published
    if published.every_roster is None or not (crew := sorted({*range(len(published.tasks))} - published.stuck.keys())):
        return None
    graph, cover, count = published.graph, published.graph.cover, published.graph.free_count
    columns = [(k, r) for k, c in enumerate(crew) for r in published.every_roster[c] if goal.accepts(c, r.tasks)]
    entries = [(row, j) for j, (k, r) in enumerate(columns) for row in (count + k, *cover.row_of[list(r.tasks)])]
    entries += [(row, len(columns) + row) for row in range(count)]
    shape = count + len(crew), len(columns) + count
    matrix = coo_array((np.ones(len(entries)), np.array(entries, dtype=np.int64).reshape(-1, 2).T), shape=shape)
    need = cover.need[:count].copy()
    np.subtract.at(need, cover.row_of[[task for tasks in published.stuck.values() for task in tasks]], 1)
    held, ones = matrix.tocsr(), np.ones(len(crew))
    real = np.append(np.ones(len(columns)), np.zeros(count))
    constraints = [
        LinearConstraint(held, np.append(need - goal.excused, ones), np.append(np.full(count, np.inf), ones)),
        LinearConstraint(held * real, -np.inf, np.append(np.where(cover.spare[:count], np.inf, need.clip(0)), ones)),
    ]
    changes = np.array([len({*r.tasks} ^ {*published.tasks[crew[k]]}) for k, r in columns])
    forced = np.array([crew[k] in published.forced for k, _ in columns], dtype=bool)
    prices, costs = cover.open_cost[:count].clip(0), np.array([roster.cost for _, roster in columns])
    aims = [np.append(0 * changes, prices / (np.gcd.reduce(prices) or 1))]
    aims += [np.append(each, np.zeros(count)) for each in ((changes > 0) & ~forced, changes, costs)]
    if not columns:
        return Settled(None)
    for aim in aims:
        options = {"time_limit": SECONDS, "mip_rel_gap": 0.0}
        found = milp(aim, integrality=real, bounds=Bounds(0, np.inf), constraints=constraints, options=options)  # type: ignore[arg-type]
        if found.status or found.x is None:
            return Settled(None) if found.status == 2 and aim is aims[0] else None
        chosen = np.rint(found.x)
        constraints.append(LinearConstraint(aim, -np.inf, aim @ chosen + 0.25))
    solution = Solution(graph)
    for person, tasks in published.stuck.items():
        published.leave(solution, person, tasks)
    for place in np.flatnonzero(chosen[: len(columns)]).tolist():
        solution.assign(crew[columns[place][0]], columns[place][1])
    return Settled(solution)
