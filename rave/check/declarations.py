"""Check the declarations of a set of files, and gather them into a program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from rave.check import adjustments
from rave.check.builtins import number
from rave.check.carried import check_carried
from rave.check.expressions import Expressions
from rave.check.inputs import Inputs
from rave.check.names import Names
from rave.check.overrides import override
from rave.check.rules import Rules
from rave.check.scope import Meaning, Module, Report, Reported, Scope, Symbol
from rave.check.values import Values
from rave.errors import NOWHERE, Diagnostic
from rave.parser import Syntax
from rave.program import DEFAULT_OPEN_COST, Cost, Program
from rave.tree import Var
from rave.types import ACTIVITY

Job = Callable[[], object]

_NAME_AT = {"param": 0, "table": 1, "level": 1, "rule": 0, "require": 0, "cost": 0, "task_cost": 0, "order": 0}
_FAMILIES = {"cost": "rule", "task_cost": "rule", "require": "rule"}
"""Rules, requirements and costs share their names, since a soft rule is a cost too."""


class Checker:
    """Modules come after those that they use, the prelude first. It is checked only as far as it is used."""

    def __init__(self, modules: list[Module], problems: list[Diagnostic]) -> None:
        self.program = Program()
        self.report = Report(problems)
        self.names = Names(self.program, self.report, modules[0])
        self.expressions = Expressions(self.names)
        self.inputs = Inputs(self.expressions)
        self.values = Values(self.expressions)
        self.rules = Rules(self.expressions)
        self.modules = modules
        self._last = {_family(each): m for m in modules for each in m.declarations if each.kind in _NAME_AT}

    def run(self, questions: Sequence[Syntax] = ()) -> Program:
        """The program means nothing if any problem was added."""
        jobs: list[Job] = []
        for module in self.modules:
            for declaration in module.declarations:
                with suppress(Reported):
                    declared = self._declare(module, declaration)
                    jobs += declared if module is not self.modules[0] else []

        def replace_value(module: Module, syntax: Syntax) -> None:
            jobs.append(partial(self.names.resolver.meaning, override(self.values, module, syntax), syntax.span))

        _run(self._of_kind("override", replace_value))
        _run(jobs)
        for kind in adjustments.KINDS:
            _run(self._of_kind(kind, self.rules.adjustments.apply))
        everything = Scope(Module("", NOWHERE.file, [], uses=self.modules))
        for question in questions:
            with suppress(Reported):
                self.program.questions.append(self.expressions.check(question, everything))
        while self.values.waiting:
            _run([self.values.waiting.pop(0)])
        check_carried(self.program.carries, self.report)
        if not self.program.open_costs:
            taken = {each.name for each in self.program.costs} | {each.name for each in self.program.rules}
            name = "open_activities" if "open_time" in taken else "open_time"
            cost = Cost(name, "Open time", NOWHERE, number(DEFAULT_OPEN_COST), Var(ACTIVITY, ""))
            self.program.costs.append(cost)
        return self.program

    def _of_kind(self, kind: str, check: Callable[[Module, Syntax], object]) -> list[Job]:
        return [partial(check, m, each) for m in self.modules for each in m.declarations if each.kind == kind]

    def _public(self, module: Module, declaration: Syntax) -> str:
        """The name that users see. Where files share one, the last keeps it and the others are qualified."""
        family = _family(declaration)
        if self._last[family] is module:
            return family[1]
        namesakes = [other for other in self.modules if other.name == module.name]
        return f"{module.name}{namesakes.index(module) or ''}.{family[1]}"

    def _declare(self, module: Module, syntax: Syntax) -> list[Job]:
        """Enter the names that a declaration gives, and return the work of checking it."""
        parts = syntax.parts

        def add(key: str, name: Syntax, check: Callable[..., Meaning], *more: str) -> list[Job]:
            return self._add(module, key, name, syntax, partial(check, module, syntax, *more))

        public = self._public(module, syntax) if syntax.kind in _NAME_AT else ""
        match syntax.kind:
            case "param":
                return add(parts[0].text, parts[0], self.inputs.parameter, public)
            case "table":
                return add(parts[1].text, parts[1], self.inputs.table, public)
            case "input":
                return add(f"{parts[0].text}.{parts[1].parts[0].text}", parts[1].parts[0], self.inputs.column)
            case "let":
                key = f"{parts[0].text}." * bool(parts[0]) + parts[1].text + "()" * bool(parts[2])
                return add(key, parts[1], self.values.let)
            case "carry":
                return add(f"{parts[0].text}.{parts[1].text}", parts[1], self.values.carry)
            case "lookup":
                return add(f"{parts[0].text}()", parts[0], self.values.lookup)
            case "level":
                jobs = add(parts[1].text, parts[1], self.values.level, public)
                if parts[0]:
                    plural = partial(self.names.resolver.meaning, module.symbols[parts[1].text], syntax.span)
                    self._add(module, f"a {parts[0].text}", parts[0], syntax, plural)
                return jobs
            case "rule" | "require" | "cost" | "task_cost" | "order":
                return add(" ".join(_family(syntax)), parts[0], getattr(self.rules, syntax.kind), public)
            case "group":
                return add("the group", syntax, self.rules.group)
            case "broken":
                names = [part.text for part in parts]
                of_level = [names[-1], f"a {names[0]}"] * ("in" in names)
                for key in ("".join(names), f"{names[-1]}()", f"rule {names[-1]}", *of_level):
                    module.symbols.setdefault(key, Symbol(key, syntax.span, syntax, None))
        return []

    def _add(self, module: Module, key: str, name: Syntax, whole: Syntax, work_out: Callable[[], Meaning]) -> list[Job]:
        if "." not in key:
            self.names.allowed(name)
        if key in module.symbols and module.symbols[key].declaration.kind != "broken":
            hint = f"it is first declared on line {module.symbols[key].span.line}; rename one"
            self.report.fail(name.span, f"{key.split()[-1]} is declared twice", hint)
        module.symbols[key] = symbol = Symbol(key.split()[-1].removesuffix("()"), name.span, whole, work_out)
        return [partial(self.names.resolver.meaning, symbol, name.span)]


def _family(declaration: Syntax) -> tuple[str, str]:
    return _FAMILIES.get(declaration.kind, declaration.kind), declaration.parts[_NAME_AT[declaration.kind]].text


def _run(jobs: list[Job]) -> None:
    with suppress(Reported):
        Report.all(*jobs)
