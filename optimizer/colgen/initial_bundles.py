"""The bundles that a relaxed master starts from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from generator.base.roster import Roster
from generator.graph.evaluate import evaluate
from generator.graph.path_graph import Graph
from generator.master.roster_bundle import RosterBundle
from generator.network.build import CrewNetwork
from optimizer.core.solution import Solution
from optimizer.pooling.directions import directions_of
from optimizer.pooling.relaxation import PooledSolution
from rave.plan.data import Column

_Item = TypeVar("_Item")

# These were found by trial. The first step is the usual price of open time over the divisor, but no more than so many
# times what a task usually costs.
OPEN_PRICE_DIVISOR = 100
MOST_TASK_COSTS = 2
LEAST_POOLED_STEP = 1

# In the stage of an award: the step, as a fraction of what a task adds to the score; the fraction of the last stage's
# duals that is kept; and how many of each person's columns are.
AWARD_STEP = 0.5
LEAST_AWARD_STEP = 0.1
DUALS_KEPT = 0.8
COLUMNS_KEPT = 16

# So many people are enough to stand for all in an estimate.
SAMPLE_SIZE = 100


def sample_of(people: Sequence[_Item]) -> Sequence[_Item]:
    return people[:: math.ceil(len(people) / SAMPLE_SIZE)]


def first_bundle(
    graph: Graph,
    crew: list[int],
    networks: Sequence[CrewNetwork],
    rows: Column,
    need: Column,
    seed: int,
    pooled: PooledSolution | None = None,
) -> RosterBundle:
    """A bundle with no columns, whose duals and multipliers are those of the pooled relaxation, or else zero.

    It leaves out whatever the networks do. That makes it quick, and gives the duals at which the networks prove most.
    """
    tasks = rows[rows < graph.free_count]
    step = max(float(np.median(np.abs(graph.master_rows.open_cost[tasks]))) / OPEN_PRICE_DIVISOR, 1)
    # Open time may be priced far above anything else, and duals that start out so high are slow to come down.
    task_cost = graph.objective.cost_weight * max(each.network.usual_cost for each in sample_of(networks))
    if task_cost:
        step = min(step, max(MOST_TASK_COSTS * task_cost, 1))

    relaxed = any(each.relaxed for each in networks)
    if not pooled:
        return RosterBundle(
            graph, crew, networks, rows, need, np.zeros(len(need)), step=step, seed=seed, relaxed=relaxed
        )
    if pooled.has_prices:
        # The duals are near their ends already, and the first round would throw them a step off.
        step = min(step, max(max(each.pool.cost_spread for each in pooled.pools), LEAST_POOLED_STEP))
    duals = np.minimum(pooled.duals, graph.master_rows.open_cost)
    directions = directions_of(pooled, graph.master_rows)
    bundle = RosterBundle(
        graph, crew, networks, rows, need, duals, step=step, seed=seed, relaxed=relaxed, directions=directions
    )
    for prices in pooled.pools:
        for person in prices.pool.people.tolist():
            bundle.suggest_multipliers(person, prices.multipliers_for(networks[person]))
    return bundle


def award_bundle(
    graph: Graph,
    crew: list[int],
    networks: Sequence[CrewNetwork],
    rows: Column,
    best: Solution,
    earlier: RosterBundle | None,
    seed: int,
) -> RosterBundle:
    """A bundle for raising one person's score, which starts from a solution and from the stage before.

    Most of its duals will be 0, and the rest about what a task adds to that score.
    """
    (favoured,) = graph.objective.favoured
    step = LEAST_AWARD_STEP
    if favoured in crew:
        score = networks[crew.index(favoured)].network.tables.resources[graph.objective.tally]
        step = max(AWARD_STEP * float(score["scale"] * score["unit"]), step)
    duals = DUALS_KEPT * earlier.duals if earlier else np.zeros(graph.row_count)
    relaxed = any(each.relaxed for each in networks)
    bundle = RosterBundle(graph, crew, networks, rows, best.without(crew), duals, step=step, seed=seed, relaxed=relaxed)
    add_rosters(bundle, best.rosters)
    if earlier:
        _carry_columns_over(graph, earlier, bundle)
    return bundle


def empty_bundle(
    graph: Graph, old: RosterBundle, people: list[int], need: Column, step: float, seed: int
) -> RosterBundle:
    """A bundle for some people of an old one. It has its duals and multipliers, no columns, and leaves no rule out."""
    crew: list[int] = old.crew[people].tolist()
    networks = [old.networks[person] for person in people]
    bundle = RosterBundle(
        graph, crew, networks, old.rows_in_play, need, old.duals, step=step, seed=seed, directions=old.directions
    )
    bundle.warm_starts[:] = old.warm_starts[people, : bundle.warm_starts.shape[1]]
    return bundle


def oracle_bundle(graph: Graph, old: RosterBundle, rosters: Sequence[Roster], step: float, seed: int) -> RosterBundle:
    """A bundle that leaves no rule out, with the duals of one that does and with legal rosters as its columns."""
    bundle = empty_bundle(graph, old, list(range(len(old.crew))), old.need, step, seed)
    add_rosters(bundle, rosters)
    return bundle


def add_rosters(bundle: RosterBundle, rosters: Sequence[Roster]) -> None:
    """Give each person of a bundle their roster, if it is legal. `rosters` is for the whole plan."""
    for person, crew in enumerate(bundle.crew.tolist()):
        if rosters[crew].legal:
            bundle.add(person, rosters[crew].tasks, rosters[crew].cost)


def _carry_columns_over(graph: Graph, earlier: RosterBundle, bundle: RosterBundle) -> None:
    """The columns are evaluated again, since the objective and the floors have changed."""
    place_of = {crew: person for person, crew in enumerate(bundle.crew.tolist())}
    reduced_costs = earlier.reduced_costs()
    for old_place, crew in enumerate(earlier.crew.tolist()):
        for slot in np.argsort(reduced_costs[old_place])[:COLUMNS_KEPT].tolist():
            if reduced_costs[old_place, slot] == math.inf:
                break
            roster = evaluate(graph, crew, earlier.roster(old_place, slot))
            if roster and roster.legal and crew in place_of:
                bundle.add(place_of[crew], roster.tasks, roster.cost)
