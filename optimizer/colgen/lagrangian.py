"""The relaxed master of one component: duals for its rows, and a proof of how little its rosters can cost.

`generator/master/proximal.pyx` says how a dual step is taken. This module decides when the duals are good enough, and
how hard `proof.py` is to try.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median

import numpy as np
from numpy.typing import NDArray

from generator.graph.evaluate import evaluate
from generator.graph.master_rows import MasterRows
from generator.graph.path_graph import Graph
from generator.master.roster_bundle import RosterBundle
from optimizer.colgen.initial_bundles import sample_of
from optimizer.colgen.open_levels import Cut, cut_of, rounded_up
from optimizer.colgen.pricing_context import PricingContext
from optimizer.colgen.proof import Proof, unit_of_cost
from rave.plan.data import Column

# These were found by trial. They bear on how good the bound is, and never on whether it is valid.
# The usual step, as a fraction of the mean dual, and the least, as a fraction of the unit of cost.
USUAL_STEP = 0.3
LEAST_STEP_DIVISOR = 20
OFF_THE_AXES = 3  # the mean dual counts as no more than so many times its mean distance from the axes
# In its first rounds the step follows the duals. After those it shrinks, slowly, if the weights meet the needs far
# better than pricing has converged, which means that the duals are being thrown about.
FOLLOWING_ROUNDS = 15
LOPSIDED = 500
SETTLED = 30  # the same, for halving the step between one search for duals and the next
STEP_SHRINKING = 0.95
# The duals have converged when the estimate's uncertainty is this fraction of the step, or of the unit of cost.
CONVERGED = 0.05
# For the first duals it is a fraction of the gap, but lies between these fractions of the estimate.
OF_THE_GAP = 0.05
FIRST_PRECISION = (2e-4, 0.01)
# They have stalled if so many rounds have not brought the uncertainty under a fraction of what it was, and it is no
# more than a small fraction of the estimate.
STALLED_ROUNDS = 8
STALLED = 0.75
SMALL_UNCERTAINTY = 0.005
PROOF_FIRST = 3  # a proof is taken further if it lacks so many times the uncertainty of the duals
PROOF_WORK_FRACTION = 1 / 4  # of the work that went to the duals

# A round does not look for gains below this fraction of the least that any has gained for each person.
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
    proof: Proof
    estimate: float
    """Of the least cost, with those places open. It proves nothing."""
    least_reduced_costs: NDArray[np.float64]
    """By person, among their columns."""
    cut_short: bool
    """Time ran out before the duals had converged."""
    rejection_rate: float
    """The fraction of people whose heaviest column the compiled rules turn down, or cost higher."""
    round_work: float
    work: int
    holds_prices: bool = False
    """A dive from it takes no steps along the axes until few people are left."""

    @cached_property
    def assignments(self) -> float:
        """How many tasks the people hold in all."""
        return float(self.assignment.sum())

    @property
    def shortfall(self) -> float:
        """How far what is proven, with the same places open, lies under the estimate."""
        if not self.cut:
            return 0 if not self.proof.unproven else math.inf
        return self.estimate - rounded_up(self.cut.at(self.left_open), self.unit)

    @property
    def is_final(self) -> bool:
        """More rounds and more effort could not raise the bound."""
        precision = CONVERGED * self.unit
        return not self.proof.unproven and _uncertainty(self.bundle) <= precision and self.shortfall <= precision

    @property
    def wants_more_proof(self) -> bool:
        """The bound lacks more for want of effort than for want of better duals."""
        unproven = (self.least_reduced_costs - self.bundle.bounds).clip(0).sum() if self.cut else math.inf
        return self.proof.can_go_on and unproven > PROOF_FIRST * _uncertainty(self.bundle)

    def open_places(self, rows: MasterRows) -> NDArray[np.float64]:
        """By row, what the fractional solution leaves open besides. Only a dual at its limit shows that to be meant."""
        bundle = self.bundle
        held = np.bincount(rows.row_of, self.assignment.sum(axis=0), len(bundle.need))
        return np.where(bundle.duals >= bundle.dual_rows["upper"], bundle.need - held, 0)


def relax(
    bundle: RosterBundle,
    context: PricingContext,
    rounds: int,
    proof_work: float,
    *,
    from_nothing: bool,
    left_open: Column,
    known_cost: float = -math.inf,
) -> RelaxedMaster:
    """Improve the duals for up to so many rounds, and prove the bound that they give.

    The proof may take a fraction of the work of those rounds, and `proof_work` besides. `from_nothing` says that the
    size of a good step is not known yet. The first duals need be only as exact as the gap to a `known_cost` asks.
    """
    rows = context.graph.master_rows
    unit = unit_of_cost(bundle, context.graph)
    began = context.work
    rounds_made = _improve_duals(bundle, context, rounds, unit, from_nothing, known_cost)
    dual_work = context.work - began
    cut_short = context.overdue()

    work_limit = context.work + PROOF_WORK_FRACTION * dual_work + proof_work
    proof = Proof.begun(bundle, context).taken_further(bundle, context, unit, work_limit)
    return RelaxedMaster(
        bundle=bundle,
        assignment=bundle.assignment(),
        unit=unit,
        left_open=left_open,
        cut=cut_of(bundle, rows, left_open, unit),
        proof=proof,
        estimate=bundle.estimate + float(rows.open_cost @ left_open.astype(float)),
        least_reduced_costs=bundle.reduced_costs().min(axis=1),
        cut_short=cut_short,
        rejection_rate=_rejection_rate(bundle, context.graph),
        round_work=dual_work / rounds_made,
        work=context.work + bundle.work,
    )


def prove_further(master: RelaxedMaster, context: PricingContext) -> RelaxedMaster:
    """Take up a master's proof again, at the same duals and with more effort."""
    bundle = master.bundle.copy(seed=0)
    bundle.bounds[:] = master.bundle.bounds
    proof = master.proof.taken_further(bundle, context, master.unit, work_limit=0)
    cut = cut_of(bundle, context.graph.master_rows, master.left_open, master.unit)
    return replace(master, bundle=bundle, cut=cut, proof=proof, cut_short=False, work=context.work)


