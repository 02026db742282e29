"""What the commands print. It is plain text, never markup, so that users' own text stays as it is."""

from __future__ import annotations

import logging
import math
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from linework.cli.layout import SHOWN, columns, counted, sections, some
from linework.errors import visible
from linework.outcomes import Assessment, Doubt, Inspection, NewPlan, OpenActivity, Result, Score, SurplusActivity, Wish

if TYPE_CHECKING:
    from rave.ir.program import Program, Rule

NAMES_IN_A_SENTENCE = 3
"""A sentence about a proof names this many rules or people, and counts the rest."""


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.WARNING and "warning:" not in message:
            message = f"warning: {message}"
        # Looked up each time, because the live display stands in for the stream while it runs.
        print(message, file=sys.stderr)


_MESSAGES = _Messages()


def log_to_stderr() -> None:
    """Print Linework's log on standard error, with its warnings marked as such."""
    log = logging.getLogger("linework")
    log.setLevel(logging.INFO)
    log.addHandler(_MESSAGES)


def verdict(found: Assessment) -> str:
    """Say in one line whether rosters are legal, what they cost and what they leave open."""
    broken = sum(not violation.legal for violation in found.violations)
    legal = "Legal" if found.legal else f"Not legal: {counted(broken, 'violation')}"
    left = f"{counted(len(found.open), 'activity', 'activities')} open" if found.open else "Nothing open"
    if found.open_flights:
        flights = f"{counted(len(found.open_flights), 'flight')} without a full crew"
        left = f"{left}, and {flights}" if found.open else flights
    return f"{legal}{with_doubts(found.doubts)}. Cost {found.cost:,}. {left}."


def with_doubts(doubts: Sequence[Doubt]) -> str:
    return f", with {counted(len(doubts), 'doubt')}" if doubts else ""


def doubt_lines(doubts: Sequence[Doubt]) -> list[str]:
    return [f"  {doubt}" for doubt in doubts]


def verdict_with_doubts(found: Assessment) -> str:
    return sections({"Doubts": doubt_lines(found.doubts)}, verdict(found))


def inspection(found: Inspection) -> str:
    """Describe what `linework check` found in a plan with no rosters."""
    from linework.jobs.explaining.impossible import by_rule

    read = []
    for table in found.read:
        unread = f"; not read: {', '.join(table.unread)}" if table.unread else ""
        read.append((table.file, counted(table.rows, "row"), ", ".join(table.columns) + unread))
    parts = {
        "Rules": [f"  {visible(', '.join(found.rules))}"],
        "Read": columns(read),
        "Work that nobody may do": [f"  {line}" for line in by_rule(found.impossible)],
        "Doubts": doubt_lines(found.doubts),
    }
    doubts = counted(len(found.doubts), "doubt") if found.doubts else "no doubts"
    places = f", and {counted(len(found.impossible), 'place')} that nobody may fill" if found.impossible else ""
    return sections(parts, f"The plan has {doubts}{places}.")


def assessment(found: Assessment) -> str:
    """List all that was found of some rosters, and end with the verdict."""
    violations = found.violations
    shortages = found.shortages if isinstance(found, Result) else ()
    priced = [each for each in violations if each.cost is not None]
    cause = "history and fixed activities" if found.as_repaired else "fixed activities"
    return sections(
        {
            "Violations": [f"  {each}" for each in violations if not each.legal],
            f"Caused by {cause} alone": [f"  {each}" for each in violations if each.inherited],
            "Waived": [f"  {each}" for each in violations if each.waived and not each.inherited],
            "Soft rules": [f"  {each}" for each in priced if each.crew and not each.waived],
            "Vertical rules": some([f"  {each}" for each in priced if not each.crew]),
            "Open time": _activities([(a, f"{a.missing} missing") for a in found.open]),
            "Flights without a full crew": _flights(found),
            "Shortages (estimates)": some([f"  {each}" for each in shortages]),
            "Surplus": _activities([(a, f"{a.extra} extra") for a in found.surplus]),
            "Wishes": _wishes(found.wishes),
            "Scores": _scores(found.scores),
            "Costs": columns([(name, f"{cost:,}") for name, cost in found.costs.items()], numbers=True),
            "Doubts": doubt_lines(found.doubts),
        },
        verdict(found),
    )


def result(found: Result, folder: Path) -> str:
    """Describe a search's result: the assessment, what is proven, and how the run went."""
    proven = proof(found, "rosters")
    if any(score.most is not None for score in found.scores):
        proven = _awards(found.scores)
        if found.assumes:
            proven += f" The proof is of rosters{assuming(found.assumes)}."
    run = f"{counted(found.iterations, 'iteration')} in {found.seconds:.1f} s with {found.solver}"
    return f"{assessment(found)}\n{proven}\n{run} (stopped: {found.stopped}). The result is in {folder}."


def awarded(found: Result, folder: Path) -> str:
    """Describe an award of lines: who has which, and then the assessment."""
    rows = [
        (
            each.crew,
            each.line,
            f"choice {each.choice}" if each.choice else "no bid",
            f"drops {', '.join(each.dropped)}" if each.dropped else "",
        )
        for each in found.lines
    ]
    return f"{sections({'Lines': some(columns(rows))}, assessment(found))}\nThe result is in {folder}."


def _wishes(wishes: Sequence[Wish]) -> list[str]:
    rows = []
    for name in dict.fromkeys(wish.name for wish in wishes):
        named = [wish for wish in wishes if wish.name == name]
        asked = sum(wish.asked for wish in named)
        met = sum(wish.met for wish in named)
        points = sum(wish.points for wish in named)
        rows.append((name, f"{asked:,} asked", f"met {counted(met, 'time')}", counted(points, "point")))
    return columns(rows, numbers=True)


