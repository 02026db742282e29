"""A roster for everyone, and what that leaves open."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from generator.evaluate import evaluate
from generator.graph import Graph
from generator.roster import Roster
from optimizer.cover import Cover, shortfall
from optimizer.parts import Batch, Part, deal
from rave.data import Column


class Score(NamedTuple):
    """Less is better. A legal roster for one more person outranks any cost."""

    unrostered: int
    cost: int


class Solution:
    """Starts with everyone on their fixed tasks alone, and over-assigns a task only where that has a price.

    While a method works, a roster that is not legal may hold tasks. Such a draft is on its way to a
    minimum, and is never part of a result.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.cover = Cover(graph.machine.open_cost, graph.machine.surplus_cost)
        self.missing = shortfall(graph.machine.data)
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

    def open_places(self, tasks: Column | slice = slice(None)) -> int:
        return int(np.maximum(self.missing[tasks], 0).sum())

    def available(self, tasks: Column) -> Column:
        """Those of these tasks that may take one more person."""
        return tasks if self.cover.allows_surplus else tasks[self.missing[tasks] > 0]

    def prices(self, crew: int) -> Column:
        """What the cover saves by having this person on each free task, given everyone else's roster."""
        missing = self.missing.copy()
        missing[list(self.rosters[crew].tasks)] += 1
        return self.cover.worth(np.arange(len(missing)), missing)

    def batches(
        self, part: Part, groups: Sequence[Sequence[int]], size: int, random: np.random.Generator
    ) -> list[Batch]:
        """Deal a part's people, open places and surplus into batches that can change side by side."""
        places = np.repeat(part.tasks, np.clip(self.missing[part.tasks], 0, len(part.crew)))
        spare: dict[int, list[int]] = {}
        if self.cover.allows_surplus:
            missing = self.missing.tolist()
            for crew in random.permutation(part.crew).tolist():
                spare[crew] = [task for task in self.rosters[crew].tasks if missing[task] < 0]
                for task in spare[crew]:
                    missing[task] += 1
        return deal(self.graph, groups, places, spare, size, random)

    def score(self, part: Part) -> Score:
        rosters = [self.rosters[crew] for crew in part.crew]
        return Score(
            sum(not roster.legal for roster in rosters),
            sum(roster.cost for roster in rosters) + self.cover.cost(part.tasks, self.missing[part.tasks]),
        )

    def cost(self) -> int:
        return self.score(Part(list(range(len(self.rosters))), np.arange(len(self.missing)))).cost


def path_roster(graph: Graph, crew: int, tasks: tuple[int, ...]) -> Roster:
    """The roster of tasks that are known to be a path of the graph."""
    roster = evaluate(graph, crew, tasks)
    assert roster is not None
    return roster
