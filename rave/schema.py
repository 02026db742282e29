"""What a rule set asks of a plan: parameters, extra columns and tables."""

from __future__ import annotations

from dataclasses import dataclass, field

from rave.types import Type

Literal = int | str | None
"""A value written in a rule file: text as it is, None for missing, else as `Type` holds it."""


@dataclass(frozen=True)
class Parameter:
    name: str
    type: Type
    default: Literal
    description: str = ""


@dataclass(frozen=True)
class Input:
    """A column that the rules read.

    An empty cell or an absent column takes `default`. Where that is None the value is missing, which
    is an error unless the type is optional. In a table, a column of kind `crew` holds a crew id and
    is stored as that person's row, and one of kind `activity` holds an activity id and is stored as
    text.
    """

    name: str
    type: Type
    default: Literal = None


@dataclass(frozen=True)
class TableSpec:
    """A table read from `file`.csv, keeping the rows whose column `where[0]` holds `where[1]`."""

    name: str
    file: str
    columns: tuple[Input, ...]
    optional: bool = False
    where: tuple[str, str] | None = None


@dataclass
class Schema:
    parameters: dict[str, Parameter] = field(default_factory=dict)
    crew: dict[str, Input] = field(default_factory=dict)
    activity: dict[str, Input] = field(default_factory=dict)
    leg: dict[str, Input] = field(default_factory=dict)
    tables: dict[str, TableSpec] = field(default_factory=dict)
