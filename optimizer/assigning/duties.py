"""Every duty that the rules let someone have (Zeghal and Minoux, section 2.1).

A duty is judged alone. That proves nothing where other work could mend a rule, or more legs could. Such duties are
listed too while they are few, and after that the list is no longer known to be whole.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from generator.leg_network import LONGEST_DUTY, MOST_LEGS, LegNetwork
from generator.sample import alone
from optimizer.schedule import Chain, Schedule, flattened
from rave.data import Data
from rave.errors import DataError
from rave.evaluate import Roster
from rave.facts import Facts
from rave.linear.ends import DUTY, PAIRING, Sample
from rave.linear.pairing import Resources
from rave.machine import Machine
from rave.program import Check, Program
from rave.tree import LEGS, TABLES, Each, Read
from rave.trends import Trends

MOST_DUTIES = 300_000
MOST_DOUBTFUL, MOST_UNLIKELY = 500, 20_000
"""Of the duties that are illegal alone, so many are listed; and so many are tried that begin with an illegal one."""


class Listed(NamedTuple):
    """If they are `whole`, no legal roster has any other duty."""

    duties: list[Chain]
    whole: bool


def legal_duties(schedule: Schedule, program: Program, deadheads: bool, give_way: Callable[[], None]) -> Listed:
    """They are built leg by leg. A duty's operated flights all have the same need."""
    flights, need_of, sure = schedule.flights, schedule.need_of.tolist(), _Sure(schedule, program)
    modes = [[2 * f] * (need >= 0) + [2 * f + 1] * deadheads for f, need in enumerate(need_of)]
    onward = defaultdict[int, list[int]](list)
    for before, after in zip(*(side.tolist() for side in flights.links()), strict=True):
        onward[before] += modes[after]
    departure, arrival = flights.departure.tolist(), flights.arrival.tolist()

    def longer(duties: Sequence[Chain], wanted: NDArray[np.bool_]) -> list[Chain]:
        return sure.possible(
            [
                (*duty, node)
                for duty in compress(duties, wanted)
                for node in onward[duty[-1] // 2] * (len(duty) < MOST_LEGS)
                if arrival[node // 2] - departure[duty[0] // 2] <= LONGEST_DUTY
                and len({need_of[each // 2] for each in (*duty, node) if each % 2 == 0}) < 2
            ]
        )

    mendable = [number + 1 for number, rule in enumerate(program.all_rules) if not all(map(_limits, rule.checks))]
    found, doubtful, unlikely = list[Chain](), list[Chain](), 0
    frontier = sure.possible([(node,) for nodes in modes for node in nodes])
    while frontier:
        give_way()
        if len(found) + len(frontier) > MOST_DUTIES:
            raise DataError(
                f"the rules allow more than {MOST_DUTIES:,} duties; limit their legs, length or connections, "
                "or build pairings with `linework pair`"
            )
        data = Data(schedule.plan_of(frontier, 0))
        machine, tasks = Machine(program, data), np.arange(data.free_count)
        rows, (legal, hopeful, unproven) = data.tasks["activity"][tasks], np.zeros((3, len(frontier)), dtype=bool)
        for person in range(data.crew_count):
            status, refused = alone(machine, np.full(len(tasks), person), tasks)[:, :2].T
            legal[rows] |= refused == 0
            hopeful[rows] |= (refused == 0) | np.isin(status, mendable)
            unproven[rows] |= ~np.isin(status, sure.statuses)
        found += compress(frontier, legal)
        doubtful += compress(frontier, unproven & ~legal)
        others = longer(frontier, ~hopeful & np.isin(np.arange(len(frontier)), rows)) * (unlikely <= MOST_UNLIKELY)
        unlikely += len(others)
        frontier = longer(frontier, hopeful) + others * (unlikely <= MOST_UNLIKELY)
    few = len(doubtful) <= MOST_DOUBTFUL
    return Listed(sorted(found + doubtful * few), few and unlikely <= MOST_UNLIKELY)


class _Sure:
    """What holds whatever else a person has. `statuses` are those of the rules that no other work can mend."""

    def __init__(self, schedule: Schedule, program: Program) -> None:
        data = Data(schedule.plan_of([(node,) for node in range(2 * len(schedule.need_of))], 0))
        facts, tasks = Facts(program, data, planning=True), np.argsort(data.tasks["activity"])
        excused = {check for own in Machine(program, Data(schedule.source)).inherited for check, _ in own}
        local = [replace(rule, checks=list(filter(_local, rule.checks))) for rule in program.rules]
        within = replace(program, rules=local, costs=[], tallies=[])
        networks, lasting = dict[bytes, LegNetwork](), {check for _, check in program.checks} - excused
        for person in range(data.crew_count):
            resources = Resources(within, Sample(facts, person, tasks, np.arange(len(tasks))))
            resources.limits[DUTY] += [piece for piece in resources.limits[PAIRING] if not piece.curves]
            networks.setdefault((network := LegNetwork(schedule.flights, resources)).digest, network)
            lasting = {check for check in lasting if _lasts(check, Roster(facts, person, []))}
        self._networks = list(networks.values())
        rules = enumerate(program.all_rules, 1)
        self.statuses = [n for n, rule in rules if all(_local(check) or check in lasting for check in rule.checks)]

    def possible(self, duties: Sequence[Chain]) -> list[Chain]:
        """Less those that no legal duty begins with."""
        if not duties:
            return []
        wanted, (nodes, starts) = np.zeros(len(duties), dtype=bool), flattened(duties)
        for network in self._networks:
            wanted |= network.begins_a_duty(nodes, starts)
        return list(compress(duties, wanted))


def _of_the_seat(check: Check) -> bool:
    """A duty that is judged alone has no positions yet."""
    parts = (part for each in check.parts() for part in each.walk())
    return any(
        isinstance(part, Read) and part.table == "tasks" and part.column in {"position", "need"} for part in parts
    )


def _local(check: Check) -> bool:
    """Is each of its places within one activity, and does it rest on that one alone?"""
    levels = {step.level for step in check.steps if isinstance(step, Each)} - {None}
    reads = check.reads | (check.waiver.reads if check.waiver else set())
    return levels <= TABLES.keys() and "roster" not in reads and not _of_the_seat(check)


def _lasts(check: Check, roster: Roster) -> bool:
    trends = Trends(roster)
    return not (check.waiver or _of_the_seat(check)) and trends.lasts(check) and not trends.assumed


def _limits(check: Check) -> bool:
    """Is it of each leg, between neighbours, or an upper limit? More legs then seldom mend it."""
    loops, test = [step for step in check.steps if isinstance(step, Each)], check.comparison
    if loops and (loops[-1].level is LEGS or loops[-1].before):
        return True
    if not test or test.name in {"eq", "ne"}:
        return False
    lesser = test.args[test.name[0] == "g"]
    return bool(lesser.free) or "roster" in lesser.reads
