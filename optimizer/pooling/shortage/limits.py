"""What the hard rules on a resource say in the planner's terms: its unit, and the parameter that sets its limit."""

from __future__ import annotations

from dataclasses import dataclass

from optimizer.outcome import Easing
from rave.analysis.monotonicity import FALLS, Monotonicity
from rave.ir.program import Check
from rave.ir.tree import Aggregate, Call, Const, Expr, Op, Param
from rave.ir.types import DURATION
from rave.machine import Machine

HOUR = 60


@dataclass(frozen=True)
class Limit:
    """The rules that more work could break by way of one resource family."""

    rules: tuple[str, ...]
    unit: str | None
    """As in `LackingTotal`."""
    parameter: str | None
    is_maximum: bool
    """The parameter is eased by raising it."""

    @property
    def least_easing(self) -> int:
        return HOUR if self.unit == DURATION.kind else 1

    def eased(self, machine: Machine, by: int, saving: int) -> Easing | None:
        """None if the parameter may not be eased so far."""
        if not self.parameter:
            return Easing(by, saving)
        value = machine.interpreter.facts.parameters[self.parameter] + (by if self.is_maximum else -by)
        if value < 0 or machine.program.schema.parameters[self.parameter].refuses(value):
            return None
        return Easing(by, saving, self.parameter, value)


def limits_of(machine: Machine, person: int) -> dict[int, Limit]:
    """By resource family, for those that have a limit. The person is anyone: their data serves to find signs."""
    rules = machine.program.all_rules
    monotonicity = Monotonicity(machine.interpreter.roster(person, ()))
    found = {}
    for number, family in enumerate(machine.form.rcsp.families):
        served = [rules[each] for each in family.numbers if each < len(rules) and family.kind == "resource"]
        checks = {check: rule.name for rule in served for check in rule.checks if FALLS in monotonicity.of(check.test)}
        if checks:
            units, parameters = map(set, zip(*map(_unit_and_parameter, checks), strict=True))
            unit = units.pop() if len(units) == 1 else None
            parameter, is_maximum = parameters.pop() if len(parameters) == 1 else (None, True)
            found[number] = Limit(tuple(dict.fromkeys(checks.values())), unit, parameter, is_maximum)
    return found


def _unit_and_parameter(check: Check) -> tuple[str | None, tuple[str | None, bool]]:
    """Either is None unless the check plainly compares a total with a limit."""
    if not check.comparison or check.comparison.name in {"eq", "ne"}:
        return None, (None, True)
    lesser, greater = check.lesser_and_greater
    is_maximum = "roster" in lesser.reads
    total, limit = (lesser, greater) if is_maximum else (greater, lesser)
    if "roster" in limit.reads:
        return None, (None, True)
    limit = _unnamed(limit)
    return _unit(total), (limit.name if isinstance(limit, Param) else None, is_maximum)


def _unit(total: Expr) -> str | None:
    """The unit of a value that is made of sums only by adding and subtracting. Its resource has the same."""
    total = _unnamed(total)
    if isinstance(total, Op) and total.name in {"add", "sub"}:
        units = {_unit(each) for each in total.args if "roster" in each.reads}
        return units.pop() if len(units) == 1 else None
    if not isinstance(total, Aggregate) or total.kind != "sum":
        return None
    if total.type == DURATION:
        return DURATION.kind
    is_a_count = isinstance(total.term, Const) and total.term.value == 1
    return total.each.level.name if is_a_count and total.each.level else ""


def _unnamed(value: Expr) -> Expr:
    while isinstance(value, Call):
        value = value.definition.body
    return value
