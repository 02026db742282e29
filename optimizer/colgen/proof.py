"""Proving a bound at a bundle's duals as they stand. `generator/master/bound.pyx` says why it is valid at any.

People with the same pricing problem share one search. A proof that runs out of effort can be taken up again.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from generator.graph.path_graph import Graph
from generator.master.roster_bundle import RosterBundle
from optimizer.colgen.open_levels import cut_of
from optimizer.colgen.pricing_context import PricingContext
from rave.plan.data import Column, column

# A search that was cut short is made again with so many times the labels, up to a limit.
GROWTH = 4
MOST_LABELS = 1_000_000


@dataclass(frozen=True)
class Proof:
    """How far a proof has got. What it has proven of each person is in the bundle."""

    unproven: list[int]
    """Those for whom more effort might prove more."""
    effort: int
    """For the next try."""

    @classmethod
    def begun(cls, bundle: RosterBundle, context: PricingContext) -> Proof:
        someone_has_no_roster = not bundle.people["count"].all()
        people = [] if someone_has_no_roster else np.unique(_representatives(bundle, context.graph)).tolist()
        return cls(people, context.effort)

    @property
    def can_go_on(self) -> bool:
        return bool(self.unproven) and self.effort <= MOST_LABELS

    def taken_further(self, bundle: RosterBundle, context: PricingContext, unit: int, work_limit: float) -> Proof:
        """Try once more, and then again for as long as the context's work is under the limit and there is time."""
        representative = _representatives(bundle, context.graph)
        proof = self
        while proof.can_go_on:
            proof = Proof(context.prove(bundle, proof.unproven, proof.effort), GROWTH * proof.effort)
            bundle.bounds[:] = bundle.bounds[representative]
            if _cannot_rise(bundle, context.graph, unit):
                return replace(proof, unproven=[])
            if context.overdue() or context.work > work_limit:
                break
        return proof


def _cannot_rise(bundle: RosterBundle, graph: Graph, unit: int) -> bool:
    """Nobody's bound can rise above a column that they have. Would the sum of those round to the same?"""
    cut = cut_of(bundle, graph.master_rows, np.zeros_like(bundle.need), unit)
    if not cut:
        return False
    most_to_gain = float((bundle.reduced_costs().min(axis=1) - bundle.bounds).clip(0).sum())
    return cut.least(bundle.need) == replace(cut, constant=cut.constant + most_to_gain).least(bundle.need)


def _representatives(bundle: RosterBundle, graph: Graph) -> Column:
    """For each person, the first who has exactly the same pricing problem, and so the same bound.

    That takes the same network and the same duals. Anyone whose problem also depends on who they are stands alone: by
    a reward or a floor on a score, by duals on their own tallies, or by the oracle, which reads their own data.
    """
    vertical = graph.master_rows.vertical
    first_with: dict[Hashable, int] = {}
    found = []
    for person, (crew, own) in enumerate(zip(bundle.crew.tolist(), bundle.networks, strict=True)):
        has_own_objective = crew in graph.objective.favoured or crew in graph.objective.floors
        uses_oracle = bool(own.relaxed) and not bundle.relaxed
        if has_own_objective or len(vertical.tallied.rows) or uses_oracle:
            found.append(person)
        else:
            found.append(first_with.setdefault((id(own.network), own.bounded, vertical.class_of[crew]), person))
    return column(found)


def unit_of_cost(bundle: RosterBundle, graph: Graph) -> int:
    """The greatest common divisor of all that the objective adds up: rosters' costs, scores, and prices of rows."""
    objective = graph.objective
    units = [own.unit * objective.cost_weight for own in bundle.networks]
    for crew, own in zip(bundle.crew.tolist(), bundle.networks, strict=True):
        if crew in objective.favoured:
            units.append(own.tally_units[objective.tally])
    rows = bundle.rows_in_play
    prices = np.concatenate([graph.master_rows.open_cost[rows], graph.master_rows.surplus_cost[rows]])
    return math.gcd(*units, int(np.gcd.reduce(prices))) or 1
