"""A checked rule set."""

from __future__ import annotations

from dataclasses import dataclass, field

from rave.errors import Diagnostic, Span
from rave.schema import Schema
from rave.tree import Each, Expr, Level, Op, Var
from rave.types import ORDERED

RELATIONS = {"le": "<=", "lt": "<", "ge": ">=", "gt": ">", "eq": "==", "ne": "!="}

DEFAULT_OPEN_COST = 1_000_000
"""The cost of each missing person, when the rules give open time no cost."""


@dataclass(eq=False)
class Check:
    """One thing that a rule demands: `test` holds wherever the steps, loops and conditions, lead."""

    steps: tuple[Each | Expr, ...]
    test: Expr

    @property
    def names(self) -> list[Var]:
        return [name for step in self.steps if isinstance(step, Each) for name in step.names]

    @property
    def comparison(self) -> Op | None:
        return self.test if isinstance(self.test, Op) and self.test.name in RELATIONS else None

    @property
    def measured(self) -> bool:
        """Does a breach have a size: the distance between two numbers or times?"""
        comparison = self.comparison
        return bool(comparison and comparison.name != "ne" and all(a.type in ORDERED for a in comparison.args))


@dataclass(eq=False)
class Rule:
    name: str
    title: str
    span: Span
    checks: list[Check]


@dataclass(eq=False)
class Cost:
    """The cost of a roster or, with `activity`, of each person that an activity lacks."""

    name: str
    title: str
    span: Span
    value: Expr
    activity: Var | None = None


@dataclass(eq=False)
class Order:
    name: str
    title: str
    span: Span
    key: Expr
    activity: Var
    before: Var | None


@dataclass(eq=False)
class Program:
    """`level_rules` demand only that the conditions of the author's levels can be worked out."""

    schema: Schema = field(default_factory=Schema)
    rules: list[Rule] = field(default_factory=list)
    level_rules: list[Rule] = field(default_factory=list)
    costs: list[Cost] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    group: Expr | None = None
    levels: dict[str, Level] = field(default_factory=dict)
    warnings: list[Diagnostic] = field(default_factory=list)

    @property
    def all_rules(self) -> list[Rule]:
        return self.rules + self.level_rules

    @property
    def checks(self) -> list[tuple[Rule, Check]]:
        return [(rule, check) for rule in self.all_rules for check in rule.checks]

    @property
    def roster_costs(self) -> list[Cost]:
        return [cost for cost in self.costs if cost.activity is None]

    @property
    def open_costs(self) -> list[Cost]:
        return [cost for cost in self.costs if cost.activity is not None]
