"""All that a result holds beside its rosters, and going on from one."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from linework.assess.assessing import Assessor, Rosters
from linework.errors import Fault, InputError, visible
from linework.files.inputs.header import NAME, read_parameters
from linework.files.plan.loaded import LoadedPlan
from linework.files.results.folder import REPORT, folder_of, read_summary, refuse_to_overwrite, write_file, write_result
from linework.files.results.history import History, beside_the_rosters
from linework.files.results.origins import path_to
from linework.flown import as_repaired
from linework.loading.plan import read_plan
from linework.loading.rosters import read_rosters
from linework.outcomes import Assessment, Provenance, Result
from linework.outcomes.converting import as_json
from linework.output.reporting import Page
from optimizer.claims import BUFFERS
from rave.plan import zone_data

log = logging.getLogger("linework")

MOST_POINTS = 200
"""The record of a search's progress is thinned to every other point when it has this many, to keep it small."""


class Recorder:
    """Writes the results of one run. With no folder, it writes nothing."""

    def __init__(
        self,
        plan: LoadedPlan,
        out: Path | None,
        search: Mapping[str, object] | None = None,
        give_way: Callable[[], None] = lambda: None,
    ) -> None:
        self._plan = plan
        self._out = out
        self._search = search or {}
        self.assessor = Assessor(plan, give_way, margins=out is not None)
        self._page = Page(plan, self.assessor, give_way)
        more = beside_the_rosters(plan.header, plan.program, plan.data, plan.past)
        self._history = History(plan.data, plan.program.schema, give_way, more)
        self._progress: list[dict[str, Any]] = []

    def note(self, seconds: float, cost: int, bound: int | None) -> None:
        """Add a point to the record of the search's progress, if the cost or the bound has changed."""
        points = self._progress
        if not points or (points[-1]["cost"], points[-1]["bound"]) != (cost, bound):
            points = points[::2] if len(points) >= MOST_POINTS else points
            self._progress = [*points, {"seconds": round(seconds, 2), "cost": cost, "bound": bound}]

    def write(self, result: Result, rosters: Rosters) -> Result:
        """Write a result, with its report and its history, in place of any that the folder has.

        Returns the result with that record attached, so that a job can take it in place of its folder.
        """
        costs = [self.assessor.verdict(crew, list(tasks)).cost for crew, tasks in enumerate(rosters)]
        record = {
            "search": self._search,
            "confirmed": not self.assessor.stand_in,
            "made_from": self._plan.made_from,
            "plan": path_to(self._plan.header.folder, self._out),
            "tzdata": zone_data.version(),
            "crew_costs": dict(zip(self._plan.crew_ids, costs, strict=True)),
            "progress": [point for point in self._progress if point["seconds"] <= result.seconds],
            **self._plan.flown.record(),
        }
        history = self._history.text(rosters, result.legal)
        if self._out:
            run = {name: getattr(result, name) for name in ("bound", "assumes", "seconds", "stopped")} | record
            run["shortages"] = as_json(result.shortages)
            write_result(self._out, result, record, self._page.text(result, rosters, run), history)
        record["plan"] = path_to(self._plan.header.folder, None)
        return replace(result, _provenance=Provenance(record, history))


def unsearched(found: Assessment, seconds: float) -> Result:
    """Make the result of a job that has no solver, seed or iterations."""
    return Result(**vars(found), seconds=round(seconds, 2), iterations=0, solver="none", seed=0, stopped="finished")


def reopen(
    path: Path, rosters: Path, parameters: Mapping[str, object] | None, strict: bool = False
) -> tuple[LoadedPlan, dict[str, Any]]:
    """The plan as a result saw it, with its parameters and what its repair recorded, and the result's summary."""
    plan, summary = read_as_set(path, rosters, parameters, strict)
    return as_repaired(plan, rosters), summary


def read_as_set(
    path: Path, rosters: Path, parameters: Mapping[str, object] | None, strict: bool = False
) -> tuple[LoadedPlan, dict[str, Any]]:
    """The plan with the parameters that were set for a result, and its summary, which is empty for a plain file."""
    summary = read_summary(folder) if (folder := folder_of(rosters)) else {}
    earlier = {n: v for n, v in summary.get("made_from", {}).get("set", {}).items() if n not in (parameters or {})}
    if earlier:
        log.info("As for the result: %s", visible(" ".join(f"--set {name}={value}" for name, value in earlier.items())))
    plan = read_plan(path, {**earlier, **(parameters or {})}, strict=strict, beside=[rosters])
    if earlier and _has_other_settings(plan, summary["made_from"]):
        _doubt_values_from_the_result(plan, earlier)
    return plan, summary


def _has_other_settings(plan: LoadedPlan, then: Mapping[str, Any]) -> bool:
    """Has plan.toml or a rule file changed since a result was made?"""
    now = plan.made_from
    return bool(now["rules"] != then.get("rules") or now["inputs"].get(NAME) != then.get("inputs", {}).get(NAME))


def _doubt_values_from_the_result(plan: LoadedPlan, earlier: Mapping[str, str]) -> None:
    """A value that was set for a result would hide a limit that the plan has tightened since."""
    schema = plan.program.schema
    own = read_parameters(plan.header, {}, schema, [])
    used = read_parameters(plan.header, earlier, schema, [])
    for name, value in earlier.items():
        if used[name] != own.get(name, schema.parameters[name].default):
            what = f"{name} is {visible(value)}, as it was set for this result"
            advice = "the plan has changed since, and has another value; set the one that you mean for this run"
            plan.header.doubts.add("set_for_the_result", name, what, advice)


def write_report(
    path: Path, rosters: Path, out: Path, parameters: Mapping[str, object] | None, strict: bool = False
) -> Assessment:
    if out.suffix.lower() not in {".html", ".htm"}:
        instead = out.with_suffix(".html") if out.suffix and not out.is_dir() else out / REPORT
        raise InputError([Fault(f"a report is one page; name a file such as {instead}", str(out))])
    plan, summary = reopen(path, rosters, parameters, strict)
    refuse_to_overwrite(out.parent, [*plan.inputs, rosters], [out.name])
    tasks, assessor = read_rosters(rosters, plan), Assessor(plan, margins=True)
    found = assessor.assess(tasks)
    plan.header.doubts.enforce(found.doubts)
    same = summary.get("made_from") == plan.made_from and summary["cost"] == found.cost and found.legal
    if plan.program.has_buffers:
        summary.setdefault("assumes", [BUFFERS.condition])  # The first release did not record it.
    write_file(out, Page(plan, assessor).text(found, tasks, summary if same else {}).encode())
    return found
