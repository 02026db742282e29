"""The data that the report's scripts draw.

Rows are lists and not objects, which keeps a large plan's page small. Times are UTC minutes, and an activity, a day or
a zone is referred to by its place in its list.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from linework.assess.assessing import Assessor, Rosters
from linework.files.plan.loaded import LoadedPlan
from linework.outcomes import Assessment, Violation
from rave.ir.types import DURATION, MISSING, date_of, day_number

MARGIN_DAYS = 7
"""The most days that are shown on either side of the period."""


class Contents:
    """Gathers the report's data for one plan. What does not depend on the rosters is worked out once."""

    def __init__(self, plan: LoadedPlan, assessor: Assessor, give_way: Callable[[], None]) -> None:
        self._plan = plan
        self._assessor = assessor
        self._give_way = give_way
        self._data = plan.data
        self._source = plan.data.source
        self._program = plan.program
        touched = plan.data.calendar.days(0)
        first, last = self._source.first_day - MARGIN_DAYS, self._source.last_day + MARGIN_DAYS
        self._days = range(max(touched.start, first), min(touched.stop, last + 1))

    def of(self, found: Assessment, rosters: Rosters, run: Mapping[str, Any]) -> dict[str, Any]:
        """Return the data for some rosters, ready to be written as JSON."""
        program, calendar = self._program, self._data.calendar
        rules = {rule.name: rule.title or rule.name for rule in (*program.rules, *program.vertical)}
        titles = rules | {cost.name: cost.title or cost.name for cost in program.costs}
        rows = {name: row for row, name in enumerate(self._plan.activity_ids)}
        days = range(self._days.start, self._days.stop + 1)
        scores = {score.name: score.title or score.name for score in program.scores}
        return {
            "legal": found.legal,
            "doubts": [doubt.text for doubt in found.doubts],
            "repaired": found.as_repaired,
            "cost": found.cost,
            "costs": [[titles.get(name, name), name, cost] for name, cost in found.costs.items()],
            "run": {name: run.get(name) for name in ("bound", "assumes", "seconds", "stopped", "progress")},
            "shortages": [[each["group"], each["text"]] for each in run.get("shortages", ())],
            "days": [str(date_of(day)) for day in self._days],
            "period": [day - self._days.start for day in (self._source.first_day, self._source.last_day)],
            "zones": [
                [name, [calendar.midnight(zone, day) for day in days]]
                for zone, name in enumerate(calendar.names[: calendar.homes])
            ],
            "rules": rules,
            "values": [
                *([each.title or each.name, each.value.body.type.present == DURATION] for each in program.reports),
                *([title, False] for title in scores.values()),
            ],
            "wishes": {wish.name: wish.title or wish.name for wish in program.wishes},
            "activities": self._activities,
            "open": [[rows[each.activity], each.position, each.missing, each.cost] for each in found.open],
            "openFlights": [
                [f.id, f.origin, f.destination, f"{f.departure:%Y-%m-%d %H:%M}", f.missing, f.activities]
                for f in found.open_flights
            ],
            "violations": [self._violation(each) for each in found.violations if each.crew is None],
            "crew": self._crew(found, rosters, list(scores)),
        }

    @cached_property
    def _activities(self) -> list[list[Any]]:
        """Each activity as its id, kind, base, start, end and legs.

        A leg is its flight, origin, destination, departure, arrival and whether it is a deadhead.
        """
        legs = self._source.legs
        leg_rows = self._rows(legs, ("flight", "origin", "destination"), ("departure", "arrival", "deadhead"))
        owners = legs["activity"].tolist()
        legs_of = defaultdict(list)
        for leg in legs["departure"].argsort(kind="stable").tolist():
            self._give_way()
            legs_of[owners[leg]].append(leg_rows[leg])
        rows = self._rows(self._source.activities, ("id", "kind", "base"), ("start", "end"))
        return [[*cells, legs_of[row]] for row, cells in enumerate(rows)]

    def _rows(self, table: Mapping[str, Any], texts: Sequence[str], numbers: Sequence[str]) -> list[tuple[Any, ...]]:
        """List a table's rows, each with some columns of text and then some of numbers."""
        columns = [[self._data.texts[number] for number in table[name].tolist()] for name in texts]
        columns += [table[name].tolist() for name in numbers]
        return list(zip(*columns, strict=True))

    def _crew(self, found: Assessment, rosters: Rosters, scores: list[str]) -> list[dict[str, Any]]:
        """Describe each person: their tasks, how close they are to each limit, their values, bids and violations."""
        plan = self._plan
        data = self._data
        fixed = data.tasks["fixed in plan"]
        people = []
        violations = defaultdict[str | None, list[Any]](list)
        wishes = defaultdict[str, list[Any]](list)
        for violation in found.violations:
            violations[violation.crew].append(self._violation(violation))
        for wish in found.wishes:
            wishes[wish.crew].append(wish)
        scored = {(score.crew, score.name): score.value for score in found.scores}
        cells = self._rows(data.crew, ("id", "base", "rank"), ("seniority", "zone"))
        for crew, (name, base, rank, seniority, zone) in enumerate(cells):
            self._give_way()
            judged = self._assessor.judged(crew, list(rosters[crew]))
            verdict = judged.verdict
            person = {
                "id": name,
                "base": base,
                "rank": rank,
                "seniority": None if seniority == MISSING else seniority,
                "zone": zone,
                "cost": verdict.cost,
                "tasks": [
                    [plan.activity_of[t], int(fixed[t]), plan.position_of[t]] for t in data.chain(crew, rosters[crew])
                ],
                "limits": [
                    [rule, round(m.used, 4), m.actual, m.relation, m.limit] for rule, m in verdict.margins.items()
                ],
                "values": [*judged.reported, *(scored.get((name, score)) for score in scores)],
                "wishes": [[w.name, w.asked, judged.granted[w.name], w.points] for w in wishes[name]],
                "violations": violations[name],
            }
            people.append(person)
        return people

    def _violation(self, violation: Violation) -> list[Any]:
        """Give a violation as its message, whether the rosters are legal in spite of it, and its first and last day."""
        days = (day_number(day) - self._days.start for day in (violation.first_day, violation.last_day))
        return [str(violation), violation.legal, *days]
