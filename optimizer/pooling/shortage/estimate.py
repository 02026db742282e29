"""Account for each open place of the best solution, a component at a time.

A place is put down to a group of teams if their capacities bind in the covering program and nobody else may take it.
For any other, no cause is given. Where the bound shows that the search is not to blame, the people who could take it
are still counted.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from statistics import median_low

import numpy as np

from generator.network.build import CrewNetwork, build_network
from optimizer.core.budget import Deadline
from optimizer.core.components import Component, components_of
from optimizer.core.run import Run
from optimizer.mip.backends.base import Limits
from optimizer.outcome import Easing, LackingMoment, LackingTotal, ShortGroup
from optimizer.pooling.shortage.capacities import Capacity, Moment, Total, moments_of, rule_that_parts, totals_of
from optimizer.pooling.shortage.covering import SMALLEST, Cover, Covering, CutShortError
from optimizer.pooling.shortage.limits import Limit, limits_of
from optimizer.pooling.shortage.newcomers import newcomers_for
from optimizer.pooling.shortage.teams import Team, teams_of
from rave.plan.data import Column

# After a search with a time limit, the estimates may take so many seconds, or this fraction of that search.
LEAST_SECONDS = 0.7
TIME_FRACTION = 0.03
# The search's networks fold a total that takes few values into their nodes, where it cannot be seen. So a component
# gets its own if it has at most so many pairs of a person and a task, or the second if the search built none.
SMALL = 20_000
LARGE = 300_000
WIDTH = 64
# The search is not to blame for open work if the gap is less than this fraction of its cost.
SETTLED_GAP = 0.5

NetworksAtHand = Callable[[Sequence[int]], list[CrewNetwork] | None]


def short_groups(run: Run, at_hand: NetworksAtHand) -> tuple[ShortGroup, ...]:
    """Every open place that has a price is in just one of these."""
    rows = run.graph.unweighted
    count = run.graph.free_count
    is_wanted = (rows.need[:count] > 0) & (rows.open_cost[:count] > 0)
    is_open = is_wanted & (run.best.missing[:count] > 0)
    if not is_open.any():
        return ()

    deadline = Deadline(max(LEAST_SECONDS, TIME_FRACTION * run.seconds) if run.timed else math.inf)
    has_taker = np.zeros(count, dtype=bool)
    has_taker[rows.row_of[run.graph.possible(range(run.graph.crew_count))]] = True
    groups = []
    for component in components_of(run.graph):
        if len(open_rows := component.tasks[(is_open & has_taker)[component.tasks]]):
            wanted = component.tasks[is_wanted[rows.row_of[component.tasks]]]
            groups += _Estimate(run, component, at_hand, deadline).groups(wanted, open_rows)
    if len(without_takers := np.flatnonzero(is_open & ~has_taker)):
        groups.append(_group(run, [], without_takers))
    return tuple(groups)


def _group(run: Run, crew: Sequence[int], rows: Column) -> ShortGroup:
    """One of which nothing is known yet."""
    missing = run.best.missing[rows]
    cost = run.graph.unweighted.cost(rows, missing)
    return ShortGroup(tuple(sorted(crew)), tuple(rows.tolist()), int(missing.sum()), cost)


class _Estimate:
    """That of one component."""

    def __init__(self, run: Run, component: Component, at_hand: NetworksAtHand, deadline: Deadline) -> None:
        self._run = run
        self._graph = run.graph
        self._row_of = run.graph.master_rows.row_of
        self._component = component
        self._at_hand = at_hand
        self._deadline = deadline
        self._limits = limits_of(run.machine, component.crew[0])

    def groups(self, wanted: Column, open_rows: Column) -> list[ShortGroup]:
        found: list[ShortGroup] = []
        with suppress(CutShortError):
            for group in self._explained_groups(wanted, open_rows):
                found.append(group)
                open_rows = np.setdiff1d(open_rows, group.rows)
        if len(open_rows):
            tasks = np.isin(self._row_of, open_rows)
            takers = [person for person in self._component.crew if self._graph.possible([person])[tasks].any()]
            found.append(_group(self._run, takers, open_rows))

        if self._gap() < SETTLED_GAP * sum(group.cost for group in found):
            return [group if group.is_explained else self._with_newcomers(group) for group in found]
        return found

    def _gap(self) -> float:
        run = self._run
        if run.machine.program.award or run.best.standing(self._component).unrostered:
            return math.inf
        for unproven in run.components:
            if unproven.crew[0] == self._component.crew[0]:
                return run.best.standing(unproven).cost - run.bounds.get(unproven, -math.inf)
        return 0

    def _with_newcomers(self, group: ShortGroup) -> ShortGroup:
        count = newcomers_for(self._run.best, group.crew, np.array(group.rows)) if self._deadline.left > 0 else None
        return replace(group, people=max(count, group.people or 0), cover_the_rest=True) if count else group

    def _check_time(self) -> None:
        if self._deadline.left < 0:
            raise CutShortError

    def _networks(self) -> dict[int, CrewNetwork] | None:
        """Networks that have the limited totals, or None if there are no such totals or it would take too long."""
        crew = self._component.crew
        size = len(crew) * len(self._component.tasks)
        if size > SMALL and (built := self._at_hand(crew)):
            return dict(zip(crew, built, strict=True))
        if size > LARGE or not self._limits:
            return None
        families = enumerate(self._run.machine.form.rcsp.families)
        others = frozenset(number for number, each in families if number not in self._limits and not each.counts_for)
        networks = {}
        for person in crew:
            self._check_time()
            network = build_network(self._graph, person, WIDTH, others, unfolds=False)
            assert network
            networks[person] = network
        return networks

    def _explained_groups(self, wanted: Column, open_rows: Column) -> Iterator[ShortGroup]:
        self._check_time()
        teams = teams_of(self._graph, self._component.crew, wanted)
        networks = self._networks()
        capacities: list[Capacity] = []
        for team in teams:
            self._check_time()
            capacities += moments_of(self._graph, team)
            capacities += totals_of(self._graph, team, networks, self._limits) if networks else []
        if not capacities:
            return

        limits = Limits(interrupted=lambda: self._deadline.left < 0)
        with closing(Covering(self._run.best, teams, capacities, limits)) as covering:
            as_it_is = covering.solve()
            for short in self._joined(as_it_is.binding):
                own = [each for each in capacities if each.team in short]
                overruns = covering.solve(overruns=dict.fromkeys(own, math.inf)).overruns
                scarce = [*overruns, *(each for each in as_it_is.binding if each.team in short)]
                for_others = self._rows_of([team for team in teams if team not in short])
                rows = np.setdiff1d(self._rows_of(scarce), for_others)
                if as_it_is.open_costs[rows].any() and len(own_open_rows := np.intersect1d(rows, open_rows)):
                    group = _group(self._run, [person for team in short for person in team.crew], own_open_rows)
                    newcomers = sum(covering.solve(growing=short).newcomers.values())
                    yield replace(
                        group,
                        people=max(math.ceil(newcomers - SMALLEST), 1),
                        explained_cost=min(math.ceil(as_it_is.open_costs[rows].sum() - SMALLEST), group.cost),
                        totals=tuple(self._lacking_totals(covering, as_it_is, own, overruns, group.cost)),
                        moments=tuple(self._lacking_moments(overruns)),
                    )

    def _rows_of(self, parts: Sequence[Team | Capacity]) -> Column:
        return np.unique(self._row_of[[task for each in parts for task in each.tasks.tolist()]])

    def _joined(self, binding: Sequence[Capacity]) -> list[list[Team]]:
        """The teams that have a binding capacity. Those that could take work off one another are one group."""
        groups: list[list[Team]] = []
        for team in dict.fromkeys(each.team for each in binding):
            rows = self._rows_of([team])
            touching = [group for group in groups if np.isin(rows, self._rows_of(group)).any()]
            groups = [group for group in groups if group not in touching]
            groups.append([team, *(other for group in touching for other in group)])
        return groups

    def _lacking_moments(self, overruns: dict[Capacity, float]) -> Iterator[LackingMoment]:
        """The worst of each day. What the teams lack at one moment adds up."""
        people = defaultdict[int, dict[Team, float]](dict)
        moments = {}
        for each, amount in overruns.items():
            if isinstance(each, Moment):
                people[each.minute][each.team] = max(amount, people[each.minute].get(each.team, 0))
                moments[each.minute] = each
        calendar = self._run.machine.data.calendar
        lacking = {minute: math.ceil(sum(by_team.values()) - SMALLEST) for minute, by_team in people.items()}
        worst = {calendar.date(0, minute): minute for minute in sorted(lacking, key=lacking.__getitem__)}
        for day, minute in sorted(worst.items()):
            yield LackingMoment(day, lacking[minute], rule_that_parts(self._graph, moments[minute]))

    def _lacking_totals(
        self, covering: Covering, as_it_is: Cover, own: list[Capacity], overruns: dict[Capacity, float], cost: int
    ) -> Iterator[LackingTotal]:
        """One for each family of resources that is overrun. No easing saves more than the `cost` of what is open."""
        for family, limit in self._limits.items():
            totals = [each for each in own if isinstance(each, Total) and each.family == family]
            if amount := sum(overruns.get(each, 0) for each in totals):
                easing = self._easing(covering, as_it_is, limit, totals, cost) if limit.unit is not None else None
                yield LackingTotal(limit.rules, limit.unit, amount, easing)

    def _easing(
        self, covering: Covering, as_it_is: Cover, limit: Limit, totals: list[Total], cost: int
    ) -> Easing | None:
        """Ease a limit by an hour or by one, or by as many of those as it takes for most people to gain by it."""
        needed = median_low(each.to_next_step for total in totals for each in total.allowances if each.to_next_step)
        by = limit.least_easing * math.ceil(needed / limit.least_easing)
        eased = covering.solve(overruns={total: sum(each.gain(by) for each in total.allowances) for total in totals})
        saving = min(round(as_it_is.open_costs.sum() - eased.open_costs.sum()), cost)
        return limit.eased(self._run.machine, by, saving) if saving > 0 else None
