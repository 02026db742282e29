"""The reference interpreter: it judges whole rosters, and says what is wrong in a planner's terms.

A roster is legal if no two of its tasks overlap, each position is one that the person may fill, every cost and tally
can be worked out, and each breach of a hard rule is waived or inherited. It must also hold no task that an inherited
breach would hide (`rave.inheritance.bars`). The compiled machine must agree, and shares no evaluator with this one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache, partial

from rave.errors import DataError
from rave.inheritance.additions import Additions
from rave.inheritance.bars import Bars, bars
from rave.inheritance.inherited import Inherited, inherited
from rave.interpret.breaches import Breach, breaches, elements_of, smallest, tasks_of
from rave.interpret.evaluate import InterpretedRoster
from rave.interpret.margins import Margins
from rave.interpret.operations import RuleFault
from rave.interpret.showing import show
from rave.ir.program import RELATIONS, Check, Cost, Program, Rule
from rave.ir.tree import ACTIVITIES, DAYS, Bind, Each, Var
from rave.ir.types import SPAN, show_duration
from rave.ir.verdict import OVERLAP, POSITION, RuleViolation, Verdict
from rave.limits import allow_recursion
from rave.plan.data import Data
from rave.plan.facts import Facts

_MOST_DAYS = 10_000
"""A window is reported as starting at most this many days before the plan, so that its date can be shown."""


class Interpreter:
    """Judges rosters under one program, on one plan.

    When `planning`, it holds them to the rules' buffers too, as the compiled machine does.
    """

    def __init__(self, program: Program, data: Data, planning: bool = False) -> None:
        allow_recursion()
        self.program = program
        self.data = data
        self.facts = Facts(program, data, planning)
        self.cost_names = [cost.name for cost in program.costs] + [rule.name for rule in program.vertical]
        self._inherited: dict[tuple[int, Check], Inherited] = {}
        self._bars: dict[tuple[int, Check], Bars] = {}
        self._fixed: Additions | None = None
        """The fixed tasks of the person who was last looked into, with what one check has worked out for the next."""

    def roster(self, crew: int, tasks: Iterable[int]) -> InterpretedRoster:
        """The roster of these tasks and the person's fixed ones."""
        return InterpretedRoster(self.facts, crew, self.data.chain(crew, map(int, tasks)))

    def _let_stand(self, crew: int, breach: Breach) -> int:
        """The excess that is inherited at the place of a breach. A check is looked into only once it is broken."""
        if (crew, breach.check) not in self._inherited:
            self._inherited[crew, breach.check] = inherited(self.facts, crew, [breach.check])
        return self._inherited[crew, breach.check].get((breach.check, breach.key), 0)

    def check(self, crew: int, tasks: Iterable[int]) -> Verdict:
        """Judge these tasks together with the person's fixed ones."""
        return self.judge(self.roster(crew, tasks))

    def judge(self, roster: InterpretedRoster, *, with_margins: bool = False) -> Verdict:
        """The violations and costs of a roster and, if wanted, how close it comes to each limit."""
        verdict = Verdict([*self._overlaps(roster), *self._misplaced(roster)])
        soft = [(rule, check) for rule in self.program.rules if rule.soft for check in rule.checks]
        margins = Margins(roster, lambda breach: _dates(roster, breach)[1])
        for rule, check in self.program.checks + soft:
            test = margins.test(rule, check) if with_margins else None
            found = [(breach, self._violation(roster, rule, breach)) for breach in breaches(roster, check, test)]
            violations = [violation for _, violation in found]
            verdict.violations += _worst_of_each_stretch(found) if _window(check) else violations
            if not rule.soft and all(violation.stands for violation in violations):
                verdict.violations += self._hidden(roster, rule, check)
        verdict.margins = margins.closest()
        self._add_costs(roster, verdict)
        return verdict

    def _add_costs(self, roster: InterpretedRoster, verdict: Verdict) -> None:
        """Add each cost to the verdict, and a violation for each cost or tally that cannot be worked out."""
        period = roster.calendar.first_day, roster.calendar.last_day
        for cost in self.program.roster_costs:
            try:
                verdict.costs[cost.name] = int(roster.value(cost.value, {}))
            except RuleFault as fault:
                verdict.violations.append(RuleViolation(cost.name, cost.title, *period, fault=str(fault)))
        for tally in self.program.tallies:
            try:
                roster.value(tally.value, {})
            except RuleFault as fault:
                verdict.violations.append(RuleViolation(tally.name, "", *period, fault=str(fault)))

    def violations_of(self, roster: InterpretedRoster, rule: Rule) -> list[RuleViolation]:
        """The violations of one rule, the worst first. They are for their figures, and are no verdict."""
        found = sorted((each for check in rule.checks for each in breaches(roster, check)), key=lambda b: -b.excess)
        return [self._violation(roster, rule, breach) for breach in found]

    def _hidden(self, roster: InterpretedRoster, rule: Rule, check: Check) -> list[RuleViolation]:
        """The violations of added tasks that an inherited one would hide."""
        crew = roster.crew
        if crew is None or len(roster.chain) == len(self.data.fixed(crew)):
            return []
        if (crew, check) not in self._bars:
            self._bars[crew, check] = bars(self._fixed_tasks(crew), check, partial(self._let_stand, crew))
        barred = self._bars[crew, check]
        found = []
        for task in roster.chain:
            if task in barred:
                violation = self._violation(self.roster(crew, [task]), rule, barred[task])
                tasks = tuple(each for each in roster.chain if each == task or each in violation.tasks)
                found.append(replace(violation, tasks=tasks, inherited=False))
        return found

    def _fixed_tasks(self, crew: int) -> Additions:
        if self._fixed is None or self._fixed.crew != crew:
            if self._fixed:
                self._fixed.alone.forget()
            self._fixed = Additions(self.facts, crew, self.data.fixed(crew))
        return self._fixed

    def may_fill(self, roster: InterpretedRoster, task: int) -> bool:
        """Is the task's position one for this person? One that cannot be worked out is not."""
        try:
            return bool(not self.program.may_fill or roster.call(self.program.may_fill, task))
        except RuleFault:
            return False

    def _misplaced(self, roster: InterpretedRoster) -> Iterator[RuleViolation]:
        """A violation for each task whose position is not for this person. That of a fixed task is inherited."""
        position, fixed = (self.facts.column("tasks", name) for name in ("position", "fixed"))
        for task in roster.chain:
            if not self.may_fill(roster, task):
                yield RuleViolation(
                    POSITION,
                    "A position that is not for this person",
                    *roster.dates(ACTIVITIES, task),
                    tasks=(task,),
                    inherited=bool(fixed[task]),
                    place=self.data.texts[position[task]] or None,
                )

    def open_costs(self, task: int) -> dict[str, int]:
        """What each missing person costs on a task."""
        return self._task_costs(self.program.open_costs, task)

    def surplus_costs(self, task: int) -> dict[str, int]:
        """What each person too many costs on a task. If there is no such cost, it may have none."""
        return self._task_costs(self.program.surplus_costs, task)

    def _task_costs(self, kinds: list[Cost], task: int) -> dict[str, int]:
        nobody = InterpretedRoster(self.facts, None, [])
        costs = {}
        for cost in kinds:
            assert cost.activity
            try:
                value = nobody.value(cost.value, {cost.activity: int(task)})
                if value is not None:
                    costs[cost.name] = int(value)
            except RuleFault as fault:
                activity = self.data.texts[int(self.data.tasks["id"][task])]
                message = f"{cost.span}: cost {cost.name} meets {fault} on activity {activity}"
                if str(fault) == "overflow":
                    message += "; a cost may be up to 10^12, so scale down what goes into it"
                raise DataError(message) from None
        return costs

    def _overlaps(self, roster: InterpretedRoster) -> Iterator[RuleViolation]:
        """A violation for each two tasks that overlap. That of two fixed tasks is inherited."""
        fixed = self.facts.column("tasks", "fixed")
        for place, first in enumerate(roster.chain):
            _, first_end = roster.times(ACTIVITIES, first)
            for second in roster.chain[place + 1 :]:
                start, second_end = roster.times(ACTIVITIES, second)
                if start >= first_end:
                    break  # The chain is in order of start, so no later task overlaps the first either.
                end = min(first_end, second_end)
                yield RuleViolation(
                    OVERLAP,
                    "Two activities at once",
                    *roster.dates_of(start, end),
                    tasks=(first, second),
                    actual=show_duration(end - start),
                    relation="<=",
                    limit=show_duration(0),
                    inherited=bool(fixed[first] and fixed[second]),
                )

    def _violation(self, roster: InterpretedRoster, rule: Rule, breach: Breach) -> RuleViolation:
        """A breach in a planner's terms, with its cost if the rule is soft, and otherwise whether it is inherited."""
        assert roster.crew is not None
        check = breach.check
        first_day, last_day = _dates(roster, breach)
        tasks = () if _window(check) in breach.bound else tasks_of(roster, breach)
        violation = RuleViolation(
            rule.name, rule.title, first_day, last_day, tasks, fault=breach.fault, waived=breach.waived
        )
        if breach.sides and check.comparison:
            sides = zip(breach.sides, check.comparison.args, strict=True)
            actual, limit = (show(roster, value, side.type) for value, side in sides)
            violation = replace(violation, actual=actual, relation=RELATIONS[check.comparison.name], limit=limit)
        if breach.fault:
            return violation
        if check.price:
            try:
                return replace(violation, cost=roster.value(check.price, breach.bound))
            except RuleFault as fault:
                return replace(violation, fault=str(fault))
        return replace(violation, inherited=breach.excess <= self._let_stand(roster.crew, breach))


