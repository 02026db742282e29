"""What a search minimises. It is the plain cost, except in the lexicographic stages of an award."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Objective:
    """cost_weight * costs + cover_weight * the cost of cover - the scores of the favoured people."""

    cost_weight: int = 1
    """On the costs of the rosters, and of surplus."""
    cover_weight: int = 1
    """On open time and the vertical rules."""
    tally: int = -1
    """The number of the tally that is the score, or -1."""
    favoured: frozenset[int] = frozenset()
    floors: Mapping[int, int] = field(default_factory=dict)
    """By person. A roster with a lower score than its owner's floor counts as illegal."""

    @property
    def is_an_award(self) -> bool:
        """Do scores bear on it? Then the cost alone says little of the duals."""
        return bool(self.favoured or self.floors)
