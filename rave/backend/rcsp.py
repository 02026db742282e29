"""The RCSP relaxation as Cython. It runs only while networks are built, so it works on its state in place."""

from __future__ import annotations

from rave.backend.expressions import NO_STATE, OWNER_NAMES, PREFIX, CFunction, SharedCode
from rave.backend.layout import DataLayout
from rave.backend.statements import StatementWriter
from rave.ir.tree import ACTIVITIES, DAYS
from rave.lower.ir import ops
from rave.lower.ir.form import Block, Consume, For, If, Procedure, Rcsp, Set, when
from rave.lower.ir.nodes import Node, current

_CONTEXT = "d, crew, zone, s, consumption"
_OMITTED = -1
"""The number by which `floor` knows the costs that the relaxation omits."""
_QUESTIONS = 3
"""How many `matters` answers of each memory. They are the `tests` of a `Recall`."""


def rcsp_source(rcsp: Rcsp, layout: DataLayout, zone: str) -> list[str]:
    """Return the lines of `extend`, `curve`, `matters` and `floor`. `zone` declares the person's home zone."""
    return _RcspEmitter(rcsp, layout, zone).lines()


class _RcspEmitter:
    def __init__(self, rcsp: Rcsp, layout: DataLayout, zone: str) -> None:
        self._rcsp = rcsp
        self._zone = zone
        words: dict[object, str] = {word.attr: f"s[{place}]" for place, word in enumerate(rcsp.starts)}
        # The flags that follow the words of the state: see `abi.pxd`.
        flags = [ops.register(f"flag {place}") for place in range(len(rcsp.starts) + len(rcsp.families))]
        words |= {flag.attr: f"s[{place}]" for place, flag in enumerate(flags, len(rcsp.starts))}
        self._is_live = dict(zip(rcsp.starts, flags, strict=False))
        self._is_wanted = flags[len(rcsp.starts) :]
        self._shared_code = SharedCode(
            layout, words, {word.attr: start for word, start in rcsp.starts.items()}, "rcsp_"
        )
        self._names = {name: f"{PREFIX}rcsp{place}" for place, name in enumerate(rcsp.procedures)}
        self._writer = StatementWriter(layout, rcsp.starts, self._names, _CONTEXT)

    def lines(self) -> list[str]:
        lines = self._shared_code.lines  # each function's loops are added here as it is written, and so come before it
        for name, procedure in self._rcsp.procedures.items():
            lines += self._procedure(name, procedure)
        for entry_point in (self._extend, self._curve, self._matters, self._floor):
            lines += entry_point()
        return lines

    def _procedure(self, name: str, procedure: Procedure) -> list[str]:
        params = {param: f"p{place}" for place, param in enumerate(procedure.params)}
        function = CFunction(self._shared_code, OWNER_NAMES | params)
        self._writer.block(function, self._under_flags(procedure.body), stop=False)
        more = "".join(f", i64 {param}" for param in params.values())
        head = f"void {self._names[name]}(const i64* d, i64 crew, i64 zone, i64* s, i64* consumption{more})"
        return function.define(head, *NO_STATE, "bint usual = False")

    def _under_flags(self, block: Block) -> Block:
        """Make a block skip what is not wanted, since a network is built from a few families at a time."""
        result: Block = []
        for statement in block:
            match statement:
                case Consume(family=family):
                    result.append(If(self._is_wanted[family], [statement]))
                case Set(values):
                    result.append(Set({word: self._if_live(word, value) for word, value in values.items()}))
                case If(test, yes, no, rare):
                    result.append(If(test, self._under_flags(yes), self._under_flags(no), rare))
                case For(var, first, end, body):
                    result += when(self._is_needed(body), [For(var, first, end, self._under_flags(body))])
                case _:
                    result.append(statement)
        return result

    def _is_needed(self, body: Block) -> Node:
        """Return a test that is false only if a loop's body does nothing but consume what is not wanted."""
        families = {statement.family for statement in body if isinstance(statement, Consume)}
        if all(isinstance(statement, Consume) or statement == Set({}) for statement in body):
            return ops.or_(*(ops.lt(ops.ZERO, self._is_wanted[family]) for family in sorted(families)))
        return ops.TRUE

    def _if_live(self, word: Node, value: Node) -> Node:
        """The fields of a day are always kept up, because together they decide when it is closed."""
        if word.op != "field" or word.attr.scope is DAYS or not value.args:
            return value
        return ops.choose(self._is_live[word], value, word)

    def _extend(self) -> list[str]:
        function = CFunction(self._shared_code, OWNER_NAMES)
        for name, more in (("wait", ", task"), ("step", ", task"), ("finish", "")):
            with function.under(f"if what == EXTEND_{name.upper()}:"):
                function.write(f"{self._names[name]}({_CONTEXT}{more})", "return")
        self._writer.block(function, [Set(self._rcsp.starts)], stop=False)  # EXTEND_BEGIN
        head = f"void {PREFIX}extend(const i64* d, i64 crew, int what, i64* s, i64 task, i64* consumption)"
        return function.define(head, *NO_STATE, self._zone)

    def _curve(self) -> list[str]:
        function = CFunction(self._shared_code, OWNER_NAMES)
        for number, family in enumerate(self._rcsp.families):
            if family.kind in {"resource", "indicator"}:
                function.given |= {family.key: "key", family.total: "total"}
                is_legal = ops.holds(ops.not_(family.broken))
                with function.under(f"if which == {number}:"):
                    function.write_return(ops.if_(is_legal, family.curve, ops.NONE))
        return self._define(function, f"i64 {PREFIX}curve(const i64* d, i64 crew, i64 which, i64 key, i64 total)")

    def _matters(self) -> list[str]:
        function = CFunction(self._shared_code, OWNER_NAMES | {current(ACTIVITIES): "task"})
        for number, memory in enumerate(self._rcsp.memories):
            for question in range(_QUESTIONS):
                with function.under(f"if which == {_QUESTIONS * number + question}:"):
                    for recall in memory.recalls:
                        test = recall.tests[question]
                        if test is not ops.FALSE:
                            flags = " and ".join(function.test(self._is_live[word]) for word in recall.words)
                            with function.under(f"if {flags}:"):
                                function.prepare(test)
                                function.write(f"if {function.test(test)}:", "    return True")
                    function.write("return False")
        return self._define(
            function, f"bint {PREFIX}matters(const i64* d, i64 crew, i64 which, const i64* s, i64 task)"
        )

    def _floor(self) -> list[str]:
        function = CFunction(self._shared_code, OWNER_NAMES)
        guards = {_OMITTED: self._rcsp.floor} | {number: each.floor for number, each in enumerate(self._rcsp.families)}
        for number, guard in guards.items():
            with function.under(f"if which == {number}:"):
                function.write_return(ops.holds(guard))
        return self._define(function, f"bint {PREFIX}floor(const i64* d, i64 crew, i64 which)")

    def _define(self, function: CFunction, head: str) -> list[str]:
        """End a function that chooses by `which`, with 0 for any other number."""
        function.write("return 0")
        return function.define(head, *NO_STATE, self._zone)
