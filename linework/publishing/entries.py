"""What each person is told of their period: their activities and their own fixed time."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass

from linework.assessing import Rosters
from linework.files.plan import Plan


@dataclass(frozen=True)
class Leg:
    flight: str
    origin: str
    destination: str
    departure: dt.datetime
    arrival: dt.datetime
    deadhead: bool


@dataclass(frozen=True)
class Entry:
    """Times are in the person's home zone. `activity` is empty for fixed time of their own."""

    activity: str
    kind: str
    position: str
    start: dt.datetime
    end: dt.datetime
    fixed: bool
    in_period: bool
    legs: tuple[Leg, ...]


def entries_of(plan: Plan, rosters: Rosters) -> list[list[Entry]]:
    """All that is not over when the period starts."""
    data = plan.data
    opens, _ = data.calendar.period(0)
    chains = (
        [task for task in data.chain(crew, own) if data.tasks["end"][task] > opens] for crew, own in enumerate(rosters)
    )
    return [[_entry(plan, int(data.crew["zone"][crew]), task) for task in chain] for crew, chain in enumerate(chains)]


def _entry(plan: Plan, zone: int, task: int) -> Entry:
    data, tasks, legs = plan.data, plan.data.tasks, []
    for leg in range(tasks["first_leg"][task], tasks["end_leg"][task]):
        flight, origin, destination = (data.texts[data.legs[name][leg]] for name in ("flight", "origin", "destination"))
        departure, arrival = (data.calendar.local(zone, int(data.legs[name][leg])) for name in ("departure", "arrival"))
        legs.append(Leg(flight, origin, destination, departure, arrival, bool(data.legs["deadhead"][leg])))
    start, end = (data.calendar.local(zone, int(tasks[name][task])) for name in ("start", "end"))
    kind, fixed, in_period = (
        data.texts[tasks["kind"][task]],
        bool(tasks["fixed"][task]),
        plan.in_period[plan.activity_of[task]],
    )
    return Entry(plan.id_of(task), kind, plan.position_of[task], start, end, fixed, in_period, tuple(legs))
