"""Build a person's pricing network from as much of the RCSP relaxation of the rules as fits.

Leaving out a resource family only adds paths, since nothing else in the network depends on it. So whatever is left
out, every legal roster is still a path. `CrewNetwork` records what else may be relied on.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from generator.base.halt import Halt
from generator.graph.path_graph import Graph
from generator.network.expansion import KINDS, Expansion, never_negative, tabulate
from generator.network.network import Network
from generator.network.resources import TallyFacts, UnusableFamilyError, network_of
from generator.network.tables import Diagram, ResourceOrigin, ResourceUse
from rave.plan.data import column

# How many indicators may be part of the state at one time. Each of them can double the network.
MOST_INDICATORS = 2

# Stands for all that the relaxation itself leaves out, where a family's number is asked for.
_OMITTED = -1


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
    graph: Graph, crew: int, width: int, dropped: frozenset[int] = frozenset(), halt: Halt | None = None
) -> CrewNetwork | None:
    """Build the network, dropping families until no layer has more than `width` states. None only if it was halted."""
    return _Builder(graph, BuildKey(crew, width, dropped), halt or Halt()).build()


class _Builder:
    def __init__(self, graph: Graph, key: BuildKey, halt: Halt) -> None:
        self._graph = graph
        self._key = key
        self._halt = halt
        self._crew = key.crew
        self._width = key.width
        self._dropped = key.dropped

        self._rcsp = graph.machine.form.rcsp
        self._words = list(self._rcsp.starts)
        possible = np.flatnonzero(graph.possible([key.crew])).tolist()
        self._chain = column(graph.machine.data.chain(key.crew, possible))
        memory_of = {word: number for number, (words, _) in enumerate(self._rcsp.memories) for word in words}
        self._memory_of = column(memory_of.get(word, -1) for word in self._words)

    def build(self) -> CrewNetwork | None:
        while not self._halt.is_set():
            expansion = self._expansion([], max(self._width, 2))
            if expansion.run(self._halt):
                try:
                    return self._finish(self._with_indicators_in_the_state(expansion.diagram()))
                except UnusableFamilyError as error:
                    self._dropped |= {error.family}
            elif expansion.unusable_family >= 0:
                self._dropped |= {expansion.unusable_family}
            elif expansion.crowded_layer >= 0:
                self._drop_the_cause_of_crowding(expansion)
        return None

    def _needed_words(self) -> list[bool]:
        """By word of the state, whether a family that has not been dropped reads it."""
        kept = [family for number, family in enumerate(self._rcsp.families) if number not in self._dropped]
        needed = {word for family in kept for word in family.words}
        return [word in needed for word in self._words]

    def _expansion(self, indicators: list[ResourceUse], width: int) -> Expansion:
        kinds = column(
            KINDS.index("dropped" if number in self._dropped else family.kind)
            for number, family in enumerate(self._rcsp.families)
        )
        needed = zip(self._words, self._needed_words(), strict=True)
        live = column(is_needed or word.op == "register" for word, is_needed in needed)
        return Expansion(self._graph, self._crew, self._chain, kinds, live, self._memory_of, indicators, width)

    def _drop_the_cause_of_crowding(self, expansion: Expansion) -> None:
        """Drop the families that read the word which takes most values in the crowded layer."""
        variety = np.array([len(set(values)) for values in expansion.crowded_states().T.tolist()])
        worst = self._words[int(np.argmax(np.where(self._needed_words(), variety, 0)))]
        readers = {number for number, family in enumerate(self._rcsp.families) if worst in family.words}
        if readers <= self._dropped:
            self._width *= 2  # there is nothing to drop, and the states have to go somewhere
        self._dropped |= readers

    def _with_indicators_in_the_state(self, diagram: Diagram) -> Diagram:
        """Expand again with some indicators in the state, if that fits. As resources they give weak bounds."""
        families = self._rcsp.families
        indicators = [each for each in diagram.resources if families[each.family].kind == "indicator"]
        limits = [MOST_INDICATORS]
        if any(families[each.family].counts_for for each in indicators):
            # A tally can have a floor or a curve only if all its indicators are in the state, so try that first.
            limits.insert(0, len(indicators))
        for most_at_once in limits:
            chosen = self._briefest(indicators, most_at_once)
            if not chosen:
                continue
            expansion = self._expansion(chosen, self._width * 2**MOST_INDICATORS)
            if expansion.run(self._halt):
                found = expansion.diagram()
                others = slice(len(chosen), None)
                return found._replace(consumptions=found.consumptions[:, others], resources=found.resources[others])
        return diagram

    def _briefest(self, indicators: list[ResourceUse], most_at_once: int) -> list[ResourceUse]:
        """Choose indicators, those that span fewest layers first, so that few are open at one time."""
        chosen: list[ResourceUse] = []
        for each in sorted(indicators, key=lambda each: each.last_layer - each.first_layer):
            is_ever_set = each.first_layer <= each.last_layer
            overlapping = sum(
                each.first_layer <= other.last_layer and other.first_layer <= each.last_layer for other in chosen
            )
            has_room = is_ever_set and overlapping < most_at_once
            if has_room and tabulate(self._graph, self._crew, each.family, each.key, [0, 1]) is not None:
                chosen.append(each)
        return chosen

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
        network, unit, tally_units, origins = network_of(diagram, partial(tabulate, graph, self._crew), facts)
        relaxed |= {first_tally + tally for tally in tallies if network.incomplete_tallies >> tally & 1}

        exact_costs = not any(first_cost <= number < first_tally for number in relaxed)
        return CrewNetwork(
            network=network,
            dropped=self._dropped,
            relaxed=relaxed,
            exact_costs=exact_costs,
            bounded=all(never_negative(graph, self._crew, family) for family in (_OMITTED, *self._dropped)),
            unit=unit if exact_costs else 1,
            tally_units=tally_units,
            origins=origins,
            key=self._key,
        )
