"""What a search is after, when that is not simply the least cost."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Aim:
    """The least of the rosters' costs and that of the rows, each times its weight, less a score of the `favoured`.

    `tally` is the number of that score. A roster with less of it than its owner's `floor` is not legal.
    """

    cost_weight: int = 1
    cover_weight: int = 1
    tally: int = -1
    favoured: frozenset[int] = frozenset()
    floors: Mapping[int, int] = field(default_factory=dict)
