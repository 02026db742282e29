"""Column generation for the whole plan: networks, then prices and a bound, then dives, each part on its own."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from generator.bundle import Bundle
from generator.networks import Built
from generator.roster import Roster
from optimizer.cover import shortfall
from optimizer.diving import BARRED, REQUIRED, Dive, dive
from optimizer.neighbourhoods import Chooser, Kind, neighbourhood
from optimizer.networks import Networks
from optimizer.parts import Part
from optimizer.relaxation import Relaxation, Tools, first_bundle, relax, usual_step
from optimizer.run import Run
from optimizer.solution import Score, Solution
from optimizer.workers import Job

Goal = Literal["relax", "dive", "settle", "reoptimise"]
"""To relax each part; to dive once in each as well; the same where it is worth it, with spare threads going on to
the last; or to reoptimise neighbourhoods for as long as the run goes."""

ROUNDS = 100
STEPS = (-1.5, 1)
PACES = (-1.5, 0.5)
EQUAL = 0.25
FIRST_TIME = 0.3
"""The share of the time left that the first prices may take, and then the first dive."""
PROOF_SHARE = 0.15
"""Of a part's work, for a better bound."""
DIVE_ROUNDS = 100
"""About how many rounds of pricing on the whole part a dive is worth."""
PACE, RETRIES = 0.2, 1.0
ORACLE_WORK = 5
PATIENCE = 15
JOB_WORK = 200_000
JOBS_IN_AN_ITERATION = 4


@dataclass(eq=False)
class _State:
    """How the search of one part stands. `work` has all its jobs', and `proof_work` those that were for its bound."""

    part: Part
    built: list[Built]
    best: Score
    relaxation: Relaxation | None = None
    chooser: Chooser | None = None
    relaxing: bool = False
    relaxations: int = 0
    dives: int = 0
    dived: bool = False
    work: float = 0
    started_at: float = 0
    gained_at: float = 0
    descent: float = math.inf
    starts: int = 0
    proof_work: float = 0
    rosters: set[tuple[int, Roster]] = field(default_factory=set)


