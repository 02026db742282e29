"""The jobs that find a component's duals and prove its bound. `scheduler.py` says how a job is run."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from generator.master.roster_bundle import RosterBundle
from optimizer.colgen.initial_bundles import add_rosters, award_bundle, first_bundle, oracle_bundle
from optimizer.colgen.lagrangian import RelaxedMaster, prove_further, relax, usual_step, with_a_shorter_step
from optimizer.colgen.open_levels import Cut
from optimizer.colgen.pooled_start import PooledStart, pooled_start
from optimizer.colgen.pricing_context import PricingContext
from optimizer.colgen.progress import ComponentProgress
from optimizer.core.run import Run

# The most rounds of pricing for a component's first duals, and for each later improvement of them.
FIRST_ROUNDS = 100
LATER_ROUNDS = 50
# Each attempt prices with twice the effort of the one before, up to so many doublings.
MOST_DOUBLINGS = 4
# The least work that may go to proving someone's score. It is generous, since the proof ends their stage.
AWARD_PROOF_WORK = 20_000_000
# The oracle stays in the master if it raises the estimate by this fraction of the gap.
ORACLE_SHARE = 0.1


def add_cut(run: Run, progress: ComponentProgress, cut: Cut | None) -> None:
    """Give the run the bound that a component's cuts prove with this one more."""
    if not cut:
        return
    bound, relaxed = progress.open_work.add(cut)
    # A bound that leaves someone out is no bound on the component.
    if len(progress.crew) == len(progress.component.crew):
        run.prove(progress.component, bound, relaxed)


class PoolJob:
    """Solve a component's pooled relaxation, and prove the bound that its duals give."""

    _found: PooledStart

    def __init__(self, run: Run, progress: ComponentProgress) -> None:
        self._run = run
        self._progress = progress
        self._need = run.best.without(progress.crew)
        progress.bound.is_running = True

    def work(self, context: PricingContext) -> float:
        progress = self._progress
        arguments = (progress.component, progress.crew, progress.networks, self._need, context)
        self._found = self._run.workers.call(pooled_start, *arguments)
        return self._found.work

    def merge(self) -> None:
        progress = self._progress
        progress.bound.pooled = self._found
        progress.bound.is_running = False
        if self._found.solution and self._found.cuts:
            progress.open_work.expect(self._found.solution.open_places, is_the_master=False)
        for cut in self._found.cuts:
            add_cut(self._run, progress, cut)


class RelaxJob:
    """Find a component's duals, or improve them, and prove a bound.

    `with_oracle` brings in the rules that the networks leave out. `earlier` is the bundle from the last stage of an
    award, whose duals and columns are a good start.
    """

    _found: RelaxedMaster

    def __init__(self, run: Run, progress: ComponentProgress, earlier: RosterBundle | None, with_oracle: bool) -> None:
        self._run = run
        self._progress = progress
        self._earlier = earlier
        self._with_oracle = with_oracle
        self._seed = run.seed()
        self._best = run.best.copy()
        self._old = progress.bound.master
        self._left_open = self._old.left_open if self._old else np.zeros_like(self._best.missing)
        self._doublings = 0 if with_oracle else min(progress.bound.attempts, MOST_DOUBLINGS)
        self._proof_work = AWARD_PROOF_WORK * len(run.graph.objective.favoured)
        progress.bound.is_running = True
        progress.bound.oracle_tried |= with_oracle

    def work(self, context: PricingContext) -> float:
        context.effort *= 2**self._doublings
        from_nothing = not self._old and not self._run.graph.objective.favoured
        rounds = LATER_ROUNDS if self._old else FIRST_ROUNDS
        # Where work is open, the cost at hand says nothing of the gap that will be left.
        component = self._progress.component
        known_cost = -math.inf if self._best.open_places(component.tasks) else self._best.standing(component).cost
        relaxing = partial(relax, from_nothing=from_nothing, left_open=self._left_open, known_cost=known_cost)
        self._found = self._run.workers.call(relaxing, self._bundle(), context, rounds, self._proof_work)
        if self._old and not self._with_oracle:
            # Dives price with the usual effort, so the first measure of a round still holds for them.
            self._found = replace(self._found, round_work=self._old.round_work)
        return self._found.work

    def _bundle(self) -> RosterBundle:
        graph = self._run.graph
        if self._old and self._with_oracle:
            step = usual_step(self._old.bundle, self._old.unit)
            return oracle_bundle(graph, self._old.bundle, self._best.rosters, step, self._seed)
        if self._old:
            return with_a_shorter_step(self._old, self._seed)
        crew = self._progress.crew
        networks = self._progress.networks
        rows = self._progress.component.rows
        if graph.objective.favoured:
            return award_bundle(graph, crew, networks, rows, self._best, self._earlier, self._seed)
        pooled = self._progress.bound.pooled.solution if self._progress.bound.pooled else None
        bundle = first_bundle(graph, crew, networks, rows, self._best.without(crew), self._seed, pooled)
        if graph.objective.floors:
            add_rosters(bundle, self._best.rosters)  # a roster that reaches a floor is hard to find, and one is at hand
        return bundle

    def merge(self) -> None:
        found = self._found
        progress = self._progress
        bound = progress.bound
        proven_before = self._run.bounds.get(progress.component, -math.inf)
        is_root = bound.pooled and not found.left_open.any()
        if is_root:
            progress.open_work.expect(found.open_places(self._run.graph.master_rows), is_the_master=True)
        add_cut(self._run, progress, found.cut)
        proves_more = self._run.bounds.get(progress.component, -math.inf) > proven_before
        if not self._with_oracle or proves_more or self._promises_more():
            bound.master = found
            bound.root = found if is_root else bound.root
        bound.is_running = False
        if self._old:
            bound.extra_work += found.work
        if self._with_oracle and bound.master is found:
            bound.attempts = 0
        elif not found.cut_short:
            bound.attempts += 1

    def _promises_more(self) -> bool:
        """Do the rules that the networks leave out account for enough of the gap to be worth the oracle's time?"""
        assert self._old
        gap = self._run.best.standing(self._progress.component).cost - self._old.estimate
        return self._found.estimate - self._found.bundle.predicted_gain - self._old.estimate > ORACLE_SHARE * gap


class ProofJob:
    """Take the proof of a component's bound further, at the duals that it has."""

    _found: RelaxedMaster

    def __init__(self, run: Run, progress: ComponentProgress) -> None:
        self._run = run
        self._progress = progress
        self._old = progress.master
        progress.bound.is_running = True

    def work(self, context: PricingContext) -> float:
        self._found = self._run.workers.call(prove_further, self._old, context)
        return self._found.work

    def merge(self) -> None:
        bound = self._progress.bound
        bound.master = self._found
        bound.is_running = False
        bound.extra_work += self._found.work
        add_cut(self._run, self._progress, self._found.cut)