def _dates(roster: InterpretedRoster, breach: Breach) -> tuple[int, int]:
    """The first and the last date of a breach: those of its window, else of its smallest elements."""
    window = _window(breach.check)
    if window and window in breach.bound:
        days = roster.elements(DAYS)
        earliest = days[0] - _MOST_DAYS
        first, last = (min(max(date, earliest), days[-1]) for date in roster.dates_of(*breach.bound[window]))
        return first, last
    elements = smallest(elements_of(roster, breach))
    dates = [date for level, element in elements for date in roster.dates(level, element)]
    dates = dates or [roster.calendar.first_day, roster.calendar.last_day]
    return min(dates), max(dates)


@lru_cache(maxsize=1024)
def _window(check: Check) -> Var | None:
    """The name of the gliding window that a check is of, if it is of one. The innermost step that binds a
    span has it.
    """
    for step in reversed(check.steps):
        if isinstance(step, Bind | Each):
            values = step.values if isinstance(step, Bind) else step.also
            for name, _ in values:
                if name.type == SPAN:
                    return name
    return None


def _worst_of_each_stretch(found: list[tuple[Breach, RuleViolation]]) -> list[RuleViolation]:
    """Windows that overlap tell of the same excess, so the worst speaks for them. Each soft one is paid for."""
    kept: list[tuple[Breach, RuleViolation]] = []
    for breach, violation in found:
        if kept and violation.cost is None and _same_stretch(*kept[-1], breach, violation):
            kept[-1] = max(kept[-1], (breach, violation), key=lambda pair: pair[0].excess)
        else:
            kept.append((breach, violation))
    return [violation for _, violation in kept]


def _same_stretch(breach: Breach, violation: RuleViolation, later: Breach, its: RuleViolation) -> bool:
    """Are two breaches of windows alike but for the window, and do their dates meet?"""
    alike = (violation.inherited, violation.waived, violation.fault) == (its.inherited, its.waived, its.fault)
    return alike and breach.key[:-1] == later.key[:-1] and its.first_day <= violation.last_day
