"""A roster for everyone, and what that leaves open."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from generator.evaluate import evaluate
from generator.graph import Graph
from generator.roster import Roster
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
        self.cover = graph.cover
        self.bare = [path_roster(graph, crew, ()) for crew in range(graph.crew_count)]
        self.missing = self.cover.need - self.cover.held(range(graph.crew_count), [()] * graph.crew_count)
        self.rosters = list(self.bare)

    def copy(self) -> Solution:
        twin = copy.copy(self)
        twin.rosters, twin.missing = list(self.rosters), self.missing.copy()
        return twin

    def assign(self, crew: int, roster: Roster) -> None:
        if roster.tasks != self.rosters[crew].tasks:
            for sign, tasks in ((1, self.rosters[crew].tasks), (-1, roster.tasks)):
                for row, amount in self.cover.entries(crew, tasks).items():
                    self.missing[row] += sign * amount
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
        self.missing[part.rows] = other.missing[part.rows]

    def open_places(self, tasks: Column | slice = slice(None)) -> int:
        return int(np.maximum(self.missing[: self.graph.free_count][tasks], 0).sum())

    def available(self, tasks: Column) -> Column:
        """Those of these tasks that may take one more person."""
        return tasks[self.cover.has_room(tasks, self.missing)]

    def without(self, crew: Sequence[int]) -> Column:
        """What each row would be missing if these people added nothing to it."""
        return self.missing + self.cover.held(crew, [self.rosters[person].tasks for person in crew])

    def prices(self, crew: int) -> NDArray[np.float64]:
        """What the cover saves by having this person on each free task, given everyone else's roster."""
        return self.cover.worth(self.without([crew]), crew)

    def batches(
        self, part: Part, groups: Sequence[Sequence[int]], size: int, random: np.random.Generator
    ) -> list[Batch]:
        """Deal a part's people, open places and surplus into batches that can change side by side."""
        places = np.repeat(part.tasks, np.clip(self.missing[part.tasks], 0, len(part.crew)))
        spare: dict[int, list[int]] = {}
        if self.cover.spare[part.tasks].any():
            missing, row_of = self.missing.tolist(), self.cover.row_of.tolist()
            for crew in random.permutation(part.crew).tolist():
                spare[crew] = [row_of[task] for task in self.rosters[crew].tasks if missing[row_of[task]] < 0]
                for row in spare[crew]:
                    missing[row] += 1
        shared, vertical = np.zeros_like(self.missing), part.rows[len(part.tasks) :]
        shared[vertical] = self.missing[vertical]
        return deal(self.graph, groups, places, spare, shared, size, random)

    def score(self, part: Part) -> Score:
        rosters = [self.rosters[crew] for crew in part.crew]
        return Score(
            sum(not roster.legal for roster in rosters),
            sum(roster.cost for roster in rosters) + self.cover.cost(part.rows, self.missing[part.rows]),
        )

    def cost(self) -> int:
        return sum(roster.cost for roster in self.rosters) + self.row_cost()

    def row_cost(self, first: int = 0) -> int:
        return self.cover.cost(np.arange(first, len(self.missing)), self.missing[first:])

    def vertical_cost(self) -> int:
        return self.row_cost(self.graph.free_count)

    def having(self, crew: int, roster: Roster) -> Solution:
        twin = self.copy()
        twin.assign(crew, roster)
        return twin


def path_roster(graph: Graph, crew: int, tasks: tuple[int, ...]) -> Roster:
    """The roster of tasks that are known to be a path of the graph."""
    roster = evaluate(graph, crew, tasks)
    assert roster is not None
    return roster
