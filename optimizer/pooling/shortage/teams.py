"""Teams: the people of a component who may do the same work, apart from what their fixed tasks are in the way of.

The pools of the relaxation will not do here. They take in anyone who may do only a part of the work, and so would hide
a shortage of the few who are qualified for the rest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from generator.graph.master_rows import Mask
from generator.graph.path_graph import Graph
from rave.ir.types import DAY_MINUTES
from rave.plan.data import Column

MOST_TEAMS = 8
# If someone may not hold a task that is within so many minutes of a fixed one, that says nothing of what they may do.
NEAR = 2 * DAY_MINUTES


@dataclass(frozen=True, eq=False)
class Team:
    crew: list[int]
    tasks: Column
    """Those that some of them may hold, in order."""
    possible: Mask
    """By member and task."""


def teams_of(graph: Graph, crew: Sequence[int], tasks: Column) -> list[Team]:
    """Sort these people by which of these tasks they may hold. Once there are enough teams, each joins the nearest."""
    possible = {person: graph.possible([person])[tasks] for person in crew}
    barred = {person: ~possible[person] & ~_near_fixed(graph, person, tasks) for person in crew}
    some_may, some_may_not = np.zeros((2, MOST_TEAMS, len(tasks)), dtype=bool)
    members: list[list[int]] = []
    # Those of whom most is known go first.
    for person in sorted(crew, key=lambda person: -np.count_nonzero(possible[person] | barred[person])):
        if not possible[person].any():
            continue
        differences = ((some_may & barred[person]) | (some_may_not & possible[person])).sum(axis=1)
        team = int(np.argmin(differences))  # a team that has nobody yet differs in nothing
        if team == len(members):
            members.append([])
        members[team].append(person)
        some_may[team] |= possible[person]
        some_may_not[team] |= barred[person]
    return [
        Team(people, tasks[own], np.array([possible[person][own] for person in people]))
        for people, own in zip(members, some_may, strict=False)
    ]


def _near_fixed(graph: Graph, person: int, tasks: Column) -> Mask:
    data = graph.machine.data
    starts, ends = data.tasks["start"], data.tasks["end"]
    fixed = list(data.fixed(person))
    is_near = (starts[tasks, None] < ends[fixed] + NEAR) & (ends[tasks, None] > starts[fixed] - NEAR)
    return np.asarray(is_near.any(axis=1))