class Generation:
    """`current` is as good as the run's best solution, and moves on among its equals."""

    def __init__(self, run: Run, networks: Networks) -> None:
        self._run, self._networks = run, networks
        self._states: dict[Part, _State] = {}
        self._need = shortfall(run.machine.data)
        self._starts = run.machine.data.tasks["start"][: run.graph.free_count]
        self._jobs = 0
        self._work, self._seconds = 0.0, 0.0
        self.current = run.best.copy()

    def relaxation(self, part: Part) -> Relaxation | None:
        return self._states[part].relaxation if part in self._states else None

    def search(self, goal: Goal) -> None:
        run = self._run
        for part in run.parts:
            if part not in self._states and (built := self._networks.of(part.crew)):
                able = [(crew, each) for crew, each in zip(part.crew, built, strict=True) if not each.network.empty]
                if able:
                    self._states[part] = _State(part, built, Score(len(part.crew) + 1, 0))
            if part in self._states and run.best.score(part) < self._states[part].best:
                self.current.take(run.best, part)
                self._states[part].best, self._states[part].gained_at = run.best.score(part), self._states[part].work
        run.phase = "dive" if goal == "settle" else goal
        run.stream(lambda: self._next(goal) if run.going() else None)

    def _next(self, goal: Goal) -> Job | None:
        states = [self._states[part] for part in self._run.parts if part in self._states]
        for state in states:
            if not state.relaxation and not state.relaxing:
                return self._relax(state)
        ready = [state for state in states if state.relaxation and goal != "relax"]
        for state in ready:
            if not state.dives and goal != "dive" and not self._worth_a_dive(state):
                state.dives, state.dived = 1, True
            if not state.dives:
                return self._dive(state, first=True)
        if not ready or goal == "dive" or (goal == "settle" and all(state.dived for state in states)):
            return None

        state = min(ready, key=self._claim)
        assert state.relaxation
        if not (state.relaxing or state.relaxation.final) and state.proof_work + state.relaxation.round_work * 20 < PROOF_SHARE * state.work and state.dived:
            return self._relax(state)
        if not state.dived and (state.dives < 2 or self.current.score(state.part).unrostered):
            return self._dive(state, first=True)
        if state.work - state.gained_at > max(PATIENCE * state.descent, state.gained_at - state.started_at):
            state.started_at = state.gained_at = state.work
            return self._dive(state, first=True)
        return self._dive(state, first=False)

    def _affordable(self) -> float:
        """The work that one thread can do in half the time that is left."""
        return self._run.seconds_left * self._work / max(self._seconds, 1e-3) / 2 if self._run.timed else math.inf

    def _dive_work(self, state: _State) -> float:
        assert state.relaxation
        return DIVE_ROUNDS * state.relaxation.round_work * (ORACLE_WORK if state.relaxation.bundle.relaxed else 1)

    def _worth_a_dive(self, state: _State) -> bool:
        """One that has to hurry is no match for neighbourhoods of a solution, if there is one."""
        return bool(self.current.score(state.part).unrostered) or self._dive_work(state) <= self._affordable()

    def _claim(self, state: _State) -> float:
        """Least for the part that has had least work for the gap that it has left."""
        assert state.relaxation
        score = self.current.score(state.part)
        gap = score.cost - self._run.bounds.get(state.part, state.relaxation.bundle.estimate)
        return 0 if score.unrostered else state.work / math.sqrt(max(gap, state.relaxation.unit))

    def _tools(self, share: float) -> Callable[[], Tools]:
        run = self._run
        deadline = run.seconds + share * run.seconds_left
        return lambda: Tools(run.graph, run.halt, run.settings.pricing, lambda: run.seconds > deadline)

    def _counted(self, state: _State, work: float, seconds: float) -> None:
        state.work += work
        self._work, self._seconds = self._work + work, self._seconds + seconds
        self._jobs += 1
        self._run.iteration += self._jobs % JOBS_IN_AN_ITERATION == 0

    def _relax(self, state: _State) -> Job:
        run, old, seed, tools_of = self._run, state.relaxation, self._run.seed(), self._tools(FIRST_TIME if not state.relaxation else 1)
        state.relaxing, again, spare = True, state.relaxations, state.proof_work
        state.relaxations += 1

        def job() -> Callable[[], None]:
            tools, began = tools_of(), time.monotonic()
            tools.effort <<= min(again, 4)
            bundle = old.bundle.copy(seed) if old else first_bundle(run.graph, state.part, state.built, self._need, seed)
            found = relax(bundle, tools, ROUNDS // 2 if old else ROUNDS, spare, fresh=not old)
            found = replace(found, round_work=old.round_work) if old else found
            work, seconds = tools.pricer.work + bundle.work, time.monotonic() - began

            def merge() -> None:
                state.relaxation, state.relaxing = found, False
                state.proof_work += work * bool(old)
                self._counted(state, work, seconds)
                if found.bound is not None:
                    run.prove(state.part, found.bound, found.relaxed)

            return merge

        return job

    def _dive(self, state: _State, first: bool) -> Job:
        run, part, relaxation, solution = self._run, state.part, state.relaxation, self.current.copy()
        assert relaxation
        random, tools_of = np.random.default_rng(run.seed()), self._tools(0.6 if first else 1)
        if not state.chooser:
            state.chooser = Chooser(int(relaxation.held.sum()))
        chooser = state.chooser
        kind, charged = (chooser.kinds[-1], 0.0) if first else chooser.choose(self._dive_work(state), self._affordable() / 4)
        state.dives += 1
        starts, restart = state.starts, state.dived

        def job() -> Callable[[], None]:
            began = time.monotonic()
            crew, found = self._reopened(state, relaxation, solution, kind, tools_of(), random, first)
            seconds = time.monotonic() - began

            def merge() -> None:
                before = self.current.score(part)
                if found.rosters and first and restart:
                    self.current.assign_all(crew, found.rosters)
                    state.starts += 1
                    run.offer(self.current, [part])
                elif found.rosters and starts == state.starts:
                    self._adopt(part, solution, crew, found.rosters)
                elif found.rosters:
                    solution.assign_all(crew, found.rosters)
                    run.offer(solution, [part])
                state.best = run.best.score(part)
                if first:
                    state.descent = found.work
                if self.current.score(part) < before or first:
                    state.gained_at = state.work + found.work
                if found.rosters:
                    state.rosters.update(zip(crew, found.rosters, strict=True))
                chooser.learn(kind, charged, found.work + JOB_WORK, self.current.score(part) < before, found.closed)
                self._counted(state, found.work, seconds)
                state.dived = True
                LOG.append((round(run.seconds,2), len(part.crew), kind.name, kind.share, round(seconds,2), found.work, 'closed' if found.closed else 'found' if found.rosters else 'failed', before.cost-self.current.score(part).cost))

            return merge

        return job

    def _reopened(
        self,
        state: _State,
        relaxation: Relaxation,
        solution: Solution,
        kind: Kind,
        tools: Tools,
        random: np.random.Generator,
        first: bool,
    ) -> tuple[list[int], Dive]:
        """Dive in a neighbourhood of a solution. It runs on a worker."""
        part, root, graph = state.part, relaxation.bundle, self._run.graph
        rosters = [solution.rosters[crew] for crew in part.crew]
        has = np.zeros(relaxation.held.shape, dtype=bool)
        for person, roster in enumerate(rosters):
            has[person, list(roster.tasks)] = True
        chosen = neighbourhood(kind, has, relaxation.held, self._starts, part.tasks, random)
        people, seed = chosen.people.tolist(), int(random.integers(2**63))
        crew = [part.crew[person] for person in people]

        if len(people) == len(rosters) and not root.relaxed:
            bundle = root.copy(seed)
        else:
            need = solution.missing + has[people].sum(axis=0)
            built = [state.built[person] for person in people]
            bundle = Bundle(graph, crew, built, part.tasks, need, root.prices, step=root.step, seed=seed)
            bundle.memory[:] = root.memory[people, : bundle.memory.shape[1]]
        bundle.step = usual_step(root, relaxation.unit) * (1 if first else 2 ** random.uniform(*STEPS))
        legal = np.array([rosters[person].legal for person in people])
        bundle.marks[legal, :-1] = np.where(chosen.required, REQUIRED, np.where(chosen.open, 0, BARRED))[legal]
        for number, person in enumerate(people):
            if rosters[person].legal:
                bundle.add(number, rosters[person].tasks, rosters[person].cost)
        bundle.narrow()

        # Now and then an equal will do, to move the search on.
        others = sum(roster.cost for roster in rosters) - sum(rosters[person].cost for person in people)
        cost = solution.score(part).cost - others if legal.all() and not first else math.inf
        pace = PACE if first else PACE * 2 ** random.uniform(*PACES)
        return crew, dive(bundle, tools, solution.cover, random, cost=cost, equal=random.random() < EQUAL, unit=relaxation.unit, pace=pace, retries=0 if first else RETRIES)

    def _adopt(self, part: Part, base: Solution, crew: list[int], rosters: list[Roster]) -> None:
        """Other jobs may have moved on since `base`. Their changes are kept too, if they fit with these."""
        changed = [(person, roster) for person, roster in zip(crew, rosters, strict=True) if roster != base.rosters[person]]
        for start in (self.current, base):
            trial = start.copy()
            for person, roster in changed:
                trial.assign(person, roster)
            fits = trial.cover.allows_surplus or (trial.missing[part.tasks] >= 0).all()
            if fits and trial.score(part) <= self.current.score(part):
                self.current.take(trial, part)
        self._run.offer(self.current, [part])

LOG=[]
