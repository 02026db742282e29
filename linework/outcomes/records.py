"""The records that outcomes list: assignments, open work, violations, doubts and their like."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass

from linework.errors import visible

ACTIVITIES_NAMED = 6
"""The line for a violation names so many of its activities, to stay readable."""

_LIMITS = {"<=": "at most", ">=": "at least", "<": "less than", ">": "more than", "!=": "anything but"}


@dataclass(frozen=True, kw_only=True)
class Assignment:
    """One person on one activity that starts in the period."""

    crew: str
    activity: str
    kind: str
    start: dt.datetime
    end: dt.datetime
    fixed: bool
    position: str = ""


@dataclass(frozen=True, kw_only=True)
class OpenActivity:
    """An activity that is `missing` people short, at `cost` for all of them."""

    activity: str
    kind: str
    base: str
    start: dt.datetime
    end: dt.datetime
    missing: int
    cost: int
    position: str = ""


@dataclass(frozen=True, kw_only=True)
class OpenFlight:
    """A flight that is `missing` people. `flight` is its number, and `activities` are those that operate it, if any."""

    id: str
    flight: str
    origin: str
    destination: str
    departure: dt.datetime
    arrival: dt.datetime
    missing: int
    activities: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Shortage:
    """An estimate of why `missing` places are open that a `group` of the crew may take. `text` says it in full.

    About so many more `people` would cover them. The work is more than the `rules` allow, or than there are people for
    on the `days`. Easing the first of those rules would pay most, and save about `saving`. If a `parameter` sets its
    limit, that is the saving with the value `eased_to`. Whatever is not known is None, or empty.
    """

    group: str
    missing: int
    text: str
    people: int | None = None
    rules: tuple[str, ...] = ()
    days: tuple[dt.date, ...] = ()
    parameter: str | None = None
    eased_to: str | None = None
    saving: int | None = None

    def __str__(self) -> str:
        return visible(f"{self.group}: {self.text}")


@dataclass(frozen=True, kw_only=True)
class SurplusActivity:
    """An activity with `extra` people more than it needs, at `cost` for all of them."""

    activity: str
    kind: str
    base: str
    start: dt.datetime
    end: dt.datetime
    extra: int
    cost: int
    position: str = ""


@dataclass(frozen=True, kw_only=True)
class Score:
    """One person's score. `best` is what they could get alone, where the rules ask that.

    Where the score is awarded in order, `most` is a proven limit on what they could have had, with the work as well
    covered and nobody before them worse off.
    """

    crew: str
    name: str
    value: int
    best: int | None = None
    most: int | None = None

    @property
    def proven(self) -> bool:
        """Whether it is proven that the person could not have had more."""
        return self.value == self.most


@dataclass(frozen=True, kw_only=True)
class Wish:
    """How often one person has `asked` for one kind of thing, how often that is `met`, and the `points` earned."""

    crew: str
    name: str
    asked: int
    met: int
    points: int


@dataclass(frozen=True, kw_only=True)
class LineAward:
    """The line that a person got, which `choice` of theirs it was, and the activities that were `dropped` from it."""

    crew: str
    line: str
    choice: int | None
    dropped: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Change:
    """A person gains an activity, or with `added` false, loses it."""

    crew: str
    activity: str
    position: str
    added: bool

    def __str__(self) -> str:
        position = f" as {self.position}" if self.position else ""
        return visible(f"{self.crew} {'takes' if self.added else 'gives up'} {self.activity}{position}")


@dataclass(frozen=True, kw_only=True)
class Violation:
    """One place where a rule is broken.

    `crew` is None when it is no one person's. `actual`, `relation` and `limit` are the rule's two sides,
    such as "86:10", "<=" and "85:00", if it has them. `detail` is what else there is to say. An
    `inherited` violation is caused by fixed activities alone, a `waived` one is within a waiver, and a
    soft rule's has a `cost`. None of these three makes the rosters illegal.
    """

    rule: str
    title: str
    crew: str | None
    first_day: dt.date
    last_day: dt.date
    activities: tuple[str, ...] = ()
    actual: str | None = None
    relation: str | None = None
    limit: str | None = None
    detail: str | None = None
    inherited: bool = False
    waived: bool = False
    cost: int | None = None

    @property
    def legal(self) -> bool:
        """Are the rosters legal in spite of it?"""
        return self.inherited or self.waived or self.cost is not None

    def __str__(self) -> str:
        days = f"{self.first_day}" if self.last_day == self.first_day else f"{self.first_day} to {self.last_day}"
        rule = f"{self.rule} ({self.title})" if self.title not in ("", self.rule) else self.rule
        parts = [f"{self.crew}, {days}" if self.crew else days, rule]
        if self.actual is not None:
            bound = _LIMITS.get(self.relation or "", "")
            parts.append(" ".join(filter(None, (self.actual or '""', "against", bound, self.limit or '""'))))
        text = ": ".join([*parts, self.detail] if self.detail else parts)
        if self.activities:
            more = ", ..." if len(self.activities) > ACTIVITIES_NAMED else ""
            text += f" [{', '.join(self.activities[:ACTIVITIES_NAMED])}{more}]"
        if self.cost is not None:
            text += f" (soft, at a cost of {self.cost:,})"
        if self.inherited:
            text += " (inherited)"
        elif self.waived:
            text += " (waived)"
        return visible(text)


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """Something that was guessed, assumed or left unread, and that could change the verdict or the cost.

    `text` says what was assumed and how to settle it. `count` is how many like things it stands for.
    """

    kind: str
    subject: str
    text: str
    count: int = 1

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, kw_only=True)
class BaseSlack:
    """A base limit that the pairings pass. `used` and `limit` are ready to show."""

    base: str
    type: str
    measure: str
    first_day: dt.date
    last_day: dt.date
    used: str
    limit: str
    cost: int


@dataclass(frozen=True, kw_only=True)
class Reason:
    """Why one person does not have an activity, or why one bid is or is not granted.

    `cause` is one word, of those in docs/how-to/explaining.md, and `text` is the reason in full.
    Unless it is `proven`, it says only that no way was found. Making the `changes` adds `cost` to the total.
    """

    subject: str
    cause: str
    proven: bool
    text: str
    cost: int | None = None
    changes: tuple[Change, ...] = ()
    violations: tuple[Violation, ...] = ()


@dataclass(frozen=True, kw_only=True)
class TableRead:
    """One table of a plan: where it was found, the `columns` that are read, and those that are left `unread`."""

    table: str
    file: str
    rows: int
    columns: tuple[str, ...]
    unread: tuple[str, ...]
