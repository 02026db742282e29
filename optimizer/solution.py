"""A roster for everyone, and what that leaves open."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from generator.evaluate import evaluate
from generator.graph import Graph
from generator.roster import Roster
from optimizer.parts import Part
from rave.data import Column


class Score(NamedTuple):
    """Less is better. A legal roster for one more person outranks any cost."""

    unrostered: int
    cost: int


class Solution:
    """Starts with everyone on their fixed tasks alone, and never over-assigns a task.

    While a method works, a roster that is not legal may hold tasks. Such a draft is on its way to a
    minimum, and is never part of a result.
    """

    def __init__(self, graph: Graph) -> None:
        self.open_cost: Column = graph.machine.open_cost
        self.missing: Column = graph.machine.data.tasks["open"][: graph.free_count].copy()
        self.bare = [path_roster(graph, crew, ()) for crew in range(graph.crew_count)]
        self.rosters = list(self.bare)

    def copy(self) -> Solution:
        twin = copy.copy(self)
        twin.rosters, twin.missing = list(self.rosters), self.missing.copy()
        return twin

    def assign(self, crew: int, roster: Roster) -> None:
        for task in self.rosters[crew].tasks:
            self.missing[task] += 1
        for task in roster.tasks:
            self.missing[task] -= 1
        self.rosters[crew] = roster

    def assign_all(self, crew: Sequence[int], rosters: Sequence[Roster]) -> None:
        for person, roster in zip(crew, rosters, strict=True):
            self.assign(person, roster)

    def drop_drafts(self, part: Part) -> None:
        for crew in part.crew:
            if not self.rosters[crew].legal:
                self.assign(crew, self.bare[crew])

    def take(self, other: Solution, part: Part) -> None:
        for crew in part.crew:
            self.rosters[crew] = other.rosters[crew]
        self.missing[part.tasks] = other.missing[part.tasks]

    def open_tasks(self, part: Part) -> Column:
        return part.tasks[self.missing[part.tasks] > 0]

    def places(self, part: Part) -> Column:
        """Each open task, once for every person of the part who could be added to it."""
        return np.repeat(part.tasks, np.minimum(self.missing[part.tasks], len(part.crew)))

    def score(self, part: Part) -> Score:
        rosters = [self.rosters[crew] for crew in part.crew]
        tasks = self.open_tasks(part)
        prices = zip(self.open_cost[tasks].tolist(), self.missing[tasks].tolist(), strict=True)
        return Score(
            sum(not roster.legal for roster in rosters),
            sum(roster.cost for roster in rosters) + sum(cost * count for cost, count in prices),
        )

    def cost(self) -> int:
        return self.score(Part(list(range(len(self.rosters))), np.arange(len(self.missing)))).cost


def path_roster(graph: Graph, crew: int, tasks: tuple[int, ...]) -> Roster:
    """The roster of tasks that are known to be a path of the graph."""
    roster = evaluate(graph, crew, tasks)
    assert roster is not None
    return roster
