"""What the commands print. It is plain text, never markup, so that users' own text stays as it is."""

from __future__ import annotations

import logging
import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from linework.errors import visible
from linework.outcomes import Assessment, OpenActivity, Result, SurplusActivity

if TYPE_CHECKING:
    from rave.program import Program, Rule

ACTIVITIES_SHOWN = 20
RELAXED_SHOWN = 3


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        unmarked = record.levelno >= logging.WARNING and "warning:" not in message
        # Looked up each time, because the live display stands in for the stream while it runs.
        print("warning: " * unmarked + message, file=sys.stderr)


_MESSAGES = _Messages()


def log_to_stderr() -> None:
    log = logging.getLogger("linework")
    log.setLevel(logging.INFO)
    log.addHandler(_MESSAGES)


def assessment(found: Assessment) -> str:
    broken = [f"  {violation}" for violation in found.violations if not violation.legal]
    inherited = [f"  {violation}" for violation in found.violations if violation.inherited]
    verdict = "Legal" if found.legal else f"Not legal: {_count(len(broken), 'violation')}"
    left = f"{_count(len(found.open), 'activity', 'activities')} open" if found.open else "Nothing open"
    return _sections(
        {
            "Violations": broken,
            "Caused by fixed activities alone": inherited,
            "Waived": [
                f"  {violation}" for violation in found.violations if violation.waived and not violation.inherited
            ],
            "Soft rules": [
                f"  {violation}"
                for violation in found.violations
                if violation.cost is not None and not violation.waived
            ],
            "Open time": _activities([(a, f"{a.missing} missing") for a in found.open]),
            "Surplus": _activities([(a, f"{a.extra} extra") for a in found.surplus]),
            "Costs": _columns([(name, f"{cost:,}") for name, cost in found.costs.items()], numbers=True),
        },
        f"{verdict}. Cost {found.cost:,}. {left}.",
    )


def result(found: Result, folder: Path) -> str:
    run = f"{_count(found.iterations, 'iteration')} in {found.seconds:.1f} s with {found.solver}"
    return f"{assessment(found)}\n{_proof(found)}\n{run} (stopped: {found.stopped}). The result is in {folder}."


def percent(gap: float) -> str:
    """Rounded up, so that it never claims too much."""
    return f"{math.ceil(round(gap * 10_000, 6)) / 100:.2f}%"


def _proof(found: Result) -> str:
    if found.gap is None:
        return "No lower bound was proven."
    if not found.gap:
        return "No legal rosters cost less: these are optimal."
    text = f"No legal rosters cost less than {found.bound:,}, a gap of {percent(found.gap)}."
    if not found.relaxed:
        return text
    names, more = ", ".join(found.relaxed[:RELAXED_SHOWN]), len(found.relaxed) - RELAXED_SHOWN
    return f"{text} The proof leaves out {names}{f' and {more} more' * (more > 0)}, so the true gap may be smaller."


def rule_set(program: Program, prunes: Mapping[str, bool]) -> str:
    parameters = program.schema.parameters.values()

    def when(rule: Rule) -> str:
        if rule.off or rule.soft:
            return "switched off" if rule.off else "soft"
        return "prunes the search" if prunes[rule.name] else "checked on whole rosters"

    counts = (len(program.rules), "rule"), (len(program.costs), "cost"), (len(parameters), "parameter")
    return _sections(
        {
            "Rules": _columns([(rule.name, rule.title, when(rule)) for rule in program.rules]),
            "Costs": _columns([(cost.name, cost.title) for cost in program.costs]),
            "Parameters": _columns([(p.name, str(p.type), p.description) for p in parameters]),
        },
        f"No errors: {', '.join(_count(*count) for count in counts)}.",
    )


def _activities(found: Sequence[tuple[OpenActivity | SurplusActivity, str]]) -> list[str]:
    rows = [
        (a.activity, a.kind, a.base, f"{a.start:%Y-%m-%d %H:%M}", people, f"{a.cost:,}")
        for a, people in found[:ACTIVITIES_SHOWN]
    ]
    more = len(found) - len(rows)
    return _columns(rows, numbers=True) + [f"  and {more:,} more"] * (more > 0)


def _sections(sections: Mapping[str, list[str]], last_line: str) -> str:
    return "\n\n".join([*("\n".join([title, *lines]) for title, lines in sections.items() if lines), last_line])


def _columns(rows: Sequence[Sequence[str]], *, numbers: bool = False) -> list[str]:
    """Rows with their cells lined up, the last to the right if it holds numbers."""
    cells = [[visible(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for *first, last in cells:
        padded = [*map(str.ljust, first, widths), last.rjust(widths[-1] * numbers)]
        lines.append(f"  {'  '.join(padded)}".rstrip())
    return lines


def _count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
