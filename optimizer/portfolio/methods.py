"""The methods by name, and the default that is made of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle

from generator.base.roster import Roster
from optimizer.colgen.best_response import best_response
from optimizer.colgen.column_pool import recombine
from optimizer.colgen.network_cache import NetworkCache
from optimizer.colgen.scheduler import ColumnGeneration
from optimizer.compact.flow import flow
from optimizer.construct.matching import LARGE, construct
from optimizer.core.components import Component
from optimizer.core.run import Run
from optimizer.core.solution import Solution
from optimizer.local_search.crew_improve import CrewImprove
from optimizer.local_search.schedule import FIRST_CYCLE, Cooling
from optimizer.mip.backends.base import Backend
from optimizer.partitioning.enumeration import exhaust
from optimizer.portfolio.time_slices import Contender, share_time

# These go on until the run stops. In a list of methods they share equally what is left of it.
ENDLESS = ("auto", "crew_improve", "anneal", "reoptimise")

# The settings of the default, which were found by trial.
# Where column generation will be slow to cover the work, annealing does so first, in this fraction of the time at most.
COVERING_TIME = 0.15
SLOW_NETWORK_SECONDS = 5
BRIEF_COVERING_TIME = 0.015  # elsewhere, while work is open
# A component does without networks if they would take more than this fraction of the time left.
NETWORKS_TIME = 0.4
# Cycles of annealing take these in turn: how far along the way from hot to cold they start.
REHEATS = (0.45, 0.0, 0.25)
# Annealing starts with this weight against column generation's 1, unless the networks leave rules out.
ANNEALING_WEIGHT = 0.5
PROVING_WEIGHT = 0.5


class Methods:
    """Runs methods one after another. Each goes on from the solution, duals and temperatures of those before."""

    def __init__(self, run: Run, backend: Backend, networks: NetworkCache) -> None:
        self._run = run
        self._backend = backend
        self._improver = CrewImprove(run, backend)
        self._networks = networks
        self._generation = ColumnGeneration(run, self._networks)
        self._cooling: Cooling | None = None
        self._constructed = False
        self._reheats = cycle(REHEATS)

    def run(self, names: Sequence[str]) -> None:
        run = self._run
        methods: dict[str, Callable[[], object]] = {
            "auto": self._auto,
            "construct": self._construct,
            "crew_improve": self._crew_improve,
            "anneal": self._anneal,
            "relax": lambda: self._generation.search("relax"),
            "dive": lambda: self._generation.search("dive"),
            "reoptimise": lambda: self._generation.search("reoptimise"),
            "branch": self._branch,
            "flow": lambda: flow(run, self._backend),
        }
        for place, name in enumerate(names):
            sharing = sum(each in ENDLESS for each in names[place:]) if name in ENDLESS else 1
            with run.limited(run.seconds_left / sharing, run.iterations_left / sharing):
                methods[name]()
        if names[-1] in ENDLESS or not run.components:
            run.going()  # records why the run has stopped

    def _construct(self) -> Solution:
        self._constructed = True
        return construct(self._run)

    def _construct_once(self) -> Solution | None:
        """Construct a first solution and return it with its drafts, unless that has been done before."""
        return None if self._constructed else self._construct()

    def _crew_improve(self) -> None:
        self._construct_once()
        solution = self._run.best.copy()
        while self._run.going():
            self._improver.iterate(solution)

    def _anneal(self) -> None:
        solution = self._construct_once()
        if self._run.going():
            self._guided(Cooling(self._run, solution, None)).repeat()

    def _branch(self) -> None:
        run = self._run
        if not all(self._generation.relaxation(component) for component in run.components):
            self._generation.search("relax")
        if not run.going():
            return
        run.phase = "branch"
        solution = run.best.copy()
        for component, rosters in zip(run.components, run.workers.map(self._recombine, run.components), strict=True):
            solution.assign_all(component.crew, rosters)
        run.offer(solution, run.components)
        run.iteration += 1

    def _recombine(self, component: Component) -> list[Roster]:
        if master := self._generation.relaxation(component):
            return recombine(self._run, component, master, self._generation.pool(component), self._backend)
        return [self._run.best.rosters[crew] for crew in component.crew]

    def _guided(self, cooling: Cooling) -> Cooling:
        """Have annealing offer tasks first to the people who have them in the fractional solution, if there is one."""
        for component in self._run.components:
            if master := self._generation.relaxation(component):
                cooling.lean(master.bundle.crew.tolist(), master.assignment)
        return cooling

    def _auto(self) -> None:
        """The default: a first solution, then duals, a bound and a dive, and then two methods in time slices."""
        run = self._run
        networks_omit_rules = bool(run.machine.form.rcsp.omitted)
        self._reheats = cycle(REHEATS)

        solution = self._construct_once() if networks_omit_rules or self._construction_pays() else None
        exhaust(run, self._backend)
        if run.going() and (share := self._covering_time()):
            self._cooling = Cooling(run, solution or self._construct_once(), self._improver)
            with run.limited(share * run.seconds_left, math.inf):
                self._cooling.cycle(FIRST_CYCLE)

        self._networks.most_seconds = NETWORKS_TIME * run.seconds_left
        if run.going() and not networks_omit_rules:
            best_response(run, self._networks)
        self._generation.search("settle")

        generation = Contender(partial(self._generation.search, "reoptimise"), weight=1)
        annealing = Contender(self._one_cycle_of_annealing, weight=1 if networks_omit_rules else ANNEALING_WEIGHT)
        proving = Contender(partial(self._generation.search, "prove"), weight=PROVING_WEIGHT)
        share_time(run, [generation, annealing, proving])

    def _covering_time(self) -> float:
        """The fraction of the time for annealing before column generation, which gives no rosters until it ends."""
        run = self._run
        if run.machine.form.rcsp.omitted or len(run.graph.master_rows.vertical) or self._networks_are_slow():
            return COVERING_TIME
        return BRIEF_COVERING_TIME if run.timed and run.best.open_places() and not run.graph.allows_surplus else 0

    def _construction_pays(self) -> bool:
        """Where someone has a minimum to meet, pricing gets there far sooner, unless the plan is large."""
        run = self._run
        is_large = not run.graph.allows_surplus and any(run.tries(component) > LARGE for component in run.components)
        return is_large or all(roster.legal for roster in run.best.bare)

    def _networks_are_slow(self) -> bool:
        run = self._run
        if not run.timed or run.graph.allows_surplus:  # with a surplus, nothing else would be quicker
            return False
        return sum(self._networks.seconds(component.crew) for component in run.components) > SLOW_NETWORK_SECONDS

    def _one_cycle_of_annealing(self) -> None:
        """It starts at its hottest while anyone has no legal roster."""
        run = self._run
        someone_unrostered = run.best.unrostered() > 0
        if not self._cooling:
            self._cooling = Cooling(run, self._construct_once() if someone_unrostered else None, self._improver)
        self._guided(self._cooling).cycle(run.iterations_left, first=0 if someone_unrostered else next(self._reheats))
