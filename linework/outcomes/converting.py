"""An outcome as tables for a DataFrame, and as the types of JSON."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from linework.errors import Fault, InputError, did_you_mean, quote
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

_RECORDS: Mapping[str, type] = {
    "assignments": Assignment,
    "open": OpenActivity,
    "open_flights": OpenFlight,
    "surplus": SurplusActivity,
    "violations": Violation,
    "doubts": Doubt,
    "scores": Score,
    "wishes": Wish,
    "changes": Change,
    "lines": LineAward,
    "shortages": Shortage,
    "slack": BaseSlack,
    "read": TableRead,
    "impossible": Reason,
    "reasons": Reason,
}
"""The class of the records in each attribute that can be had as a table."""


def as_table(outcome: Any, name: str) -> dict[str, list[Any]]:
    """Return one of an outcome's lists as a dict of columns."""
    # The annotation decides, since `Comparison.open` and `NewPlan.open_flights` share a name with a list of records.
    annotations = {each.name: each.type for each in fields(outcome)}
    names = [each for each, record in _RECORDS.items() if annotations.get(each) == f"tuple[{record.__name__}, ...]"]
    if annotations.get("costs") == "Mapping[str, int]":
        names.append("costs")
    if name not in names:
        hint = did_you_mean(str(name), names) or f"; the tables are {', '.join(names)}"
        raise InputError([Fault(f"there is no table {quote(str(name))}{hint}")])
    if name == "costs":
        return {"name": list(outcome.costs), "cost": list(outcome.costs.values())}
    records = getattr(outcome, name)
    columns = {each.name: [_cell(getattr(record, each.name)) for record in records] for each in fields(_RECORDS[name])}
    if name == "violations":
        columns["legal"] = [record.legal for record in records]
        columns["message"] = [str(record) for record in records]
    if name == "scores":
        columns["proven"] = [record.proven for record in records]
    return columns


def _cell(value: object) -> object:
    return [str(member) for member in value] if isinstance(value, tuple) else value


def as_json(record: Any) -> Any:
    """Return a record, or any part of one, in the types that JSON has."""
    if isinstance(record, dt.datetime):
        return record.isoformat(" ", "minutes")
    if isinstance(record, dt.date):
        return record.isoformat()
    if isinstance(record, tuple):
        return list(map(as_json, record))
    if isinstance(record, Mapping):
        return {name: as_json(value) for name, value in record.items()}
    if is_dataclass(record):
        return {name: as_json(value) for name, value in vars(record).items() if not name.startswith("_")}
    return record
