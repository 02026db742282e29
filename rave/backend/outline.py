"""The outline of a rule set as Cython. It runs only while networks are built, so it is written plainly."""

from __future__ import annotations

from collections.abc import Iterable

from rave.backend.expressions import NO_STATE, PREFIX, Function, Module
from rave.backend.layout import Layout
from rave.backend.statements import Writer
from rave.lower import ops
from rave.lower.form import Outline, Set
from rave.lower.nodes import CREW, ZONE, Node, current
from rave.tree import ACTIVITIES

_OWNER = {CREW: "crew", ZONE: "zone"}
_CONTEXT = "d, crew, zone, s, book"


def outline_source(outline: Outline, layout: Layout, zone: str) -> list[str]:
    """`trace`, `curve`, `matters` and `floor`. `zone` declares the person's."""
    words: dict[object, str] = {word.attr: f"s[{place}]" for place, word in enumerate(outline.starts)}
    module = Module(layout, words, {word.attr: start for word, start in outline.starts.items()}, "outline_")
    names = {name: f"{PREFIX}outline{place}" for place, name in enumerate(outline.procedures)}
    writer, lines = Writer(layout, outline.starts, names, _CONTEXT), module.lines

    for name, procedure in outline.procedures.items():
        params = {param: f"p{place}" for place, param in enumerate(procedure.params)}
        function = Function(module, _OWNER | params)
        writer.block(function, procedure.body, stop=False)
        more = "".join(f", i64 {param}" for param in params.values())
        head = f"void {names[name]}(const i64* d, i64 crew, i64 zone, i64* s, i64* book{more})"
        lines += function.define(head, *NO_STATE, "bint usual = False")

    trace = Function(module, _OWNER)
    for name, more in (("wait", ", task"), ("step", ", task"), ("finish", "")):
        trace.write(f"if what == TRACE_{name.upper()}:", f"    {names[name]}({_CONTEXT}{more})", "    return")
    writer.block(trace, [Set(outline.starts)], stop=False)
    head = f"void {PREFIX}trace(const i64* d, i64 crew, int what, i64* s, i64 task, i64* book)"
    lines += trace.define(head, *NO_STATE, zone)

    def choosing(head: str, cases: Iterable[tuple[int, Node, dict[Node, str]]]) -> list[str]:
        function = Function(module, _OWNER)
        for number, node, given in cases:
            function.write(f"if which == {number}:")
            function.indent += "    "
            function.given |= given
            function.prepare(node)
            function.write(f"return {function.value(node)}")
            function.indent = function.indent[4:]
        function.write("return 0")
        return function.define(head, *NO_STATE, zone)

    accounts, task = list(enumerate(outline.accounts)), {current(ACTIVITIES): "task"}
    curves = [
        (n, ops.if_(ops.holds(ops.not_(each.broken)), each.curve, ops.NONE), {each.key: "key", each.total: "total"})
        for n, each in accounts
        if each.kind in {"resource", "latch"}
    ]
    floors = [(-1, outline.floor), *((n, each.floor) for n, each in accounts)]
    lines += choosing(f"i64 {PREFIX}curve(const i64* d, i64 crew, i64 which, i64 key, i64 total)", curves)
    lines += choosing(
        f"bint {PREFIX}matters(const i64* d, i64 crew, i64 which, const i64* s, i64 task)",
        ((n, matters, task) for n, (_, matters) in enumerate(outline.memories)),
    )
    lines += choosing(
        f"bint {PREFIX}floor(const i64* d, i64 crew, i64 which)", ((n, ops.holds(test), {}) for n, test in floors)
    )
    return lines
