"""Divide the families of the relaxation into parts, whose states are expanded apart and then intersected.

The states of all the rules together are the product of the states of each, and most of them differ only in ways that
no longer matter. A part by itself has few. Its diagram is reduced before it meets the others, so the product is over
what does matter. And a part that does not fit can be left out without touching any other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from rave.ir.tree import DAYS
from rave.lower.ir.form import Rcsp
from rave.lower.ir.nodes import Node
from rave.lower.state.stream import group_number
from rave.lower.translate.levels import is_fixed_by_calendar

Part = frozenset[int]
"""The numbers of some families."""


class Partition:
    """What the families of one rule set have in common."""

    def __init__(self, rcsp: Rcsp) -> None:
        self._families = rcsp.families
        self._memory_of = {word: memory.words for memory in rcsp.memories for word in memory.words}
        self._words = [frozenset(filter(_takes_many_values, family.words)) for family in rcsp.families]
        self.plain: Part = frozenset(number for number, words in enumerate(self._words) if not words)
        """The families that need next to no state, and so are in every network."""

    def parts(self, families: Iterable[int]) -> list[Part]:
        """Put families together if they share a word, since one's states then serve the other.

        Many families read the last activity. That joins only those that read nothing else.
        """
        found: list[tuple[set[object], set[int]]] = []
        for number in sorted(families):
            words = self._words[number]
            links: set[object] = {word for word in words if word not in self._memory_of}
            links = links or {self._memory_of[word] for word in words}
            members = {number}
            for other_links, others in found:
                if not links.isdisjoint(other_links):
                    links |= other_links
                    members |= others
            found = [each for each in found if members.isdisjoint(each[1])] + [(links, members)]
        return [frozenset(members) for _, members in found]

    def pieces(self, part: Part) -> list[Part]:
        """Split a part into the families that read just the same words or, if they all do, into single families."""
        by_words = defaultdict(set)
        for number in sorted(part):
            by_words[self._words[number]].add(number)
        if len(by_words) == 1:
            return [frozenset({number}) for number in sorted(part)]
        return [frozenset(members) for members in by_words.values()]

    def words(self, part: Part) -> set[Node]:
        """The words of the state that a part reads."""
        return {word for number in part for word in self._families[number].words}

    def with_free_checks(self, part: Part) -> Part:
        """Add the checks that need no further word. Making one twice does no harm, and it can only remove states."""
        words = self.words(part)
        return part | {
            number for number, family in enumerate(self._families) if family.kind == "check" and family.words <= words
        }


def _takes_many_values(word: Node) -> bool:
    """Is a word more than a flag for the day that is open, or the number of the week or the month?"""
    scope = word.attr.scope
    if scope is DAYS:
        return bool(word.attr.kind != "any")
    return not (scope and scope.parent and is_fixed_by_calendar(scope) and word is group_number(scope))
