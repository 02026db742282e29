"""Put the machine together from a program's rules and costs.

Each check, cost and tally is written out as a node, streamed, and given a place in `step` or in `finish`. The streamed
parts are then handed to the two analyses that pricing needs: the RCSP relaxation and dominance.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rave.errors import NOWHERE, Diagnostic, RuleErrors, Span
from rave.ir.program import Program
from rave.ir.tree import ACTIVITIES, DAYS, Level
from rave.lower.dominance import dominance_of
from rave.lower.ir import ops
from rave.lower.ir.form import (
    Block,
    Charge,
    CheckFacts,
    Form,
    Procedure,
    Record,
    Reject,
    Set,
    nodes_of,
    nodes_read_by,
    rewrite,
)
from rave.lower.ir.nodes import ZONE, Node, RowRange, TooLarge, allowance, current, walk
from rave.lower.ir.ops import FALSE, ZERO, not_, or_
from rave.lower.ir.terms import opened, substitute
from rave.lower.pruning.arcs import BEFORE, TASK, Exclusions
from rave.lower.pruning.pruner import Pruner
from rave.lower.pruning.signs import Signs
from rave.lower.rcsp.decomposition import RulePart
from rave.lower.rcsp.relaxation import rcsp_of
from rave.lower.shortcuts.dates import DateShortcuts
from rave.lower.shortcuts.rows import RowShortcuts
from rave.lower.shortcuts.updates import with_grouped_updates
from rave.lower.shortcuts.windows import WindowShortcuts
from rave.lower.state.days import CURSOR
from rave.lower.state.events import Events, start_of
from rave.lower.state.procedures import procedures_of
from rave.lower.state.stream import Streamer, Unstreamable
from rave.lower.translate.hoist import Hoister
from rave.lower.translate.inline import Inliner
from rave.lower.translate.levels import FIRST_DAY
from rave.lower.translate.plan_aggregates import NotPrecomputable
from rave.lower.translate.unfold import LENGTH, Unfolder


def lower(program: Program) -> Form:
    """Lower a checked program. Raise `RuleErrors` if it is too large written out, or a value cannot be carried."""
    return _Assembler(program).form()


class _Assembler:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.inliner = Inliner(program)
        with _limited("a carried value", program.carries[0].span if program.carries else NOWHERE):
            self.inliner.settle_carries()
        self.levels = self.inliner.levels
        self.unfolder = Unfolder(self.levels)
        self.hoist = Hoister(self.unfolder)
        self.streamer = Streamer(self.levels, self.unfolder, self.hoist, self.inliner.carried)
        self.events = Events(self.streamer)
        self.signs = Signs(self.levels)
        self.pruner = Pruner(self.signs, self.hoist)
        self.exclusions = Exclusions(self.levels, self.unfolder)
        self.windows = WindowShortcuts()
        self.knows_duties = bool(program.duty_parameters)
        self.early_tests: Block = []
        """The tests that end every `step`."""
        self.at_end: Block = []
        """The tests and charges that end `finish`."""
        self.parts: list[RulePart] = []
        self.impossible: list[Node] = []
        """Tests that a task is in no legal roster of a person."""
        self.apart: list[Node] = []
        """Tests that two tasks are side by side in no legal roster."""

    def form(self) -> Form:
        program = self.program
        self._check_carries()
        findings = self._add_rules()
        cost_findings = self._add_costs()
        tallies = self._add_tallies()
        answers = self._answers()
        procedures, usual = self._procedures()
        names = [rule.name for rule in program.all_rules]
        names += [cost.name for cost in program.roster_costs]
        names += [tally.name for tally in program.tallies]
        return Form(
            names=names,
            starts=self._starts(procedures),
            slots=self._slots(),
            procedures=procedures,
            answers=answers,
            findings=findings,
            cost_findings=cost_findings,
            usual=usual,
            rcsp=rcsp_of(self.parts, tallies, self.streamer, self.signs, self.hoist, self.knows_duties),
            dominance=dominance_of(self.parts, self.events, self.hoist),
            plan_aggregates=self.inliner.plan_aggregates.found,
        )

    def _add_rules(self) -> dict[str, list[CheckFacts]]:
        """Add every check, and return the findings for the rules that the author wrote."""
        program = self.program
        rules = program.all_rules
        findings: dict[str, list[CheckFacts]] = {}
        for place, (rule, check) in enumerate(program.checks):
            with _limited(rule.name, rule.span):
                finding = self._add_check(rules.index(rule), self.inliner.broken(place, check))
            if rule in program.rules:
                findings.setdefault(rule.name, []).append(finding)
        for rule in program.rules:
            findings.setdefault(rule.name, [])
        return findings

    def _add_costs(self) -> dict[str, CheckFacts]:
        findings = {}
        for number, cost in enumerate(self.program.roster_costs, len(self.program.all_rules)):
            with _limited(cost.name, cost.span):
                value, words = self._stream_to_end(self.inliner.node(cost.value, {}))
                self.at_end.append(Charge(number, self.hoist(value)))
                self.parts.append(RulePart(number, None, value, is_cost=True))
                findings[cost.name] = CheckFacts(prunes=False, over_chain=self.streamer.why_not(value), fields=words)
        return findings

    def _add_tallies(self) -> list[Node]:
        """Add every tally, and return their streamed values."""
        first_number = len(self.program.all_rules) + len(self.program.roster_costs)
        values = []
        for place, tally in enumerate(self.program.tallies):
            with _limited(tally.name, tally.span):
                value, _ = self._stream_to_end(self.inliner.node(tally.value, {}))
                values.append(value)
                self.at_end.append(Charge(first_number + place, self.hoist(value), counts_for=place + 1))
                self.parts.append(RulePart(first_number + place, None, value, is_cost=True, counts_for=place + 1))
        return values

    def _starts(self, procedures: dict[str, Procedure]) -> dict[Node, Node]:
        """Lay out the state: the registers that are in use, the fields, and the marks of windows."""
        read = nodes_read_by(procedures.values())
        registers = {CURSOR: FIRST_DAY, LENGTH: ZERO}
        starts = {word: start for word, start in registers.items() if word in read}
        starts |= {word: self.hoist(start_of(word)) for word in self.events.fields.values()}
        return starts | dict.fromkeys(self.windows.marks, ZERO)

    def _slots(self) -> dict[RowRange, RowRange]:
        ranges = [spec.slots for spec in self.events.fields if spec.slots]
        return {rows: RowRange(self.hoist(rows.first), self.hoist(rows.end)) for rows in ranges}

    def _check_carries(self) -> None:
        """Refuse a carried value that cannot be streamed. Unlike an aggregate, it has no slower form."""
        problems = []
        for carry in self.program.carries:
            try:
                with _limited(carry.name, carry.span):
                    self.streamer.carried(carry)
            except Unstreamable as reason:
                hint = "work it out from this element, its parts, and values of earlier elements"
                problems.append(Diagnostic(carry.span, f"{carry.name} cannot be carried: it {reason}", hint))
        if problems:
            raise RuleErrors(problems)

    def _stream_to_end(self, node: Node) -> tuple[Node, tuple[Node, ...]]:
        """Stream a value that `finish` works out. Return it, and the words of the state that it needs."""
        value = self.streamer.now(node, None)
        return value, self.events.add(value)

    def _add_check(self, number: int, broken: Node) -> CheckFacts:
        """Add one check of rule `number`, given as the test that it is broken."""
        impossible = self.hoist(self.exclusions.impossible(broken))
        apart = self.hoist(self.exclusions.apart(broken))
        self.impossible.append(impossible)
        self.apart.append(apart)
        prunes = False
        over_chain = None
        words: list[Node] = []
        for way in self._ways_to_break(broken):
            level: Level | None
            if on_each := self._stream_on_each(way):
                level, test = on_each
                words += self.events.add(test, level)
                self.events.of[level].tests.append(Reject(number, test))
                # Days and groups stay open for several steps, so they may be seen to be broken before they close.
                early = self.pruner.while_open(test, level) if level.parent or level is DAYS else FALSE
                prunes = True
            else:
                level = None
                test, needed = self._stream_to_end(way)
                words += needed
                self.at_end.append(Reject(number, self.hoist(test)))
                early = self.pruner.at_end(test)
                over_chain = over_chain or self.streamer.why_not(test)
            self.parts.append(RulePart(number, level, test, early=early))
            if early is not FALSE:
                self.early_tests.append(Reject(number, self.hoist(early)))
                prunes = True
        fields = tuple(dict.fromkeys(words))
        return CheckFacts(
            prunes, over_chain, fields, removes_tasks=impossible is not FALSE, removes_arcs=apart is not FALSE
        )

    def _ways_to_break(self, broken: Node) -> list[Node]:
        """Split a check into tests that can be made at different times. It is broken if any of them holds."""
        if broken is FALSE:
            return []
        if broken.op == "or":
            return self._ways_to_break(broken.args[0]) + self._ways_to_break(broken.args[1])
        simpler = self.streamer.simpler(broken) if _is_on_each(broken) else None
        return self._ways_to_break(simpler) if simpler else [broken]

    def _stream_on_each(self, broken: Node) -> tuple[Level, Node] | None:
        """Return a level and a test of its element in hand, if a check can be made as each element goes by."""
        if not _is_on_each(broken):
            return None
        level: Level = broken.attr.level
        try:
            self.streamer.require(level)
            return level, self.streamer.now(opened(broken, current(level)).term, level)
        except Unstreamable:
            return None

    def _procedures(self) -> tuple[dict[str, Procedure], Node]:
        """Return the machine's procedures, and the test that a step is a usual one."""
        task = current(ACTIVITIES)
        made = procedures_of(self.events, self.hoist, self.knows_duties)
        if LENGTH in walk(*nodes_of(self.at_end)):  # `finish` loops over the chain, so `step` must record it
            made.step += [Record(LENGTH, task), Set({LENGTH: ops.add(LENGTH, ops.ONE)})]
        procedures = {
            **made.inner,
            "step": Procedure((task,), made.step + self.early_tests),
            "finish": Procedure((), made.finish + self.at_end),
        }
        hoist = Hoister(self.unfolder, through_holders=True)
        skip_rows = RowShortcuts(hoist)
        table_dates = DateShortcuts(hoist)
        for procedure in procedures.values():
            body = rewrite(procedure.body, lambda node: self.windows(table_dates(skip_rows(hoist(node)))))
            procedure.body = with_grouped_updates(body)
        return procedures, made.usual

    def _answers(self) -> dict[str, Node]:
        """Lower the values that need no roster. See `Form.answers`."""
        node = self.inliner.node
        if may_fill := self.program.may_fill:
            with _limited("may_fill", may_fill.body.span):
                allowed = self.unfolder.static(self.inliner.call(may_fill, (TASK,)))
                self.impossible.append(self.hoist(not_(ops.holds(allowed))))
        answers = {"possible": not_(_any(self.impossible)), "follows": not_(_any(self.apart))}
        for cost in self.program.costs:
            if cost.activity is None:
                continue
            with _limited(cost.name, cost.span):
                value = self.unfolder.static(node(cost.value, {cost.activity: TASK}))
                answers[f"cost {cost.name}"] = self.hoist(substitute(value, {ZONE: ZERO}))
        for number, order in enumerate(self.program.orders):
            with _limited(order.name, order.span):
                bound = {order.activity: TASK}
                if order.before:
                    bound[order.before] = BEFORE
                answers[f"order {number}"] = self.hoist(node(order.key, bound))
        if group := self.program.group:
            with _limited("this group", group.span):
                answers["group"] = self.hoist(node(group, {}))
        return answers


@contextmanager
def _limited(name: str, span: Span) -> Iterator[None]:
    """Limit the nodes that one declaration may build, and report what stops it as an error at its place."""
    try:
        with allowance():
            yield
    except NotPrecomputable as failure:
        hint = "make it an attribute of the person or of an activity, or a function of values that those give"
        place = span if failure.span is NOWHERE else failure.span
        raise RuleErrors([Diagnostic(place, f"{name} cannot have this worked out before the search", hint)]) from None
    except (TooLarge, RecursionError):
        message = f"{name} is too large to compile with its named values written out"
        raise RuleErrors([Diagnostic(span, message, "use each function fewer times within another")]) from None


def _is_on_each(test: Node) -> bool:
    """Say whether a test asks if any element of a whole level, on this roster, passes some other test."""
    return test.op == "agg" and test.dynamic and test.attr.kind == "any" and not (test.attr.outer or test.attr.side)


def _any(tests: list[Node]) -> Node:
    """Join tests with `or` as a balanced tree, so that its depth does not grow with the number of rules."""
    half = len(tests) // 2
    return or_(_any(tests[:half]), _any(tests[half:])) if half else or_(*tests)
