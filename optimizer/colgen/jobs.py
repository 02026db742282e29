"""The jobs of column generation: pooling, finding duals and a bound, diving, and trying other open work.

A job has three stages. It is made on the calling thread, where it draws its seed and copies what it needs. Its `work`
runs on any thread, and changes nothing that is shared. Its `merge` runs on the calling thread again, by which time
other jobs may have changed the solution.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from generator.master.roster_bundle import RosterBundle
from optimizer.colgen.adaptive import Choice
from optimizer.colgen.initial_bundles import add_rosters, award_bundle, first_bundle, oracle_bundle
from optimizer.colgen.lagrangian import RelaxedMaster, prove_further, relax, usual_step, with_a_shorter_step
from optimizer.colgen.lns import Reoptimised, reoptimise
from optimizer.colgen.open_levels import Cut
from optimizer.colgen.open_work import SOME_OPEN, Trial
from optimizer.colgen.pooled_start import PooledStart, pooled_start
from optimizer.colgen.pricing_context import PricingContext
from optimizer.colgen.progress import ComponentProgress
from optimizer.colgen.sweeps import Swept, sweep
from optimizer.core.run import Run
from optimizer.core.solution import Solution

# The most rounds of pricing for a component's first duals, and for each later improvement of them.
FIRST_ROUNDS = 100
LATER_ROUNDS = 50
# Each attempt prices with twice the effort of the one before, up to so many doublings.
MOST_DOUBLINGS = 4
# The least work that may go to proving someone's score. It is generous, since the proof ends their stage.
AWARD_PROOF_WORK = 20_000_000
# The oracle stays in the master if it raises the estimate by this fraction of the gap.
ORACLE_SHARE = 0.1
# The most dives for one choice of open work, while they leave more than that open.
TRIAL_DIVES = 2
# The most that sweeps wait after failing, in multiples of their own work.
LONGEST_WAIT = 8
# What a dive costs in Python, outside the kernels that count their own work.
DIVE_OVERHEAD = 200_000


def _prove(run: Run, progress: ComponentProgress, cut: Cut | None) -> None:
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
            _prove(self._run, progress, cut)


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
        _prove(self._run, progress, found.cut)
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
        _prove(self._run, self._progress, self._found.cut)


class DiveJob:
    """Dive in the neighbourhood that was chosen or, with no choice, in the whole component.

    `current` is the solution that the search moves about. It takes any result that is no worse. After the first dive,
    one on the whole component is a restart, and it takes that result even if it is worse.
    """

    _found: Reoptimised

    def __init__(self, run: Run, progress: ComponentProgress, current: Solution, choice: Choice | None) -> None:
        self._run = run
        self._progress = progress
        self._current = current
        self._choice = choice
        self._master = progress.master
        self._start = current.copy()
        self._random = np.random.default_rng(run.seed())
        self._restarts_before = progress.dives.restarts
        self._is_restart = progress.dives.one_has_ended and not choice
        progress.dives.begun += 1

    def work(self, context: PricingContext) -> float:
        operator = self._choice.operator if self._choice else None
        self._found = self._run.workers.call(reoptimise, self._master, self._start, operator, context, self._random)
        return self._found.work + DIVE_OVERHEAD

    def merge(self) -> None:
        progress = self._progress
        dives = progress.dives
        before = self._current.standing(progress.component)
        progress.pool.add(self._found.rosters)
        if self._found.rosters:
            self._adopt()
            if self._is_restart:
                dives.restarts += 1
        improved = self._current.standing(progress.component) < before
        progress.best_seen = self._run.best.standing(progress.component)
        dives.one_has_ended = True
        if improved or not self._choice:
            dives.improved_at = progress.work

        work = self._found.work + DIVE_OVERHEAD
        if self._choice and dives.chooser:
            dives.chooser.learn(self._choice, work, improved, self._found.was_fruitless)
        else:
            dives.whole_dive_work = work

    def _adopt(self) -> None:
        """Put the new rosters into the solution. What other jobs have changed meanwhile is kept too, if it fits."""
        component = self._progress.component
        changed = {crew: roster for crew, roster in self._found.rosters.items() if roster != self._start.rosters[crew]}
        # After another job's restart, this result may still beat the run's best, but it must not undo that restart.
        is_outdated = self._restarts_before != self._progress.dives.restarts
        bases = [self._start] if self._is_restart or is_outdated else [self._current, self._start]
        for base in bases:
            trial = base.copy()
            trial.assign_all(list(changed), list(changed.values()))
            if not trial.master_rows.fits(component.tasks, trial.missing[component.tasks]):
                continue
            self._run.offer(trial, [component])
            is_no_worse = trial.standing(component) <= self._current.standing(component)
            if self._is_restart or (is_no_worse and not is_outdated):
                self._current.take(trial, component)


class TrialJob:
    """Find duals for a choice of open work, and dive. If that does better, the search goes on from there.

    With less to cover, a resource that was scarce gets cheap, and a dive would use it all up before the last people
    have rosters. So this dive keeps the prices of the root until near its end.
    """

    _found: RelaxedMaster

    def __init__(self, run: Run, progress: ComponentProgress, current: Solution, trial: Trial) -> None:
        assert progress.bound.root
        self._run = run
        self._progress = progress
        self._current = current
        self._trial = trial
        self._root = progress.bound.root
        self._dived = current.copy()
        self._random = np.random.default_rng(run.seed())
        self._dive_work = 0.0
        self._work = 0.0
        progress.bound.is_running = True
        progress.dives.begun += 1

    def work(self, context: PricingContext) -> float:
        left_open, root = self._trial.left_open, self._root.bundle
        bundle = root.with_need(root.need - left_open, self._trial.markup, int(self._random.integers(2**63)))
        relaxing = partial(relax, from_nothing=True, left_open=left_open)
        self._found = self._run.workers.call(relaxing, bundle, context, LATER_ROUNDS, 0)
        self._work = self._found.work
        if self._trial.markup == 1:
            self._dive(context)
        return self._work

    def _dive(self, context: PricingContext) -> None:
        component = self._progress.component
        left_open = self._trial.left_open
        least = self._found.cut.at(left_open) if self._found.cut else -math.inf
        is_coverable = self._found.open_places(self._dived.master_rows).sum() < SOME_OPEN
        thrifty = replace(self._root, left_open=left_open, holds_prices=True)
        for _ in range(TRIAL_DIVES if is_coverable else 1):
            standing = self._dived.standing(component)
            if not standing.unrostered and least >= standing.cost:
                return
            found = self._run.workers.call(reoptimise, thrifty, self._dived, None, context, self._random)
            self._dive_work = found.work + DIVE_OVERHEAD
            self._work += self._dive_work
            dived = self._dived.copy()
            dived.assign_all(list(found.rosters), list(found.rosters.values()))
            if dived.standing(component) < standing:
                self._dived = dived
            if (dived.missing <= left_open)[component.tasks].all() or context.overdue():
                return

    def merge(self) -> None:
        progress = self._progress
        dives = progress.dives
        progress.bound.is_running = False
        if dives.one_has_ended:
            progress.bound.trial_work += self._work
        dives.one_has_ended = True
        dives.whole_dive_work = self._dive_work or dives.whole_dive_work
        _prove(self._run, progress, self._found.cut)

        if _go_on_from(self._dived, self._run, progress, self._current):
            progress.bound.master = self._found


class SweepJob:
    """Make sweeps over the whole component. The more of them fail, the longer the next has to wait."""

    _found: Swept

    def __init__(self, run: Run, progress: ComponentProgress, current: Solution) -> None:
        self._run = run
        self._progress = progress
        self._current = current
        self._master = progress.master
        self._start = current.copy()
        self._random = np.random.default_rng(run.seed())
        progress.sweeps.begun += 1
        progress.sweeps.running += 1

    def work(self, context: PricingContext) -> float:
        component = self._progress.component
        self._found = self._run.workers.call(sweep, self._master, self._start, component, context, self._random)
        return self._found.work

    def merge(self) -> None:
        progress = self._progress
        sweeps = progress.sweeps
        progress.pool.add(self._found.rosters)
        self._start.assign_all(list(self._found.rosters), list(self._found.rosters.values()))
        improved = _go_on_from(self._start, self._run, progress, self._current)
        sweeps.running -= 1
        sweeps.failures = 0 if improved else sweeps.failures + 1
        sweeps.due_at = progress.work + self._found.work * min(sweeps.failures, LONGEST_WAIT)


def _go_on_from(found: Solution, run: Run, progress: ComponentProgress, current: Solution) -> bool:
    """Make what was found for a whole component the current solution, if it is better. Says whether it was."""
    component = progress.component
    if not found.standing(component) < current.standing(component):
        return False
    run.offer(found, [component])
    current.take(found, component)
    progress.best_seen = run.best.standing(component)
    progress.dives.restarts += 1
    progress.dives.restarted_at = progress.dives.improved_at = progress.work
    return True
