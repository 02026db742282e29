"""The statements of the intermediate form as Cython."""

from __future__ import annotations

from collections.abc import Iterator

from rave.backend.body import TRAIL, key_of
from rave.backend.expressions import CFunction, record_address, record_name
from rave.backend.layout import RECORDED, DataLayout
from rave.lower.ir.form import (
    Append,
    Block,
    Charge,
    Clear,
    Consume,
    Do,
    For,
    If,
    Record,
    Reject,
    Set,
    Statement,
    nodes_of,
)
from rave.lower.ir.nodes import Node, current


def _flattened(block: Block) -> Iterator[Statement]:
    """Yield the statements of a block and of all the blocks within it."""
    for statement in block:
        yield statement
        if isinstance(statement, If):
            yield from _flattened(statement.yes + statement.no)
        elif isinstance(statement, For):
            yield from _flattened(statement.body)


def _forget_what_is_written(function: CFunction, block: Block) -> None:
    for statement in _flattened(block):
        match statement:
            case Set(words) | Clear(words):
                function.forget(map(key_of, words))
            case For(var):
                function.forget([key_of(var)])
            case Record():
                function.forget([TRAIL])
            case Do():
                function.forget(None)


class StatementWriter:
    """Writes blocks into functions.

    `procedures` has the name of each procedure's function, and `context` the arguments that they all take first.
    """

    def __init__(self, layout: DataLayout, starts: dict[Node, Node], procedures: dict[str, str], context: str) -> None:
        self.direct: dict[Node, int] = {}
        """The words, with their places, that the function in hand writes straight to the new state."""
        self._layout = layout
        self._starts = starts
        self._procedures = procedures
        self._context = context

    def block(self, function: CFunction, block: Block, stop: bool) -> None:
        """Write a block. With `stop` a broken rule ends the function at once, and otherwise it sets the status."""
        function.expect(nodes_of(block))
        self._statements(function, block, stop)

    def _statements(self, function: CFunction, block: Block, stop: bool) -> None:
        write = function.write
        value = function.value
        outer = function.certain
        function.certain = function.certain_in(nodes_of([each for each in block if not isinstance(each, If | For)]))
        for statement in block:
            match statement:
                case Set(words):
                    self._set(function, words)
                case Clear(words):
                    self._set(function, {word: self._starts[word] for word in words})
                case Reject():
                    self._reject(function, statement, stop)
                case Charge(number, cost, counts_for):
                    function.prepare(cost)
                    amount = function.named(cost)
                    entry = "cost[0] +="
                    if counts_for:
                        entry = f"trail[{self._layout.word('tallies')} + {counts_for - 1}] ="
                    write(f"if {amount} == FAILED:", f"    return {-number - 1}", f"{entry} {amount}")
                case Record(place, word, carry):
                    function.prepare(place, word)
                    key = ("carried", carry) if carry else ("chain",)
                    part = self._layout.part_of_trail(*key)
                    write(f"{part}[{value(place)}] = {value(word)}")
                    function.forget([TRAIL])
                case Append(count, entry):
                    function.prepare(*entry)
                    log = self._layout.part_of_trail("log", count.attr)
                    write(f"append({log}, {', '.join(map(value, (count, *entry)))})")
                case Consume(family, key, amount, opens):
                    function.prepare(key, amount)
                    write(f"post(consumption, {family}, {value(key)}, {value(amount)}, {opens})")
                case If(test, yes, no, rare):
                    function.prepare(test)
                    self._nested(function, f"if {'not usual and ' if rare else ''}{function.test(test)}:", yes, stop)
                    if no:
                        self._nested(function, "else:", no, stop)
                case For():
                    self._loop(function, statement, stop)
                case Do(procedure, args):
                    function.prepare(*args)
                    given = "".join(f", {value(arg)}" for arg in args)
                    write(f"{self._procedures[procedure]}({self._context}{given})")
                    function.forget(None)
        function.certain = outer

    def _nested(self, function: CFunction, head: str, body: Block, stop: bool) -> None:
        with function.under(head):
            if not body:
                function.write("pass")
            self._statements(function, body, stop)

    def _reject(self, function: CFunction, rejection: Reject, stop: bool) -> None:
        function.prepare(rejection.test)
        status = str(rejection.number + 1)
        if rejection.test.fails:
            result = function.named(rejection.test)
            test = f"({result} != 0)"
            status = f"rejection({result}, {status})"
        else:
            test = function.test(rejection.test)
        function.write(f"if rarely{test}:", f"    return <int>{status}" if stop else f"    s.status = {status}")

    def _loop(self, function: CFunction, loop: For, stop: bool) -> None:
        function.prepare(loop.first, loop.end)
        first, end = (function.local(function.value(node)) for node in (loop.first, loop.end))
        _forget_what_is_written(function, [loop])
        function.given[loop.var] = element = function.local()
        with function.under(f"for {element} in range({first}, {end}):"):
            for level in RECORDED:
                if function.records and loop.var is current(level):
                    function.write(f"{record_name(level)} = {record_address(level, element)}")
            if not loop.body:
                function.write("pass")
            self._statements(function, loop.body, stop)

    def _set(self, function: CFunction, words: dict[Node, Node]) -> None:
        """Store values that must each read the old words. One whose word a later value reads waits in a temporary."""
        function.prepare(*words.values())
        last_reader = {key: place for place, value in enumerate(words.values()) for key in function.reads(value)}
        waiting = {}
        for place, (word, value) in enumerate(words.items()):
            text = function.value(value)
            if word.op in {"var", "carrying"} or last_reader.get(key_of(word), place) > place:
                waiting[word] = function.as_name(text)
            else:
                self._store(function, word, text)
        for word, name in waiting.items():
            self._store(function, word, name)
        function.forget(map(key_of, words))

    def _store(self, function: CFunction, word: Node, value: str) -> None:
        if word.op in {"var", "carrying"}:
            function.given[word] = value
        elif word in self.direct:
            function.given[word] = f"after[{self.direct[word]}]"
            function.write(f"{function.given[word]} = {value}")
        else:
            function.write(f"{function.place(word)} = {value}")
