"""The RCSP relaxation as Cython. It runs only while networks are built, so it works on its state in place."""

from __future__ import annotations

from rave.backend.expressions import NO_STATE, OWNER_NAMES, PREFIX, CFunction, SharedCode
from rave.backend.layout import DataLayout
from rave.backend.statements import StatementWriter
from rave.ir.tree import ACTIVITIES
from rave.lower.ir import ops
from rave.lower.ir.form import Procedure, Rcsp, Set
from rave.lower.ir.nodes import current

_CONTEXT = "d, crew, zone, s, consumption"
_OMITTED = -1
"""The number by which `floor` knows the costs that the relaxation omits."""


def rcsp_source(rcsp: Rcsp, layout: DataLayout, zone: str) -> list[str]:
    """Return the lines of `extend`, `curve`, `matters` and `floor`. `zone` declares the person's home zone."""
    return _RcspEmitter(rcsp, layout, zone).lines()


class _RcspEmitter:
    def __init__(self, rcsp: Rcsp, layout: DataLayout, zone: str) -> None:
        self._rcsp = rcsp
        self._zone = zone
        words: dict[object, str] = {word.attr: f"s[{place}]" for place, word in enumerate(rcsp.starts)}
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
        self._writer.block(function, procedure.body, stop=False)
        more = "".join(f", i64 {param}" for param in params.values())
        head = f"void {self._names[name]}(const i64* d, i64 crew, i64 zone, i64* s, i64* consumption{more})"
        return function.define(head, *NO_STATE, "bint usual = False")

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
        live_flags = {word: f"s[{place}]" for place, word in enumerate(self._rcsp.starts, len(self._rcsp.starts))}
        for number, memory in enumerate(self._rcsp.memories):
            for for_anyone in (False, True):
                with function.under(f"if which == {2 * number + for_anyone}:"):
                    for recall in memory.recalls:
                        test = recall.matters_to_anyone if for_anyone else recall.matters
                        with function.under(f"if {' and '.join(live_flags[word] for word in recall.words)}:"):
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
