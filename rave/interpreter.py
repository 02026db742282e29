"""The reference interpreter: judges whole rosters, and says what is wrong in a planner's terms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rave.breaches import Breach, breaches
from rave.data import Data
from rave.errors import DataError
from rave.evaluate import Facts, Fault, Roster, Value
from rave.inherited import Inherited, inherited
from rave.limits import allow_recursion
from rave.program import RELATIONS, Check, Program, Rule
from rave.tree import ACTIVITIES, DAYS, TABLES
from rave.types import DAY_MINUTES, Type, date_of, show_duration
from rave.verdict import OVERLAP, Verdict, Violation


class Interpreter:
    def __init__(self, program: Program, data: Data) -> None:
        allow_recursion()
        self.program = program
        self.data = data
        self.facts = Facts(program, data)
        self.cost_names = [cost.name for cost in program.costs]
        self._inherited: dict[int, Inherited] = {}

    def roster(self, crew: int, tasks: Iterable[int]) -> Roster:
        return Roster(self.facts, crew, self.data.chain(crew, map(int, tasks)))

    def inherited(self, crew: int) -> Inherited:
        if crew not in self._inherited:
            self._inherited[crew] = inherited(self.facts, crew)
        return self._inherited[crew]

    def check(self, crew: int, tasks: Iterable[int]) -> Verdict:
        """Judge these tasks together with the person's fixed ones."""
        roster = self.roster(crew, tasks)
        verdict = Verdict(list(self._overlaps(roster)))
        for rule, check in self.program.checks:
            verdict.violations += [self._violation(roster, rule, check, b) for b in breaches(roster, check)]
        for cost in self.program.roster_costs:
            try:
                verdict.costs[cost.name] = int(roster.value(cost.value, {}))
            except Fault as fault:
                period = roster.calendar.first_day, roster.calendar.last_day
                verdict.violations.append(Violation(cost.name, cost.title, *period, fault=str(fault)))
        return verdict

    def open_costs(self, task: int) -> dict[str, int]:
        """What each missing person costs on a task."""
        nobody = Roster(self.facts, None, [])
        costs = {}
        for cost in self.program.open_costs:
            assert cost.activity
            try:
                costs[cost.name] = int(nobody.value(cost.value, {cost.activity: int(task)}))
            except Fault as fault:
                activity = self.data.texts[int(self.data.tasks["id"][task])]
                raise DataError(f"{cost.span}: cost {cost.name} meets {fault} on activity {activity}") from None
        return costs

    def _overlaps(self, roster: Roster) -> Iterator[Violation]:
        fixed = self.facts.column("tasks", "fixed")
        for place, first in enumerate(roster.chain):
            for second in roster.chain[place + 1 :]:
                (_, end), (start, other_end) = (
                    roster.times(ACTIVITIES, first),
                    roster.times(ACTIVITIES, second),
                )
                if start >= end:
                    break
                end = min(end, other_end)
                dates = roster.calendar.date(roster.zone, start), roster.calendar.date(roster.zone, end - 1)
                sides = show_duration(end - start), "<=", show_duration(0)
                given = bool(fixed[first] and fixed[second])
                yield Violation(OVERLAP, "Two activities at once", *dates, (first, second), *sides, given)

    def _violation(self, roster: Roster, rule: Rule, check: Check, breach: Breach) -> Violation:
        assert roster.crew is not None
        dates: list[int] = []
        tasks: set[int] = set()
        elements = [(self.program.levels.get(var.type.kind), value) for var, value in breach.bound.items()]
        for level, element in elements:
            if level is None or any(inner and level.holds(inner) for inner, _ in elements):
                continue
            dates += roster.dates(level, element)
            if level.base in {DAYS, ACTIVITIES}:
                tasks.update(roster.inside(ACTIVITIES, level, element))
            else:
                owners = self.facts.column(TABLES[level.base], "task")
                tasks.update(owners[part] for part in roster.inside(level.base, level, element))
        dates = dates or [roster.calendar.first_day, roster.calendar.last_day]
        actual = relation = limit = None
        if breach.sides and check.comparison:
            sides = zip(breach.sides, check.comparison.args, strict=True)
            actual, limit = (self.show(roster, value, side.type) for value, side in sides)
            relation = RELATIONS[check.comparison.name]
        stands = not breach.fault and breach.excess <= self.inherited(roster.crew).get((check, breach.key), 0)
        involved = tuple(task for task in roster.chain if task in tasks)
        return Violation(
            rule.name,
            rule.title,
            min(dates),
            max(dates),
            involved,
            actual,
            relation,
            limit,
            stands,
            breach.fault,
        )

    def show(self, roster: Roster, value: Value, type_: Type) -> str:
        """A value as a planner would write it. Times are in the person's home zone."""
        if value is None:
            return "missing"
        try:
            match type_.kind:
                case "bool":
                    return "true" if value else "false"
                case "text":
                    return self.data.texts[value] or '""'
                case "duration":
                    return show_duration(value)
                case "clock":
                    return show_duration(value).zfill(5)
                case "date" | "day":
                    return date_of(value).isoformat()
                case "instant":
                    day, minute = divmod(value + roster.calendar.offset(roster.zone, value), DAY_MINUTES)
                    return f"{date_of(day)} {show_duration(minute).zfill(5)}"
                case "crew":
                    return self.data.texts[self.facts.column("crew", "id")[value]]
                case "activity" if name := self.facts.column("tasks", "id")[value]:
                    return self.data.texts[name]
        except OverflowError:
            return "beyond the calendar"
        if level := self.program.levels.get(type_.kind):
            start = self.show(roster, roster.times(level, value)[0], Type("instant"))
            return f"{level.singular or 'group'} from {start}"
        return f"row {value + 1}" if type_.kind.startswith("table ") else str(value)
