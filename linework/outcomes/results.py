"""What each job hands back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from linework.outcomes.converting import as_json, as_table
from linework.outcomes.records import (
    Assignment,
    BaseSlack,
    Change,
    Doubt,
    LineAward,
    OpenActivity,
    OpenFlight,
    Reason,
    Score,
    Shortage,
    SurplusActivity,
    TableRead,
    Violation,
    Wish,
)


@dataclass(frozen=True)
class Provenance:
    """What an outcome's folder would hold beside the outcome itself: the rest of summary.json, and history.json.

    It is no part of the API. It lets a job take the outcome in place of the folder, and reach the same verdict.
    """

    summary: Mapping[str, object] = field(default_factory=dict)
    history: str | None = None


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What the rules say of a set of rosters. The `doubts` do not change whether they are `legal`.

    For a repaired result, `as_repaired` says what is taken as history, and which trips are split.
    """

    costs: Mapping[str, int]
    violations: tuple[Violation, ...]
    open: tuple[OpenActivity, ...] = field(repr=False)
    open_flights: tuple[OpenFlight, ...] = field(default=(), repr=False)
    surplus: tuple[SurplusActivity, ...] = field(default=(), repr=False)
    assignments: tuple[Assignment, ...] = field(repr=False)
    scores: tuple[Score, ...] = field(default=(), repr=False)
    wishes: tuple[Wish, ...] = field(default=(), repr=False)
    doubts: tuple[Doubt, ...] = ()
    as_repaired: tuple[str, ...] = ()
    _provenance: Provenance = field(default_factory=Provenance, repr=False, compare=False)

    @property
    def legal(self) -> bool:
        """Whether no hard rule is broken, other than by what is inherited or waived."""
        return all(violation.legal for violation in self.violations)

    @property
    def cost(self) -> int:
        """The sum of `costs`."""
        return sum(self.costs.values())

    def table(self, name: str) -> dict[str, list[Any]]:
        """Return one list as a dict of columns, which `pandas.DataFrame` and `polars.DataFrame` both take.

        Args:
            name: "assignments", "open", "open_flights", "surplus", "violations", "doubts", "scores", "wishes" or
                "costs", and of a `Result` also "shortages", "changes" or "lines". The columns are the attributes of
                the list's records, even if it is empty. "costs" has `name` and `cost`.

        Raises:
            InputError: If there is no such table.
        """
        return as_table(self, name)

    def as_dict(self) -> dict[str, Any]:
        """Return all but the assignments, ready for JSON. The lists after `doubts` are left out if they are empty."""
        more = {
            "surplus": as_json(self.surplus),
            "scores": [
                as_json(score) | ({} if score.most is None else {"proven": score.proven}) for score in self.scores
            ],
            "wishes": as_json(self.wishes),
            "open_flights": as_json(self.open_flights),
            "as_repaired": list(self.as_repaired),
        }
        return {
            "legal": self.legal,
            "cost": self.cost,
            "costs": dict(self.costs),
            "violations": [{**as_json(found), "message": str(found)} for found in self.violations],
            "open": [as_json(activity) for activity in self.open],
            "doubts": [as_json(doubt) for doubt in self.doubts],
        } | {name: listed for name, listed in more.items() if listed}


@dataclass(frozen=True, kw_only=True)
class Result(Assessment):
    """The best rosters that a search found, and how it ran.

    No legal rosters cost less than `bound`, which is None unless it is proven. `relaxed` names the rules and costs
    that the proof left out, which can only have made it weaker. It holds for rosters that meet what it `assumes`.
    Where `solve` leaves work open, `shortages` estimates why. An award of `lines` says who got which.
    A repair lists its `changes`, and `fewest` says whether it is proven that none touches fewer people.
    """

    seconds: float
    iterations: int
    solver: str
    seed: int
    stopped: str
    bound: int | None = None
    relaxed: tuple[str, ...] = ()
    assumes: tuple[str, ...] = ()
    shortages: tuple[Shortage, ...] = field(default=(), repr=False)
    lines: tuple[LineAward, ...] = field(default=(), repr=False)
    changes: tuple[Change, ...] = field(default=(), repr=False)
    fewest: bool | None = None

    @property
    def gap(self) -> float | None:
        """The most that better rosters could save, as a share of the cost."""
        return _gap(self.cost, self.bound)

    def as_dict(self) -> dict[str, Any]:
        """Return all but the assignments, with how the search ran, ready for JSON."""
        proof = {"bound": self.bound, "gap": self.gap, "relaxed": list(self.relaxed)}
        proof |= {"assumes": list(self.assumes)} if self.assumes else {}
        run = ("seconds", "iterations", "solver", "seed", "stopped")
        short = {"shortages": as_json(self.shortages)} if self.shortages else {}
        lines = {"lines": [*map(as_json, self.lines)]} if self.lines else {}
        repair = {} if self.fewest is None else {"changes": [*map(as_json, self.changes)], "fewest": self.fewest}
        return super().as_dict() | short | lines | repair | proof | {name: getattr(self, name) for name in run}


