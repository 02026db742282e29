"""Splitting a plan into parts that share nothing, and a part into batches that can change at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from generator.graph import Graph
from rave.data import Column, column


@dataclass(frozen=True, eq=False)
class Part:
    """Some people, and all the free tasks that they might hold. Nobody else might hold any of those."""

    crew: list[int]
    tasks: Column


@dataclass(frozen=True, eq=False)
class Batch:
    """Some people of a part, and their share of the cover.

    `missing` is by free task: the open places that only they may fill, or below zero, the surplus that only
    they may shed.
    """

    crew: list[int]
    missing: Column


def independent_parts(graph: Graph) -> list[Part]:
    """The connected components of the possible sets, the largest first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # People with the same possible set join the same tasks, so one of them can stand for all.
    first_with: dict[bytes, int] = {}
    ends: list[Column] = []
    for crew in range(graph.crew_count):
        possible = graph.possible([crew])
        twin = first_with.setdefault(np.packbits(possible).tobytes(), crew)
        ends.append(graph.crew_count + np.flatnonzero(possible) if twin == crew else np.array([twin]))
    if not ends:
        return []
    rows = np.repeat(np.arange(graph.crew_count), [len(found) for found in ends])
    nodes = graph.crew_count + graph.free_count
    links = coo_array((np.ones(len(rows), dtype=np.int8), (rows, np.concatenate(ends))), shape=(nodes, nodes))
    labels = connected_components(links, directed=False)[1]
    of_crew, of_task = labels[: graph.crew_count], labels[graph.crew_count :]
    parts = [
        Part(np.flatnonzero(of_crew == label).tolist(), np.flatnonzero(of_task == label))
        for label in np.unique(of_crew)
    ]
    return sorted(parts, key=lambda part: -len(part.crew))


def deal(
    graph: Graph,
    groups: Sequence[Sequence[int]],
    places: Column,
    spare: Mapping[int, Sequence[int]],
    size: int,
    random: np.random.Generator,
) -> list[Batch]:
    """Cut each group at random into batches of at most `size`.

    Each of the open `places` goes to a batch that might fill it. `spare` has the tasks on which a person
    counts as one too many, and those go with the person.
    """
    teams: list[list[int]] = [
        team.tolist() for group in groups for team in np.array_split(random.permutation(group), -(-len(group) // size))
    ]
    able = np.array([graph.possible(team)[places] for team in teams])
    taker = np.argmax(able * (1 + random.random(able.shape)), axis=0)
    batches = []
    for number, team in enumerate(teams):
        extras = column(task for crew in team for task in spare.get(crew, ()))
        short, over = (np.bincount(tasks, minlength=graph.free_count) for tasks in (places[taker == number], extras))
        batches.append(Batch(team, short - over))
    return batches
