"""How much a team can do: the totals that its members' hard limits add up to, and its people at each busy moment."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from generator.graph.path_graph import Graph
from generator.network.build import CrewNetwork
from generator.network.expansion import tabulate
from generator.pricing.profile import Profile, profile
from optimizer.mip.backends.base import Numbers
from optimizer.pooling.shortage.teams import Team
from rave.plan.data import Column, column

# Past a person's greatest total, no more than so many units are searched for the limit itself.
MOST_PROBES = 10_000


class Allowance(NamedTuple):
    """One person's part of a total. Amounts are in the rules' own units, and signed so that work adds to them."""

    room: int
    step: int
    """Their total moves in multiples of this."""
    to_next_step: int | None
    """By how much the limit must be eased to allow one step more. None if it is not the limit that stops them."""

    def gain(self, by: int) -> int:
        """What they could do besides, if the limit were eased by so much."""
        return 0 if self.to_next_step is None else self.step * ((by - self.to_next_step) // self.step + 1)


@dataclass(frozen=True, eq=False)
class Capacity:
    """The `amounts` of the `tasks` that a team holds add up to no more than `room`."""

    team: Team
    tasks: Column
    amounts: Numbers
    room: float
    of_a_newcomer: float
    """What one more person would add to the room."""


@dataclass(frozen=True, eq=False)
class Total(Capacity):
    """That of one resource, such as the credit of a month or the working days of one week."""

    family: int
    allowances: list[Allowance]


@dataclass(frozen=True, eq=False)
class Moment(Capacity):
    """That of one minute. Nobody can hold two of the tasks that are under way then, or not yet rested from."""

    minute: int


class _Holder(NamedTuple):
    """Someone whose network has a resource, and its place there."""

    person: int
    own: CrewNetwork
    profile: Profile
    place: int


def totals_of(
    graph: Graph, team: Team, networks: Mapping[int, CrewNetwork], families: Collection[int]
) -> Iterator[Total]:
    """One for each resource of these families that limits the team."""
    holders = defaultdict[tuple[int, int], list[_Holder]](list)
    for person in team.crew:
        own = networks[person]
        if not own.network.empty:
            usual = profile(own.network)
            for place, origin in enumerate(own.origins):
                if origin.family in families:
                    holders[origin.family, origin.key].append(_Holder(person, own, usual, place))
    for those in holders.values():
        if total := _total(graph, team, those):
            yield total


def _total(graph: Graph, team: Team, holders: list[_Holder]) -> Total | None:
    sums, offers = np.zeros((2, graph.free_count))
    for _, own, usual, place in holders:
        sums[usual.tasks] += own.origins[place].step * usual.amounts[:, place]
        offers[usual.tasks] += 1
    amounts = sums[team.tasks] / np.maximum(offers[team.tasks], 1)
    sign = 1 if amounts.sum() > 0 else -1  # work takes from a total such as days off
    amounts *= sign
    allowances = {holder.person: _allowance(graph, holder, sign) for holder in holders}
    usual_room = median(each.room for each in allowances.values())
    if not amounts.any() or usual_room <= 0 or all(each.to_next_step is None for each in allowances.values()):
        return None

    # The network of anyone else has no such resource, as when they have no limit or cannot reach it.
    roomiest = max(holders, key=lambda holder: allowances[holder.person].room)
    origin = roomiest.own.origins[roomiest.place]
    too_much = _furthest_total(roomiest, sign) + sign * origin.step
    room = float(sum(each.room for each in allowances.values()))
    for person, possible in zip(team.crew, team.possible, strict=True):
        if person not in allowances:
            all_they_may_hold = float(amounts[possible].clip(0).sum())
            found = tabulate(graph, person, origin.family, origin.key, [too_much])
            is_as_limited = found is not None and not found[1][0]
            room += min(all_they_may_hold, allowances[roomiest.person].room) if is_as_limited else all_they_may_hold
    counted = amounts != 0
    return Total(team, team.tasks[counted], amounts[counted], room, usual_room, origin.family, [*allowances.values()])


def _furthest_total(holder: _Holder, sign: int) -> int:
    """The legal total that is furthest in the direction in which work moves it, as the rules count it."""
    origin = holder.own.origins[holder.place]
    resource = holder.own.network.tables.resources[holder.place]
    return origin.offset + origin.step * int(resource["high" if sign > 0 else "low"])


def _allowance(graph: Graph, holder: _Holder, sign: int) -> Allowance:
    origin = holder.own.origins[holder.place]
    furthest = _furthest_total(holder, sign)
    with_no_work = origin.offset + origin.step * int(holder.profile.start[holder.place])
    beyond = np.arange(max(origin.step - MOST_PROBES, 0), origin.step) + 1
    found = tabulate(graph, holder.person, origin.family, origin.key, furthest + sign * beyond)
    illegal_count = 0 if found is None else np.count_nonzero(~found[1])
    return Allowance(max(sign * (furthest - with_no_work), 0), origin.step, int(illegal_count) or None)


def moments_of(graph: Graph, team: Team) -> Iterator[Moment]:
    """One for each busiest moment, and each single task, that could take more people than the team has for it."""
    rows = graph.master_rows
    need = rows.need[rows.row_of[team.tasks]]
    able = team.possible.sum(axis=0)
    starts = graph.machine.data.tasks["start"][team.tasks]
    for place in np.flatnonzero(able < need).tolist():
        yield Moment(team, team.tasks[[place]], np.ones(1), int(able[place]), 1, int(starts[place]))

    free_again = _free_again(graph, team.tasks)
    # The busiest moments are the last starts before someone is free again.
    for minute in np.unique(starts[np.searchsorted(starts, free_again) - 1]).tolist():
        running = np.flatnonzero((starts <= minute) & (free_again > minute))
        wanted = need[running].sum()
        if len(running) > 1 and wanted > able[running].max():
            people = int(team.possible[:, running].any(axis=1).sum())
            if wanted > people:
                yield Moment(team, team.tasks[running], np.ones(len(running)), people, 1, minute)


def _free_again(graph: Graph, tasks: Column) -> Column:
    """By task, when the first of the others starts that may follow it. That takes in any rest that the rules demand."""
    starts = graph.machine.data.tasks["start"][tasks]
    never = int(starts[-1]) + 1
    return column(int(starts[graph.successors(task)[tasks]].min(initial=never)) for task in tasks.tolist())


def rule_that_parts(graph: Graph, moment: Moment) -> str | None:
    """A rule by which the task that ends first cannot be followed by one that starts at this moment, if it is over."""
    machine = graph.machine
    team = moment.team
    ends = machine.data.tasks["end"][moment.tasks]
    pair = [int(moment.tasks[np.argmin(ends)]), int(moment.tasks[-1])]
    may_hold_both = team.possible[:, np.searchsorted(team.tasks, pair)].all(axis=1)
    if ends.min() > moment.minute or not may_hold_both.any():
        return None
    person = team.crew[int(np.argmax(may_hold_both))]
    status, _ = machine.evaluate(person, machine.data.chain(person, pair))
    return machine.names[status - 1] if status > 0 and machine.refused_at(person, pair) is not None else None
