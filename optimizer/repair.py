"""Making published rosters legal again: with as little open as can be, and then with the fewest people changed."""

from __future__ import annotations

import time
from typing import NamedTuple

from optimizer.chains import Chains
from optimizer.fewest import settle
from optimizer.published import Goal, Published
from rave.data import Column


class Repaired(NamedTuple):
    """`fewest` says that both are proven."""

    rosters: list[tuple[int, ...]]
    fewest: bool


def repair(published: Published, excused: Column, seconds: float) -> Repaired:
    """Someone for whom no legal roster is found keeps what is locked, and what else they are not barred from."""
    deadline, goal, chains = time.monotonic() + seconds, Goal(published, excused), Chains(published)
    exact = settled.solution if (settled := settle(goal)) else None
    if exact and not len(published.graph.cover.links):
        return Repaired(published.rosters(exact), published.provable)
    start = published.base.copy()
    for crew in published.damaged:
        if found := next(chains.starts(goal, start, crew, [], []), None):
            start = found
        elif exact:
            return Repaired(published.rosters(exact), published.provable)
        else:
            able = published.graph.possible([crew]) | published.frozen[crew]
            published.leave(start, crew, [task for task in published.tasks[crew] if able[task]])
    best = chains.mend(goal, start, deadline)
    if exact:  # which knows nothing of what vertical rules cost
        return Repaired(published.rosters(min(exact, best, key=goal.standing)), published.provable)
    needless = goal.changed(best) - published.forced - {c for c in published.damaged if _illegal(published, c)}
    return Repaired(published.rosters(best), not (needless or published.stuck or goal.short(best).any()))


def _illegal(published: Published, crew: int) -> bool:
    """As against having a place that someone else might have given up."""
    tasks = published.graph.cover.row_of[list(published.tasks[crew])]
    return bool(published.graph.cover.has_room(tasks, published.base.missing).all())
