"""Build a person's pricing network from as much of the RCSP relaxation of the rules as fits.

Leaving out a resource family only adds paths, since nothing else in the network depends on it. So whatever is left
out, every legal roster is still a path. `CrewNetwork` records what else may be relied on.

The families that need no state make a first diagram. Each further part (see `parts`) is expanded by itself, and the
diagram so far is intersected with it. Hard rules come first, and within a rank the smallest part does. A part that
would make the diagram too large is tried again piece by piece, and only a single family is ever left out.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from generator.base.halt import Halt
from generator.graph.path_graph import Graph
from generator.network.classes import classes_by_memory
from generator.network.expansion import KINDS, Expansion, never_negative, tabulate
from generator.network.horizons import Horizons
from generator.network.network import Network
from generator.network.parts import Part, Partition
from generator.network.product import intersection
from generator.network.resources import Room, TallyFacts, UnusableFamilyError, network_of
from generator.network.tables import Diagram, ResourceOrigin, Root
from rave.lower.ir.ops import FALSE
from rave.machine import Machine
from rave.plan.data import column

# How many states may be listed for each node that is allowed, since the reduction merges most of them.
STATES_A_NODE = 4

# Stands for all that the relaxation itself leaves out, where a family's number is asked for.
_OMITTED = -1
_UNLIMITED = 2**62

# What the builds of one plan share.
_shared: WeakKeyDictionary[Machine, tuple[Partition, Horizons]] = WeakKeyDictionary()


class _Rank(IntEnum):
    """The order in which families are given room."""

    HARD_RULE = 0
    NEEDED_FOR_A_BOUND = 1
    """A cost that may be negative, or a part of a tally."""
    COST = 2


class BuildKey(NamedTuple):
    """All that a worker of a cluster needs to build the same network. `floors` are pairs of a tally and its floor."""

    crew: int
    width: int
    dropped: frozenset[int]
    floors: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class CrewNetwork:
    """A person's network, and how faithful it is to the rules. Every legal roster is one of its paths."""

    network: Network
    dropped: frozenset[int]
    """The resource families that were left out to make it fit."""
    too_large: frozenset[int]
    """Those of them whose amounts or totals were too large. The others would have taken too many nodes."""
    relaxed: frozenset[int]
    """The numbers of the rules, costs and tallies of which it leaves out anything."""
    exact_costs: bool
    """No cost is among those, so a legal roster costs just what its path does."""
    bounded: bool
    """No cost that is left out can be negative, so a legal roster costs at least what its path does."""
    unit: int
    """The cost of every legal roster is a multiple of this."""
    tally_units: tuple[int, ...]
    """The same for each tally."""
    origins: tuple[ResourceOrigin, ...]
    """By resource of the network."""
    key: BuildKey


def build_network(
    graph: Graph,
    crew: int,
    width: int,
    dropped: frozenset[int] = frozenset(),
    halt: Halt | None = None,
    *,
    unfolds: bool = True,
) -> CrewNetwork | None:
    """Build the network, with at most about `width` nodes for each of the person's tasks. None only if it was halted.

    The families that are `dropped` already are not tried. At a width of 0, none is that needs a state.
    Unless it `unfolds`, every total that can bind stays a resource. The key does not record that, so such a network is
    not for pricing.
    """
    return _Builder(graph, BuildKey(crew, width, dropped), halt or Halt(), unfolds).build()