def _scores(scores: Sequence[Score]) -> list[str]:
    rows = []
    for name in dict.fromkeys(score.name for score in scores):
        values = [score.value for score in scores if score.name == name]
        rows.append((name, f"from {min(values):,} to {max(values):,}", f"{sum(values):,} in all"))
    return columns(rows, numbers=True)


def _awards(scores: Sequence[Score]) -> str:
    """Say for whom the score that is awarded by seniority is proven to be the best."""
    name = next(score.name for score in scores if score.most is not None)
    awarded_scores = [score for score in scores if score.name == name]
    unproven = [visible(score.crew) for score in awarded_scores if not score.proven]
    claim = f"{name} is proven to be the best that this cover and those before them leave"
    if not unproven:
        return f"Everyone's {claim}."
    proven = f"{len(awarded_scores) - len(unproven):,} of {len(awarded_scores):,} people"
    return f"For {proven}, {claim}. It is not for {_first_few(unproven)}."


def _first_few(names: Sequence[str]) -> str:
    text = ", ".join(names[:NAMES_IN_A_SENTENCE])
    more = len(names) - NAMES_IN_A_SENTENCE
    return f"{text} and {more} more" if more > 0 else text


def how_to_solve(plan: Path, what: str = "it") -> str:
    """Give the command that rosters a plan which has just been written."""
    folder = shlex.quote(str(plan))
    out = shlex.quote(str(plan / "result"))
    return f"To roster {what}:\n\n    linework solve {folder} --out {out}"


def percent(gap: float) -> str:
    """Write a gap as a percentage. It is rounded up, so that it never claims too much."""
    return f"{math.ceil(round(gap * 10_000, 6)) / 100:.2f}%"


def gap_text(cost: int, bound: int, gap: float) -> str:
    """Write a gap as a share of the cost, or as a difference where the bound is not positive and a share misleads."""
    return percent(gap) if bound > 0 or not gap else f"{cost - bound:,}"


def assuming(conditions: Sequence[str], *, mid_sentence: bool = False) -> str:
    """Give the clause that limits a proof to what it assumes, as in " that keep to the buffers", or nothing.

    A list with commas in it is closed by another, if the sentence goes on after it.
    """
    if len(conditions) <= 2:
        return f" that {' and '.join(conditions)}" if conditions else ""
    clause = f" that {', '.join(conditions[:-1])}, and {conditions[-1]}"
    return f"{clause}," if mid_sentence else clause


def proof(found: Result | NewPlan, what: str) -> str:
    """Say what the lower bound proves, and what it assumes. `what` is "rosters" or "pairings"."""
    if found.bound is None or found.gap is None:
        return "No lower bound was proven."
    nothing_less = f"No legal {what}{assuming(found.assumes, mid_sentence=True)} cost less"
    if not found.gap:
        return f"{nothing_less}: these are optimal{' among those' if found.assumes else ''}."
    text = f"{nothing_less} than {found.bound:,}, a gap of {gap_text(found.cost, found.bound, found.gap)}."
    if not found.relaxed:
        return text
    return f"{text} The proof leaves out {_first_few(found.relaxed)}, so the true gap may be smaller."


def rule_set(program: Program, prunes: Mapping[str, bool]) -> str:
    """List what some rules declare, for `linework rules check`."""
    parameters = program.schema.parameters.values()

    def when(rule: Rule) -> str:
        if rule.off:
            return "switched off"
        if rule.soft:
            return "vertical" if rule in program.vertical else "soft"
        return "prunes the search" if prunes[rule.name] else "checked on whole rosters"

    rules = [*program.rules, *program.vertical]
    counts = (len(rules), "rule"), (len(program.costs), "cost"), (len(parameters), "parameter")
    return sections(
        {
            "Rules": columns([(rule.name, rule.title, when(rule)) for rule in rules]),
            "Costs": columns([(cost.name, cost.title) for cost in program.costs]),
            "Wishes": columns([(wish.name, wish.title) for wish in program.wishes]),
            "Scores": columns([(score.name, score.title) for score in program.scores]),
            "Reported": columns([(each.name, each.title) for each in program.reports]),
            "Doubts": columns([(each.name, each.title) for each in program.doubts]),
            "Parameters": columns([(p.name, str(p.type), p.description) for p in parameters]),
        },
        f"No errors: {', '.join(counted(*count) for count in counts)}.",
    )


def _flights(found: Assessment) -> list[str]:
    """List the open flights. Those that no activity operates come first, since open time does not show them."""
    rows = [
        (
            each.id,
            f"{each.origin}-{each.destination}",
            f"{each.departure:%Y-%m-%d %H:%M}",
            f"{each.missing} missing",
            f"in {', '.join(each.activities) or 'no activity'}",
        )
        for each in sorted(found.open_flights, key=lambda each: bool(each.activities))[:SHOWN]
    ]
    return some(columns(rows), len(found.open_flights))


def _activities(found: Sequence[tuple[OpenActivity | SurplusActivity, str]]) -> list[str]:
    rows = [
        (f"{a.activity} {a.position}".strip(), a.kind, a.base, f"{a.start:%Y-%m-%d %H:%M}", people, f"{a.cost:,}")
        for a, people in found
    ]
    return some(columns(rows[:SHOWN], numbers=True), len(rows))
