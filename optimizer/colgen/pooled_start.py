"""What the pooled relaxation gives column generation before its first round: duals, and cuts from pricing at them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from generator.network.build import CrewNetwork
from optimizer.colgen.initial_bundles import first_bundle
from optimizer.colgen.open_levels import Cut, cut_of
from optimizer.colgen.pricing_context import PricingContext
from optimizer.colgen.proof import unit_of_cost
from optimizer.core.components import Component
from optimizer.mip.backends.base import Limits
from optimizer.pooling.relaxation import PooledSolution, solve_pooled
from rave.plan.data import Column

# Pricing for these cuts needs hardly more than the completion bounds, since the multipliers are known.
EFFORT = 16
# Where work is left open, a second cut has the resources at so many times their prices. It rules out leaving less.
STEEPNESS = 50


@dataclass(frozen=True)
class PooledStart:
    solution: PooledSolution | None
    cuts: list[Cut]
    work: int


def pooled_start(
    component: Component, crew: list[int], networks: Sequence[CrewNetwork], need: Column, context: PricingContext
) -> PooledStart:
    graph = context.graph
    pooled = solve_pooled(graph, networks, component.tasks, need, Limits(interrupted=context.overdue))
    if not pooled or not pooled.has_prices:
        return PooledStart(pooled, [], work=0)

    is_short = (pooled.open_places[~graph.master_rows.spare] > 0).any()
    cuts = []
    for steepness in (1, STEEPNESS) if is_short else (1,):
        steeper = _steeper(pooled, steepness)
        bundle = first_bundle(graph, crew, networks, component.rows, need, seed=0, pooled=steeper)
        bundle.duals[component.tasks] = steeper.duals[component.tasks]  # it takes no step, so they need no limits
        context.prove(bundle, list(range(len(crew))), EFFORT)
        if cut := cut_of(bundle, graph.master_rows, np.zeros_like(need), unit_of_cost(bundle, graph)):
            cuts.append(cut)
    return PooledStart(pooled, cuts, context.work)


def _steeper(pooled: PooledSolution, factor: float) -> PooledSolution:
    """The same with every price of a resource or a peak multiplied. No dual stops at the price of open time."""
    pools = [
        replace(each, multipliers={name: factor * value for name, value in each.multipliers.items()})
        for each in pooled.pools
    ]
    return replace(pooled, pools=pools, duals=pooled.task_costs + factor * (pooled.duals - pooled.task_costs))