def with_a_shorter_step(master: RelaxedMaster, seed: int) -> RosterBundle:
    """A copy of its bundle to go on with. Once the duals have come near, long steps only keep them from settling."""
    bundle = master.bundle.copy(seed)
    if bundle.predicted_gain > SETTLED * bundle.infeasibility and not master.cut_short:
        bundle.step = max(bundle.step / 2, master.unit / LEAST_STEP_DIVISOR)
    return bundle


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


def _improve_duals(
    bundle: RosterBundle, context: PricingContext, rounds: int, unit: int, from_nothing: bool, known_cost: float
) -> int:
    """Make rounds of pricing, at least one, and return how many."""
    least_step = unit / LEAST_STEP_DIVISOR
    gains: list[float] = []
    uncertainties: list[float] = []
    for made in range(1, rounds + 1):
        tolerance = NEGLIGIBLE_GAIN * min(gains, default=0) / len(bundle.crew)
        context.improve(bundle, 1, tolerance=tolerance)
        gains.append(bundle.predicted_gain)
        if from_nothing and made <= FOLLOWING_ROUNDS:
            bundle.step = max(math.sqrt(bundle.step * usual_step(bundle, unit)), least_step)
        elif bundle.predicted_gain > LOPSIDED * bundle.infeasibility:
            bundle.step = max(STEP_SHRINKING * bundle.step, least_step)

        precision = bundle.step if from_nothing else min(bundle.step, unit)
        is_precise = _uncertainty(bundle) <= CONVERGED * precision
        is_good_enough = from_nothing and _uncertainty(bundle) <= _first_precision(bundle.estimate, known_cost)
        uncertainties.append(_uncertainty(bundle))
        if is_precise or is_good_enough or _has_stalled(bundle, uncertainties) or context.overdue():
            return made
        if context.graph.objective.favoured and made > 3 and _is_known_to_the_unit(bundle, unit):
            return made
    return rounds


def _first_precision(estimate: float, known_cost: float) -> float:
    finest, coarsest = FIRST_PRECISION
    return min(max(OF_THE_GAP * (known_cost - estimate), finest * abs(estimate)), coarsest * abs(estimate))


def _has_stalled(bundle: RosterBundle, uncertainties: list[float]) -> bool:
    """Is the uncertainty small, and no longer falling? A shorter step is then worth more than further rounds."""
    latest = uncertainties[-STALLED_ROUNDS:]
    before = uncertainties[-2 * STALLED_ROUNDS : -STALLED_ROUNDS]
    is_small = median(latest) <= SMALL_UNCERTAINTY * abs(bundle.estimate)
    return len(before) == STALLED_ROUNDS and is_small and median(latest) > STALLED * median(before)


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
