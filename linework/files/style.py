"""The `[files]` of plan.toml: how an airline's own tables are laid out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from linework.errors import did_you_mean, quote
from linework.files.values import BadValue

DAY_FIRST, MONTH_FIRST = "day-month", "month-day"

_CHOICES = {"date_order": (DAY_FIRST, MONTH_FIRST), "leg_times": ("plan", "local")}


@dataclass(frozen=True)
class Layout:
    """Where a table is. `columns` has the file's own name for a column, or those of its date and its time."""

    file: str | None = None
    sheet: str | None = None
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Style:
    encoding: str | None = None
    date_order: str | None = None
    leg_times: str | None = None
    tables: Mapping[str, Layout] = field(default_factory=dict)


def read_style(section: Mapping[str, object], problems: list[str]) -> Style:
    settings, tables = {}, {}
    for name, value in section.items():
        try:
            if isinstance(value, dict):
                tables[name] = _layout(value)
            else:
                settings[name] = _setting(name, value)
        except BadValue as error:
            problems.append(f"[files] {quote(name)}: {error}")
    return Style(settings.get("encoding"), settings.get("date_order"), settings.get("leg_times"), tables)


def _setting(name: str, value: object) -> str:
    if name == "encoding":
        try:
            b"a".decode(str(value), "ignore")
        except (LookupError, ValueError):
            raise BadValue(f'{quote(str(value))} is not an encoding; write one such as "cp1250"') from None
    elif name not in _CHOICES:
        known = ("encoding", *_CHOICES)
        raise BadValue(f"is not a setting{did_you_mean(name, known) or '; the settings are ' + ', '.join(known)}")
    elif value not in _CHOICES[name]:
        raise BadValue(f"must be {' or '.join(map(quote, _CHOICES[name]))}")
    return str(value)


def _layout(section: dict[str, object]) -> Layout:
    for name in section.keys() - (known := ("file", "sheet", "columns")):
        hint = did_you_mean(name, known) or f"; for a column, write columns.{name}"
        raise BadValue(f"{quote(name)} is not a setting of a table{hint}")
    file, sheet, given = section.get("file", ""), section.get("sheet", ""), section.get("columns", {})
    if not isinstance(file, str) or not isinstance(sheet, str) or "\0" in file:
        raise BadValue("file and sheet are names, in quotes")
    if not isinstance(given, dict):
        raise BadValue('columns says what the file calls each, as in columns.id = "Staff No"')
    columns = {name: tuple(own) if isinstance(own, list) else (own,) for name, own in given.items()}
    for name, own in columns.items():
        if len(own) not in (1, 2) or not all(isinstance(each, str) and each.strip() for each in own):
            raise BadValue(f'columns.{name} names a column, or a date and a time as in ["Date", "STD"]')
    return Layout(file or None, sheet or None, columns)