class _Builder:
    def __init__(self, graph: Graph, key: BuildKey, halt: Halt, unfolds: bool) -> None:
        self._graph = graph
        self._unfolds = unfolds
        self._key = key
        self._halt = halt
        self._crew = key.crew
        self._dropped = key.dropped
        self._too_large: frozenset[int] = frozenset()

        self._rcsp = graph.machine.form.rcsp
        if graph.machine not in _shared:
            _shared[graph.machine] = Partition(self._rcsp), Horizons(classes_by_memory(graph.machine))
        self._partition, self._horizons = _shared[graph.machine]
        possible = np.flatnonzero(graph.possible([key.crew])).tolist()
        self._chain = column(graph.machine.data.chain(key.crew, possible))
        self._most_nodes = key.width * len(self._chain)
        self._expanded: dict[Part, Diagram | None] = {}

    def build(self) -> CrewNetwork | None:
        while not self._halt.is_set():
            self._dropped = self._key.dropped | self._too_large
            try:
                diagram = self._diagram()
                if diagram and not self._halt.is_set():
                    return self._finish(diagram)
            except UnusableFamilyError as error:
                self._too_large |= {error.family}
        return None

    def _diagram(self) -> Diagram | None:
        """Intersect as many parts as fit, and add the rest to `_dropped`. None only if it was halted."""
        plain = self._partition.plain
        diagram = self._expand(plain - self._dropped, _UNLIMITED)
        others = set(range(len(self._rcsp.families))) - plain - self._dropped
        if not self._key.width:
            self._dropped |= others
            return diagram
        for rank in _Rank:
            if diagram:
                parts = self._partition.parts(number for number in others if self._rank(number) == rank)
                diagram = self._with_parts(diagram, parts)
        return diagram

    def _rank(self, number: int) -> _Rank:
        family = self._rcsp.families[number]
        if family.kind == "check" or family.broken is not FALSE:
            return _Rank.HARD_RULE
        if family.counts_for or not never_negative(self._graph, self._crew, number):
            return _Rank.NEEDED_FOR_A_BOUND
        return _Rank.COST

    def _with_parts(self, diagram: Diagram, parts: list[Part]) -> Diagram:
        """Intersect a diagram with those of these parts, or of their pieces, that leave it small enough."""
        most_nodes = max(self._most_nodes, len(diagram.nodes))
        most_states = STATES_A_NODE * most_nodes
        waiting: list[tuple[int, list[int], Diagram]] = []

        def offer(part: Part) -> None:
            if own := self._expand(part, most_states):
                heapq.heappush(waiting, (len(own.nodes), sorted(part), own))
            else:
                split(part)

        def split(part: Part) -> None:
            if len(part) == 1:
                self._dropped |= part
                return
            for piece in self._partition.pieces(part):
                offer(piece)

        for part in parts:
            offer(part)
        while waiting and not self._halt.is_set():
            _, families, own = heapq.heappop(waiting)
            both = _intersected(diagram, own, self._graph.tally_count, most_states)
            if both and len(both.nodes) <= most_nodes:
                diagram = both
            else:
                split(frozenset(families))
        return diagram

    def _expand(self, part: Part, most_states: int) -> Diagram | None:
        """The diagram of one part alone, or None if it has too many states."""
        families = self._partition.with_free_checks(part)
        if families not in self._expanded:
            kinds = column(
                KINDS.index(family.kind if number in families else "dropped")
                for number, family in enumerate(self._rcsp.families)
            )
            words = self._partition.words(part)
            live = column(word in words or word.op == "register" for word in self._rcsp.starts)
            expansion = Expansion(self._graph, self._crew, self._chain, kinds, live, self._horizons, most_states)
            fits = expansion.run(self._halt)
            if expansion.unusable_family >= 0:
                raise UnusableFamilyError(expansion.unusable_family)
            self._expanded[families] = expansion.diagram() if fits else None
        return self._expanded[families]

    def _finish(self, diagram: Diagram) -> CrewNetwork:
        graph = self._graph
        families = self._rcsp.families
        tallies = range(graph.tally_count)
        # Rules are numbered first, then costs, then tallies.
        first_cost = len(graph.machine.program.all_rules)
        first_tally = len(graph.machine.names) - graph.tally_count

        relaxed = frozenset(self._rcsp.omitted).union(*(families[family].numbers for family in self._dropped))
        facts = TallyFacts(
            counts_for=[families[each.family].counts_for for each in diagram.resources],
            has_curve=[bool(families[tally].numbers) and tally not in self._dropped for tally in tallies],
            incomplete=[first_tally + tally in relaxed for tally in tallies],
        )
        room = Room(
            layers=len(self._chain),
            most_nodes=self._most_nodes,
            is_indicator=[families[each.family].kind == "indicator" for each in diagram.resources],
            unfolds=self._unfolds,
        )
        network, unit, tally_units, origins = network_of(diagram, partial(tabulate, graph, self._crew), facts, room)
        relaxed |= {first_tally + tally for tally in tallies if network.incomplete_tallies >> tally & 1}

        exact_costs = not any(first_cost <= number < first_tally for number in relaxed)
        return CrewNetwork(
            network=network,
            dropped=self._dropped,
            too_large=self._too_large,
            relaxed=relaxed,
            exact_costs=exact_costs,
            bounded=all(never_negative(graph, self._crew, family) for family in (_OMITTED, *self._dropped)),
            unit=unit if exact_costs else 1,
            tally_units=tally_units,
            origins=origins,
            key=self._key,
        )


def _intersected(one: Diagram, other: Diagram, tally_count: int, most_states: int) -> Diagram | None:
    """The diagram of two parts together, or None if it takes too many states. Only the tallies are in both."""
    product = intersection(one.nodes, one.root.node, other.nodes, other.root.node, most_states)
    if not product:
        return None
    of_one, of_other = np.append(product.labels, [[one.root.consumption, other.root.consumption]], axis=0).T
    consumptions = np.hstack([one.consumptions[of_one], other.consumptions[of_other, tally_count:]])
    consumptions[:, :tally_count] += other.consumptions[of_other, :tally_count]
    root = Root(product.root, one.root.cost + other.root.cost, consumption=len(product.labels))
    return Diagram(root, product.nodes, consumptions, one.resources + other.resources[tally_count:])
