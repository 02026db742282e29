"""The relaxed master of one component: duals for its rows, and a proof of how little its rosters can cost.

`generator/master/proximal.pyx` says how a dual step is taken, and `generator/master/bound.pyx` why the bound is valid
at any duals. This module decides when the duals are good enough and how hard to try for the proof. In it, people with
the same pricing problem share one search. `open_levels.py` turns the proof into a bound.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from generator.graph.evaluate import evaluate
from generator.graph.master_rows import MasterRows
from generator.graph.path_graph import Graph
from generator.master.roster_bundle import RosterBundle
from optimizer.colgen.initial_bundles import sample_of
from optimizer.colgen.open_levels import Cut, cut_of
from optimizer.colgen.pricing_context import PricingContext
from rave.plan.data import Column, column

# These were found by trial. They bear on how good the bound is, and never on whether it is valid.
# The usual step, as a fraction of the mean dual, and the least, as a fraction of the unit of cost.
USUAL_STEP = 0.3
LEAST_STEP_DIVISOR = 10
OFF_THE_AXES = 4  # the mean dual counts as no more than so many times its mean distance from the axes
# In its first rounds the step follows the duals. After those it shrinks, slowly, if the weights meet the needs far
# better than pricing has converged, which means that the duals are being thrown about.
FOLLOWING_ROUNDS = 15
LOPSIDED = 500
STEP_SHRINKING = 0.95
# The duals have converged when the estimate's uncertainty is this fraction of the step, or of the unit of cost.
CONVERGED = 0.05
FIRST_PRECISION = 2e-4  # or, for the first duals, this fraction of the estimate
# A proof that is not complete is tried again with so many times the labels, up to a limit.
PROOF_GROWTH = 4
MOST_PROOF_LABELS = 1_000_000
PROOF_WORK_FRACTION = 1 / 4  # of the work that went to the duals

# A round does not look for gains below this fraction of what the last round gained for each person.
NEGLIGIBLE_GAIN = 0.5


@dataclass(frozen=True)
class RelaxedMaster:
    bundle: RosterBundle
    """Jobs share it, so nobody may change it."""
    assignment: NDArray[np.float32]
    """The fractional solution, by person and free task."""
    unit: int
    """Every cost that the component can have is a multiple of this."""
    left_open: Column
    """By row: the places that it was told to leave open. The bundle's needs are without them."""
    cut: Cut | None
    """What was proven, for any choice of open work."""
    least_reduced_costs: NDArray[np.float64]
    """By person, among their columns."""
    cut_short: bool
    """Time ran out before the duals had converged."""
    is_final: bool
    """More rounds and more effort could not raise the bound."""
    rejection_rate: float
    """The fraction of people whose heaviest column the compiled rules turn down, or cost higher."""
    round_work: float
    work: int
    holds_prices: bool = False
    """A dive from it takes no steps along the axes until few people are left."""

    def open_places(self, rows: MasterRows) -> NDArray[np.float64]:
        """By row, what the fractional solution leaves open besides. Only a dual at its limit shows that to be meant."""
        bundle = self.bundle
        held = np.bincount(rows.row_of, self.assignment.sum(axis=0), len(bundle.need))
        return np.where(bundle.duals >= bundle.dual_rows["upper"], bundle.need - held, 0)


class _Proof(NamedTuple):
    bound: int | None
    """For the bundle's own needs."""
    is_complete: bool
    """More effort could not raise the bound at these duals."""


def relax(
    bundle: RosterBundle,
    context: PricingContext,
    rounds: int,
    proof_work: float,
    *,
    from_nothing: bool,
    left_open: Column,
) -> RelaxedMaster:
    """Improve the duals for up to so many rounds, and prove the bound that they give.

    The proof may take a fraction of the work of those rounds, and `proof_work` besides. `from_nothing` says that the
    size of a good step is not known yet.
    """
    unit = unit_of_cost(bundle, context.graph)
    began = context.work
    rounds_made = _improve_duals(bundle, context, rounds, unit, from_nothing)
    dual_work = context.work - began
    cut_short = context.overdue()

    bound, is_complete = _prove(bundle, context, unit, context.work + PROOF_WORK_FRACTION * dual_work + proof_work)
    has_converged = _uncertainty(bundle) <= CONVERGED * unit
    meets_estimate = bound is None or bound >= bundle.estimate - CONVERGED * unit
    return RelaxedMaster(
        bundle=bundle,
        assignment=bundle.assignment(),
        unit=unit,
        left_open=left_open,
        cut=cut_of(bundle, context.graph.master_rows, left_open, unit),
        least_reduced_costs=bundle.reduced_costs().min(axis=1),
        cut_short=cut_short,
        is_final=is_complete and has_converged and meets_estimate,
        rejection_rate=_rejection_rate(bundle, context.graph),
        round_work=dual_work / rounds_made,
        work=context.work + bundle.work,
    )


