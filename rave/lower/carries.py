"""The range of each carried value, which has to be known before its body, that reads it, can be lowered."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from rave.lower.nodes import Node, Range, walk
from rave.tree import Carry
from rave.types import MAX_ROWS, MAX_VALUE

Ranges = dict[Carry, Range]

_ROUNDS = 4


def settle(carries: list[Carry], bodies: Callable[[Ranges], dict[Carry, Node]]) -> Ranges:
    """Ranges that the bodies keep to if they read values in those ranges. Each holds 0.

    A value that grows without end, such as a count, is bounded by its greatest step times the most
    elements that there can be.
    """
    given: Ranges = {}
    while True:
        ranges, moving = _widen({carry: given.get(carry, Range(0, 0)) for carry in carries}, set(given), bodies)
        if not moving:
            break
        given |= dict.fromkeys(moving, Range(-MAX_VALUE, MAX_VALUE))
    if not given:
        return ranges
    found = bodies(ranges)
    size = sum(_step(found[carry], set(given)) for carry in given) * MAX_ROWS
    if size > MAX_VALUE // 10:
        return ranges
    narrow = {carry: Range(-size, size) if carry in given else Range(r.lo, r.hi) for carry, r in ranges.items()}
    return _widen(narrow, set(carries), bodies)[0]


def _widen(
    ranges: Ranges, held: set[Carry], bodies: Callable[[Ranges], dict[Carry, Node]]
) -> tuple[Ranges, set[Carry]]:
    """Widen until nothing changes, or say what keeps growing. Of those `held`, only the flags change."""
    rounds = 0
    while True:
        wider, moving = {}, set()
        for carry, body in bodies(ranges).items():
            old = ranges[carry]
            wider[carry] = replace(old, fails=old.fails or body.fails, missing=old.missing or body.missing)
            if carry not in held and (body.lo < old.lo or body.hi > old.hi):
                wider[carry] = replace(wider[carry], lo=min(old.lo, body.lo), hi=max(old.hi, body.hi))
                moving.add(carry)
        rounds += 1
        if wider == ranges or (moving and rounds > _ROUNDS):
            return wider, moving
        ranges = wider


def _step(body: Node, growing: set[Carry]) -> int:
    """By how much a value can be further from 0 than the furthest growing value that it reads."""
    steps: dict[Node, int] = {}
    reads: set[Node] = set()
    for node in walk(body):
        passed_on = {"if": node.args[1:], "then": node.args[1:], "min": node.args, "max": node.args}.get(node.op)
        if node.op in {"agg", "loop"} and node.attr.kind != "sum":
            passed_on = node.args[3:]
        elif node.op in {"sure", "limit"}:
            passed_on = node.args
        grown = [arg for arg in passed_on or node.args if arg in reads]
        size = max(-node.lo, node.hi)
        if node.op == "carried" and node.attr[0] in growing:
            steps[node] = 0
        elif grown and passed_on:
            steps[node] = max(steps[arg] for arg in passed_on)
        elif len(grown) == 1 and node.op in {"add", "sub"}:
            steps[node] = sum(steps[arg] for arg in node.args)
        else:
            steps[node] = size
            continue
        reads.add(node)
    return steps[body]
