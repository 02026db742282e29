"""What the compiler has derived for pricing from one rule or cost, in a planner's words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rave.ir.tree import ACTIVITIES, DAYS
from rave.lower.ir.form import CheckFacts, Direction, Form
from rave.lower.ir.nodes import Node
from rave.lower.ir.ops import TRUE
from rave.lower.ir.printer import describe

# What each kind of resource family means to a rule author.
_HOW_PRICED = {
    "check": "built into the network",
    "charge": "adds up along the roster",
    "resource": "rests on one total, a resource with completion bounds",
    "indicator": "rests on whether something happens at all",
}
_WAYS = {Direction.LESS: "less", Direction.MORE: "more"}


def derived(form: Form, name: str, found: list[CheckFacts]) -> Iterator[str]:
    """Give the lines on pricing and on dominance for the rule or cost with this name."""
    numbers = [number for number, each in enumerate(form.names) if each == name]
    yield from _pricing(form, numbers)
    if any(finding.over_chain or any(word.attr.entry for word in finding.fields) for finding in found):
        yield "Prevents dominance: it reads the roster behind the state."
    else:
        yield from _dominance(form, numbers)


def _pricing(form: Form, numbers: list[int]) -> Iterator[str]:
    """Say how the pricing network holds these checks and costs, and which of them it leaves out."""
    rcsp = form.rcsp
    families = [each for each in rcsp.families if set(each.numbers) & set(numbers)]
    said = list(dict.fromkeys(_HOW_PRICED[each.kind] for each in families))
    for why in dict.fromkeys(rcsp.omitted[number] for number in numbers if number in rcsp.omitted):
        extent = "in part " if families else ""
        said.append(f"{extent}left out of the network and the bound, because it {why}")
    if said:
        yield f"Pricing: {'; '.join(said)}."
    fading = [memory for memory in rcsp.memories if all(recall.matters is not TRUE for recall in memory.recalls)]
    if any(each.words.intersection(memory.words) for each in families for memory in fading):
        yield "Forgets an earlier activity once no later one can tell."


def _dominance(form: Form, numbers: list[int]) -> Iterator[str]:
    """Say how these checks compare two partial rosters, and where they make that harder.

    Each check wants less, more or the same of each word of the state that it reads. One roster can only dominate
    another on a word if all the checks agree on the direction. Otherwise the two must be equal in it.
    """
    demands = form.dominance.demands
    agreed = form.dominance.directions
    own = {}
    for number in numbers:
        own.update({word: way for word, way in demands.get(number, {}).items() if not _settled(word)})

    for way, better in _WAYS.items():
        words = [word for word in own if own[word] is way and agreed[word] is way]
        if words:
            yield f"Dominance: {better} is never worse, of {_listed(words)}."
    equal = [word for word, way in own.items() if way not in {*_WAYS, Direction.BEGUN}]
    if equal:
        yield f"Weakens dominance: it needs equal {_listed(equal)}."
    for word, way in own.items():
        if way in _WAYS and agreed[word] is not way:
            opposed = [number for number in demands if demands[number].get(word, way) not in {way, Direction.BEGUN}]
            unlike = ", ".join(dict.fromkeys(form.names[number] for number in opposed))
            yield f"Weakens dominance: it wants {_WAYS[way]} of {describe(word)}, unlike {unlike}."


def _settled(word: Node) -> bool:
    """Is this word of the state the same, or nearly always, for two rosters that end in the same activity?"""
    spec = word.attr
    if spec.scope is DAYS:
        return True
    about_the_last = spec.kind == "last" or (spec.kind == "any" and spec.term is TRUE)
    return bool(about_the_last and spec.level is ACTIVITIES and spec.where is TRUE and not spec.term.dynamic)


def _listed(words: Iterable[Node]) -> str:
    return "; ".join(dict.fromkeys(map(describe, words)))