@dataclass(frozen=True, kw_only=True)
class NewPlan:
    """What was built from flights: so many `activities`, which leave the `open_flights` with no crew.

    `bound`, `relaxed` and `assumes` are as in a `Result`. After `assign`, no legal rosters leave fewer flights than
    `least_open`.

    Every function takes it in place of the new plan, and after `assign` in place of the rosters too. `Plan.read`
    makes a `Plan` of it.
    """

    costs: Mapping[str, int]
    bound: int | None
    relaxed: tuple[str, ...]
    assumes: tuple[str, ...] = ()
    activities: int
    open_flights: tuple[str, ...] = field(repr=False)
    least_open: int | None = None
    slack: tuple[BaseSlack, ...] = field(default=(), repr=False)
    violations: tuple[Violation, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    seconds: float
    iterations: int
    seed: int
    stopped: str
    _folder: Path | Mapping[str, bytes] = field(default_factory=dict, repr=False, compare=False)

    @property
    def legal(self) -> bool:
        """Whether no hard rule is broken, other than by what is inherited or waived."""
        return all(violation.legal for violation in self.violations)

    @property
    def cost(self) -> int:
        """The sum of `costs`."""
        return sum(self.costs.values())

    @property
    def gap(self) -> float | None:
        """The most that could still be saved, as a share of the cost, or None if no bound is proven."""
        return _gap(self.cost, self.bound)

    def table(self, name: str) -> dict[str, list[Any]]:
        """Return "costs", "violations", "doubts" or "slack" as a dict of columns, as `Assessment.table` does."""
        return as_table(self, name)

    def as_dict(self) -> dict[str, Any]:
        """Return everything, ready for JSON."""
        return {"legal": self.legal, "cost": self.cost, "gap": self.gap, **as_json(self)}


@dataclass(frozen=True, kw_only=True)
class Progress:
    """How a search stands. `open` counts the people missing; `seconds_left` is None with no time limit."""

    cost: int
    open: int
    iterations: int
    seconds: float
    seconds_left: float | None
    bound: int | None = None

    @property
    def gap(self) -> float | None:
        """The most that could still be saved, as a share of the cost, or None if no bound is proven."""
        return _gap(self.cost, self.bound)


@dataclass(frozen=True, kw_only=True)
class RuleSummary:
    """What a rule set declares. `rules` and `costs` map names to titles."""

    rules: Mapping[str, str]
    costs: Mapping[str, str]
    parameters: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """The answer of `explain`: a `title` that sums it up, and the `reasons`.

    Unless it `stopped` as "finished", some of the reasons say only that there was no time to look.
    """

    title: str
    reasons: tuple[Reason, ...]
    stopped: str = "finished"

    def table(self, name: str) -> dict[str, list[Any]]:
        """Return "reasons" as a dict of columns, as `Assessment.table` does. Changes and violations come as text."""
        return as_table(self, name)

    def as_dict(self) -> dict[str, Any]:
        """Return everything, ready for JSON."""
        return dict(as_json(self))


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What a look at a plan finds before any search. `impossible` is the work that nobody may legally do."""

    rules: tuple[str, ...]
    read: tuple[TableRead, ...]
    doubts: tuple[Doubt, ...]
    impossible: tuple[Reason, ...]

    def table(self, name: str) -> dict[str, list[Any]]:
        """Return "read", "doubts" or "impossible" as a dict of columns, as `Assessment.table` does."""
        return as_table(self, name)

    def as_dict(self) -> dict[str, Any]:
        """Return everything, ready for JSON."""
        return dict(as_json(self))


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """What differs between two results. Each mapping has the first's value and the second's, or None for none."""

    cost: tuple[int, int]
    open: tuple[int, int]
    legal: tuple[bool, bool]
    costs: Mapping[str, tuple[int | None, int | None]]
    crew_costs: Mapping[str, tuple[int | None, int | None]]
    made_from: Mapping[str, tuple[str | None, str | None]]
    changes: tuple[Change, ...]

    def table(self, name: str) -> dict[str, list[Any]]:
        """Return "changes" as a dict of columns, as `Assessment.table` does."""
        return as_table(self, name)

    def as_dict(self) -> dict[str, Any]:
        """Return everything, ready for JSON."""
        return dict(as_json(self))


def _gap(cost: int, bound: int | None) -> float | None:
    """Rewards can make the bound the larger in size, and then it is the measure. Across zero the gap is 1."""
    return None if bound is None else min((cost - bound) / max(abs(cost), abs(bound), 1), 1.0)
