"""A reason for every "no": `linework explain`, and the explanations that other jobs give when they fail.

A reason is `proven` only if it rests on an exhaustive search or on the rules themselves. Any other is what was found in
the time allowed, and says so.

- `impossible` and `shortages` look at the plan alone: work that nobody may do, and times with too few people.
- `inquiry` holds some rosters, and tries changes to them with the methods of repair.
- `activities` uses an inquiry to say why an activity is open, and `bids` why a bid is not granted.
- `locks` says why a lock cannot be kept, and `minimums` why someone falls short of a minimum.
- `staffing` words the search's estimates of who is short of what, and `groups` names those people.
- `buffers` tells a broken rule from one that is only within its buffer, and `wording` has the shared phrases.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from generator.graph.path_graph import Graph
from linework.errors import Fault, InputError
from linework.files.plan.loaded import LoadedPlan
from linework.jobs.explaining.activities import explain_activity, open_reasons
from linework.jobs.explaining.bids import explain_bids
from linework.jobs.explaining.impossible import count_of, impossible_work
from linework.jobs.explaining.inquiry import Inquiry
from linework.jobs.explaining.shortages import shortage_reasons
from linework.jobs.running import watch_of
from linework.loading.plan import read_plan
from linework.loading.rosters import read_rosters
from linework.outcomes import Explanation, Progress
from linework.output.recording import reopen
from optimizer.impossible.screening import screen
from rave.machine import Machine

SCREENING_SHARE = 0.5
"""With rosters to ask about, the search for impossible work gets this share of the time, and the question the rest."""


def explain_plan(
    path: Path,
    rosters: Path | None,
    activity: str | None,
    crew: str | None,
    seconds: float,
    parameters: Mapping[str, object] | None,
    strict: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Explanation:
    """Answer a question about one activity or one person, or with neither, say what stands in the plan's way."""
    if activity is not None and crew is not None:
        raise InputError([Fault("ask about an activity or about a person, not both")])
    if rosters is None and (activity, crew) != (None, None):
        raise InputError([Fault("name the rosters that the question is about, after the plan")])
    if rosters:
        plan, _ = reopen(path, rosters, parameters, strict=strict)
        given = read_rosters(rosters, plan)
    else:
        plan = read_plan(path, parameters, strict=strict)
        given = None
    machine = Machine(plan.program, plan.data)
    watch = watch_of(seconds, on_progress, should_stop)
    graph = Graph(machine)
    screened = screen(graph, watch.share(1 if given is None else SCREENING_SHARE).going)

    inquiry = None if given is None else Inquiry(plan, given, graph, watch)
    if inquiry and activity is not None:
        found = explain_activity(inquiry, activity)
    elif inquiry and crew is not None:
        found = explain_bids(inquiry, plan.person(crew, "--crew"))
    else:
        found = _overview(plan, graph, inquiry)
    return replace(found, stopped=watch.stopped or ("finished" if screened.complete else "time limit"))


def _overview(plan: LoadedPlan, graph: Graph, inquiry: Inquiry | None) -> Explanation:
    """List the impossible work and the shortages, and given rosters, a way to cover each place that is open."""
    impossible = list(inquiry.impossible.values()) if inquiry else impossible_work(plan, graph)
    shortages = shortage_reasons(graph)
    if impossible:
        title = f"Work that nobody may legally do: {count_of(impossible)}. Shortages: {len(shortages):,}."
    elif shortages:
        title = f"Shortages: {len(shortages):,}."
    else:
        title = "At no time is there more work than people who might do it."
    if not inquiry:
        return Explanation(title=title, reasons=(*impossible, *shortages))

    coverable = open_reasons(inquiry)
    hopeless = [row for row, reason in inquiry.impossible.items() if reason.proven and inquiry.base.missing[row] > 0]
    count = len(coverable) + len(hopeless)
    title += f" Open: {count:,}. Ask about one with --activity." if count else " Nothing is open."
    return Explanation(title=title, reasons=(*impossible, *shortages, *coverable))
