"""How each type of value is written in a cell or a parameter. A form that could be misread is refused."""

from __future__ import annotations

import datetime as dt
import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from zoneinfo import ZoneInfo, available_timezones

from linework.errors import did_you_mean, quote
from rave.schema import Literal
from rave.types import DAY_MINUTES, MAX_INPUT, day_number, show_duration

YEARS = range(1900, 2200)

_EPOCH = dt.datetime(1970, 1, 1)
_MINUTE = dt.timedelta(minutes=1)
_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1"), 1),
    **dict.fromkeys(("false", "f", "no", "n", "0"), 0),
}
# Not "1.000", which is a thousand in much of the world.
_INTEGER = re.compile(r"([+-]?\d+)(?:\.00?)?", re.ASCII)
_TIME = r"(?P<hours>\d{1,12}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?"
_DATE = r"(?P<year>\d{4})-(?P<month>\d\d?)-(?P<day>\d\d?)"
_OFFSET = r"(?P<utc>Z|UTC)|(?P<sign>[+-])(?P<ahead>[01]\d)(?::?(?P<more>[0-5]\d))?"
_DURATION = re.compile(rf"(?P<minus>-)?{_TIME}", re.ASCII)
_DAY = re.compile(rf"{_DATE}(?:[ T]0?0:00(?::00)?)?", re.ASCII)
_INSTANT = re.compile(rf"{_DATE}(?:T| +){_TIME} *(?:{_OFFSET})?", re.ASCII | re.IGNORECASE)


class BadValue(Exception):
    """Text that is not a value of the type that was asked for."""


def integer(text: str) -> int:
    match = _INTEGER.fullmatch(text)
    if not match:
        raise BadValue(f"{quote(text)} is not a whole number; write digits only, such as 1200")
    if len(match[1]) > 20 or abs(int(match[1])) > MAX_INPUT:
        raise BadValue(f"{quote(text)} is too large; the limit is {MAX_INPUT:,} either way from zero")
    return int(match[1])


def boolean(text: str) -> int:
    if text.lower() not in _TRUTHS:
        raise BadValue(f"{quote(text)} is neither yes nor no; write true or false, yes or no, 1 or 0")
    return _TRUTHS[text.lower()]


def texts(text: str) -> frozenset[str]:
    """A list as a rule file writes it, or else words with something between them."""
    if not re.search(r"""[][{}"\u201c\u201d]|(^|[\s,;|])'""", text):
        return frozenset(re.findall(r"[^\s,;|]+", text))
    with suppress(ValueError, RecursionError):
        members = json.loads(text)
        if isinstance(members, list) and all(isinstance(member, str) for member in members):
            return frozenset(members)
    raise BadValue(f'{quote(text)} is not a set; write A320 A330, or ["line check", "sim"]')


def duration(text: str) -> int:
    match = _DURATION.fullmatch(text)
    if not match:
        raise BadValue(f"{quote(text)} is not a duration; write hours and minutes, such as 85:00")
    minutes = _minutes(match)
    if minutes > MAX_INPUT:
        raise BadValue(f"{quote(text)} is too long; the limit is {show_duration(MAX_INPUT)}")
    return -minutes if match["minus"] else minutes


def clock(text: str) -> int:
    match = _DURATION.fullmatch(text)
    if not match or match["minus"] or int(match["hours"]) > 23:
        raise BadValue(f"{quote(text)} is not a time of day; write one from 00:00 to 23:59")
    return _minutes(match)


def date(text: str) -> int:
    match = _DAY.fullmatch(text)
    if not match:
        raise BadValue(f"{quote(text)} is not a date; write year-month-day, such as 2026-03-01")
    return _day(match)


def instant(text: str, zone: ZoneInfo) -> int:
    """UTC minutes. A time with no offset is in `zone`, and must occur exactly once there."""
    match = _INSTANT.fullmatch(text)
    if not match:
        if _DAY.fullmatch(text):
            raise BadValue(f"{quote(text)} has no time of day; add 00:00 for its start or 24:00 for its end")
        raise BadValue(f"{quote(text)} is not a date and time; write it like 2026-03-01 14:30")
    if _minutes(match) > DAY_MINUTES:
        raise BadValue(f"{quote(text)} has a time of day past 24:00")
    local = _day(match) * DAY_MINUTES + _minutes(match)
    if match["utc"]:
        return local
    if match["sign"]:
        ahead = int(match["ahead"]) * 60 + int(match["more"] or 0)
        return local - ahead if match["sign"] == "+" else local + ahead
    wall = _EPOCH + local * _MINUTE
    first, second = (zone.utcoffset(wall.replace(fold=fold)) or dt.timedelta() for fold in (0, 1))
    if first < second:
        raise BadValue(f"{text} does not exist in {zone.key} (the clocks go forward)")
    if first > second:
        one, other = (wall.replace(tzinfo=zone, fold=fold).isoformat(" ", "minutes") for fold in (0, 1))
        raise BadValue(f"{text} occurs twice in {zone.key} (the clocks go back); write {one} or {other}")
    return local - first // _MINUTE


def zone_name(text: str) -> str:
    try:
        return ZoneInfo(text).key
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(text, sorted(available_timezones())) or "; write a name such as America/Chicago"
        raise BadValue(f"{quote(text)} is not a time zone{hint}") from None


def parser(kind: str, zone: ZoneInfo) -> Callable[[str], Literal]:
    """What reads a value of one of the rule language's scalar types."""
    parsers: dict[str, Callable[[str], Literal]] = {
        "int": integer,
        "bool": boolean,
        "text": str,
        "set": texts,
        "duration": duration,
        "clock": clock,
        "date": date,
        "instant": partial(instant, zone=zone),
    }
    return parsers[kind]


def as_text(value: object) -> str:
    """A value from TOML or from Python as it would be written in a cell."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple | set | frozenset) and all(isinstance(member, str) for member in value):
        return json.dumps(sorted(value))
    if isinstance(value, dt.timedelta):
        minutes, rest = divmod(value, _MINUTE)
        if rest:
            raise BadValue(f"{value} is not a whole number of minutes")
        return show_duration(minutes)
    if isinstance(value, str | int | float | dt.date | dt.time):
        return str(value).strip()
    raise BadValue(f"must be a single value, not {quote(str(value))}")


def _minutes(match: re.Match[str]) -> int:
    if float(match["seconds"] or 0):
        raise BadValue(f"{quote(match[0])} has seconds; times are in whole minutes")
    return int(match["hours"]) * 60 + int(match["minutes"])


def _day(match: re.Match[str]) -> int:
    if int(match["year"]) not in YEARS:
        raise BadValue(f"{quote(match[0])} is outside the years {YEARS[0]} to {YEARS[-1]}")
    try:
        return day_number(dt.date(int(match["year"]), int(match["month"]), int(match["day"])))
    except ValueError:
        raise BadValue(f"{quote(match[0])} is not a day of the calendar (year-month-day)") from None
