"""Judging rosters with the reference interpreter, and saying what it finds in the plan's own ids."""

from __future__ import annotations

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from linework.files.plan import Plan
from linework.outcomes import Assessment, Assignment, OpenActivity, SurplusActivity, Violation
from optimizer.cover import shortfall
from rave import verdict
from rave.interpreter import Interpreter
from rave.types import date_of

Rosters = Sequence[Sequence[int]]


class Assessor:
    """Remembers each person's last verdict, so that rosters which changed little are judged quickly.

    It calls `give_way` all the while it works. If that raises, the assessor can still be used.
    """

    def __init__(self, plan: Plan, give_way: Callable[[], None] = lambda: None) -> None:
        self._plan, self._data = plan, plan.data
        self._activities = plan.data.source.activities
        self._interpreter = Interpreter(plan.program, plan.data)
        self._interpreter.facts.give_way = self._give_way = give_way
        self._last: dict[int, tuple[list[int], verdict.Verdict]] = {}

    def assess(self, rosters: Rosters) -> Assessment:
        """`rosters` has each person's tasks other than their fixed ones."""
        costs = Counter(dict.fromkeys(self._interpreter.cost_names, 0))
        violations: list[Violation] = []
        for crew, tasks in enumerate(rosters):
            self._give_way()
            found = self._verdict(crew, list(tasks))
            costs.update(found.costs)
            violations += (self._violation(crew, violation) for violation in found.violations)
        violations += self._over_assigned(rosters)

        taken = Counter(task for tasks in rosters for task in tasks)
        open_time, surplus = [], []

        def charge(prices: Mapping[str, int], people: int) -> int:
            costs.update({name: price * people for name, price in prices.items()})
            return sum(prices.values()) * people

        for task, wanted in enumerate(shortfall(self._data).tolist()):
            self._give_way()
            missing, row = wanted - taken[task], self._plan.activity_of[task]
            if missing > 0:
                cost = charge(self._interpreter.open_costs(task), missing)
                open_time.append(OpenActivity(**self._described(row), missing=missing, cost=cost))
            elif missing < 0 and self._data.source.surplus:
                cost = charge(self._interpreter.surplus_costs(task), -missing)
                surplus.append(SurplusActivity(**self._described(row), extra=-missing, cost=cost))
        return Assessment(
            costs=dict(costs),
            violations=tuple(violations),
            open=tuple(open_time),
            surplus=tuple(surplus),
            assignments=tuple(self._assignments(rosters)),
        )

    def _verdict(self, crew: int, tasks: list[int]) -> verdict.Verdict:
        if crew not in self._last or self._last[crew][0] != tasks:
            self._last[crew] = tasks, self._interpreter.check(crew, tasks)
        return self._last[crew][1]

    def _violation(self, crew: int, found: verdict.Violation) -> Violation:
        rows = (self._plan.activity_of[task] for task in found.tasks)
        return Violation(
            rule=found.rule,
            title=found.title,
            crew=self._plan.crew_ids[crew],
            first_day=date_of(found.first_day),
            last_day=date_of(found.last_day),
            activities=tuple(self._text("id", row) or self._text("kind", row) for row in rows),
            actual=found.actual,
            relation=found.relation,
            limit=found.limit,
            detail=found.fault,
            inherited=found.inherited,
            waived=found.waived,
            cost=found.cost,
        )

    def _over_assigned(self, rosters: Rosters) -> Iterator[Violation]:
        holders = defaultdict(list)
        for crew, tasks in enumerate(rosters):
            for task in self._data.chain(crew, tasks):
                holders[self._plan.activity_of[task]].append(self._plan.crew_ids[crew])
        fixed = Counter(row for _, row in self._data.source.fixed)
        for row, crew_ids in sorted(holders.items()):
            in_period = self._plan.in_period[row]
            if in_period and self._data.source.surplus:
                continue
            need = int(self._activities["need"][row]) if in_period else fixed[row]
            if self._plan.activity_ids[row] and len(crew_ids) > need:
                why = "" if in_period else "; it does not start in the period, so only fixed.csv can assign it"
                yield Violation(
                    rule=verdict.OVER_ASSIGNED,
                    title="People on an activity",
                    crew=None,
                    first_day=self._time("start", row).date(),
                    last_day=self._time("end", row, -1).date(),
                    activities=(self._plan.activity_ids[row],),
                    actual=str(len(crew_ids)),
                    relation="<=",
                    limit=str(need),
                    detail=f"held by {', '.join(crew_ids)}{why}",
                    inherited=len(crew_ids) == fixed[row],
                )

    def _assignments(self, rosters: Rosters) -> Iterator[Assignment]:
        for crew, tasks in enumerate(rosters):
            self._give_way()
            fixed = self._data.fixed(crew)
            for task in self._data.chain(crew, tasks):
                row = self._plan.activity_of[task]
                if self._plan.activity_ids[row] and self._plan.in_period[row]:
                    yield Assignment(
                        crew=self._plan.crew_ids[crew],
                        activity=self._plan.activity_ids[row],
                        kind=self._text("kind", row),
                        start=self._time("start", row),
                        end=self._time("end", row),
                        fixed=task in fixed,
                    )

    def _described(self, row: int) -> dict[str, Any]:
        return {
            "activity": self._text("id", row),
            "kind": self._text("kind", row),
            "base": self._text("base", row),
            "start": self._time("start", row),
            "end": self._time("end", row),
        }

    def _text(self, column: str, row: int) -> str:
        return self._data.texts[int(self._activities[column][row])]

    def _time(self, column: str, row: int, shift: int = 0) -> dt.datetime:
        return self._data.calendar.local(0, int(self._activities[column][row]) + shift)