def usual_step(bundle: RosterBundle, unit: int) -> float:
    """A step that suits duals of this size. What they have in common along the axes can be far larger, and is left to
    the axes' own steps."""
    duals = bundle.duals[bundle.tasks]
    directions = bundle.directions[:, bundle.tasks]
    is_free = duals < bundle.dual_rows["upper"][bundle.tasks]
    size = float(np.abs(duals).mean())
    if len(directions) and is_free.sum() > 2 * len(directions):
        along = np.linalg.lstsq(directions.T[is_free], duals[is_free])[0]
        size = min(size, OFF_THE_AXES * float(np.abs(duals - along @ directions)[is_free].mean()))
    return max(USUAL_STEP * size, unit / LEAST_STEP_DIVISOR)


def _improve_duals(bundle: RosterBundle, context: PricingContext, rounds: int, unit: int, from_nothing: bool) -> int:
    """Make rounds of pricing, at least one, and return how many."""
    least_step = unit / LEAST_STEP_DIVISOR
    for made in range(1, rounds + 1):
        tolerance = NEGLIGIBLE_GAIN * bundle.predicted_gain / len(bundle.crew) if made > 1 else 0
        context.improve(bundle, 1, tolerance=tolerance)
        if from_nothing and made <= FOLLOWING_ROUNDS:
            bundle.step = max(math.sqrt(bundle.step * usual_step(bundle, unit)), least_step)
        elif bundle.predicted_gain > LOPSIDED * bundle.infeasibility:
            bundle.step = max(STEP_SHRINKING * bundle.step, least_step)

        precision = bundle.step if from_nothing else min(bundle.step, unit)
        is_precise = _uncertainty(bundle) <= CONVERGED * precision
        is_good_enough = from_nothing and _uncertainty(bundle) <= FIRST_PRECISION * abs(bundle.estimate)
        if is_precise or is_good_enough or context.overdue():
            return made
        if context.graph.objective.favoured and made > 3 and _is_known_to_the_unit(bundle, unit):
            return made
    return rounds


def _uncertainty(bundle: RosterBundle) -> float:
    return bundle.predicted_gain + bundle.infeasibility


def _is_known_to_the_unit(bundle: RosterBundle, unit: int) -> bool:
    """Is the estimate well clear of the multiple of the unit below it? A score is wanted no more exactly than that."""
    margin = (bundle.estimate - CONVERGED * unit) % unit + 2 * CONVERGED * unit
    return 4 * _uncertainty(bundle) < margin


def _rejection_rate(bundle: RosterBundle, graph: Graph) -> float:
    if not bundle.relaxed:
        return 0
    sample = sample_of(range(len(bundle.crew)))
    rejected = 0
    for person in sample:
        slot = int(bundle.people["weights"][person].argmax())
        roster = evaluate(graph, int(bundle.crew[person]), bundle.roster(person, slot))
        if not (roster and roster.legal and abs(roster.cost - bundle.people["costs"][person, slot]) < 0.5):
            rejected += 1
    return rejected / len(sample)


def _prove(bundle: RosterBundle, context: PricingContext, unit: int, work_limit: float) -> _Proof:
    """Price everyone at the duals as they stand, with more and more effort for those whose search was cut short."""
    least_in_bundle = bundle.reduced_costs().min(axis=1)
    if np.isinf(least_in_bundle).any():
        return _Proof(None, is_complete=True)  # someone has no roster
    representative = _representatives(bundle, context.graph)
    unproven: list[int] = np.unique(representative).tolist()
    rounded = partial(_rounded_bound, bundle, context.graph, unit)
    effort = context.effort
    while unproven and effort <= MOST_PROOF_LABELS:
        is_first_try = effort == context.effort
        if not is_first_try and (context.overdue() or context.work > work_limit):
            break
        unproven = context.prove(bundle, unproven, effort)
        bundle.bounds[:] = bundle.bounds[representative]
        effort *= PROOF_GROWTH
        if np.isfinite(bundle.bounds).all():
            # Nobody's bound can rise above a column that they have. If that would round to the same, it is done.
            most_to_gain = float((least_in_bundle - bundle.bounds).clip(0).sum())
            if rounded() == rounded(most_to_gain):
                return _Proof(rounded(), is_complete=True)
    return _Proof(rounded(), is_complete=not unproven)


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


def _rounded_bound(bundle: RosterBundle, graph: Graph, unit: int, more: float = 0) -> int | None:
    """The bound for the bundle's own needs, plus `more`, rounded up to a multiple of the unit."""
    cut = cut_of(bundle, graph.master_rows, np.zeros_like(bundle.need), unit)
    return replace(cut, constant=cut.constant + more).least(bundle.need) if cut else None
