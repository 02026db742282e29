"""What a search tells its caller, while it runs and when it ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Stopped = Literal["time limit", "iterations", "interrupted", "optimal", "finished"]

MOSTLY = 0.5
"""Open work counts as explained if the causes that were found account for this fraction of its cost."""


@dataclass(frozen=True)
class SearchProgress:
    """The best solution so far. Each roster lists a person's free tasks, and is legal or empty.

    `open` counts the people missing from activities. `improved` says that the rosters are not those of
    the last report. No legal solution costs less than `bound`, whose proof left out the `relaxed` rules and costs.
    """

    cost: int
    bound: int | None
    relaxed: tuple[str, ...]
    open: int
    seconds: float
    iterations: int
    phase: str
    improved: bool
    rosters: list[list[int]]
    unrostered: int = 0


@dataclass(frozen=True)
class Easing:
    """What easing a limit `by` so much would save. If a `parameter` sets the limit, it would then have this `value`."""

    by: int
    saving: int
    parameter: str | None = None
    value: int | None = None


@dataclass(frozen=True)
class LackingTotal:
    """The work takes an `amount` more of some total than the `rules` allow a group in all.

    The `unit` is "duration", the name of the level whose elements are counted, or "" for any other number. It is None
    if the rules count in another unit than the amount does.
    """

    rules: tuple[str, ...]
    unit: str | None
    amount: float
    easing: Easing | None


@dataclass(frozen=True)
class LackingMoment:
    """At the worst moment of a `day`, so many `people` too few are free. A `rule` may be what keeps some of them."""

    day: int
    people: int
    rule: str | None


@dataclass(frozen=True)
class ShortGroup:
    """Some open `rows`, which are `missing` so many people at this `cost`, and the `crew` who may take them.

    The rest is an estimate: how many more `people` would cover them, what is lacking, and how much of the cost that
    accounts for. If that is little, the people make up only for it, unless they `cover_the_rest` too.
    """

    crew: tuple[int, ...]
    rows: tuple[int, ...]
    missing: int
    cost: int
    people: int | None = None
    totals: tuple[LackingTotal, ...] = ()
    moments: tuple[LackingMoment, ...] = ()
    explained_cost: int = 0
    cover_the_rest: bool = False

    @property
    def is_explained(self) -> bool:
        return self.explained_cost >= MOSTLY * self.cost


@dataclass(frozen=True)
class Outcome:
    """The best solution found.

    `unrostered` has each person for whom no legal roster was found, with the rule that their fixed
    activities alone break. `faults` names the rules and costs whose arithmetic failed on some roster
    that was tried. If the rules award a score in order, `awarded` has the most that each person could have had
    beside what those before them got, where that is known. `short` accounts for the open work, if that was asked for.
    """

    rosters: list[list[int]]
    cost: int
    bound: int | None
    relaxed: tuple[str, ...]
    seconds: float
    iterations: int
    solver: str
    stopped: Stopped
    unrostered: dict[int, str]
    faults: tuple[str, ...]
    awarded: dict[int, int]
    short: tuple[ShortGroup, ...] = ()
