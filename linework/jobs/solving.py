"""One run of the optimiser, from a plan folder to a result that the interpreter has confirmed."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache, cached_property, partial
from pathlib import Path

from generator.graph.path_graph import Graph
from linework.assess.assessing import Assessor, Rosters
from linework.assess.checkpoints import stand_in
from linework.errors import Fault, InputError
from linework.files.plan.loaded import LoadedPlan
from linework.files.results.flown import read_flown
from linework.files.results.folder import UNFINISHED, claim, refuse_to_overwrite
from linework.jobs.bidlines import anonymous
from linework.jobs.explaining.impossible import warn_before_search
from linework.jobs.explaining.locks import LockCheck
from linework.jobs.explaining.minimums import Minimums
from linework.jobs.explaining.staffing import shortages_of
from linework.jobs.inspecting import doubts_before_search
from linework.jobs.locking import Locks
from linework.jobs.options import JobOptions
from linework.jobs.running import progress_of, settings_of, settle_solver
from linework.loading.plan import read_plan
from linework.loading.rosters import read_rosters
from linework.outcomes import Assessment, Progress, Result, Violation
from linework.output.recording import Recorder
from linework.output.saving import Saver, give_way
from optimizer import outcome
from optimizer.claims import BUFFERS, LOCKS, Claim
from optimizer.settings import Settings
from optimizer.solve import solve
from rave.interpreter import Interpreter
from rave.ir.types import date_of
from rave.ir.verdict import DISAGREEMENT
from rave.machine import Machine

log = logging.getLogger("linework")


def solve_plan(path: Path, out: Path | None, start: Path | None, options: JobOptions, *, lines: bool = False) -> Result:
    """Roster a plan, or with `lines`, build anonymous lines for it."""
    beside = [folder for folder in (start, out) if folder]
    plan = read_plan(path, options.parameters, strict=options.strict, beside=beside)
    if lines:
        plan = anonymous(plan)
    settings = settings_of(plan.header.search, options.search)
    if out:
        refuse_to_overwrite(out, plan.inputs)
    given = read_rosters(start, plan, as_start=True) if start else None
    _warn_of_flown(start, out)
    locks = Locks(plan, options.lock, options.only)
    if locks and given is None:
        raise InputError([Fault("--lock and --only keep a part of some rosters; name those with --start")])
    with claim(out) if out else nullcontext():
        log.info("%d crew, and %d activities to assign", plan.data.crew_count, plan.data.free_count)
        settings = settle_solver(settings)
        machine = Machine(*locks.as_rules(given)) if locks and given else Machine(plan.program, plan.data)
        log.info("Compiled the rules" if machine.compiled else "Took the compiled rules from the cache")
        return _Search(plan, machine, settings, out, locks, given).run(options)


class _Search:
    """Runs the optimiser, saves its best rosters as it goes, and has the interpreter confirm what it claims."""

    def __init__(
        self,
        plan: LoadedPlan,
        machine: Machine,
        settings: Settings,
        out: Path | None,
        locks: Locks,
        start: Rosters | None,
    ) -> None:
        self._plan = plan
        self._machine = machine
        self._settings = settings
        self._out = out
        self._locks = locks
        self._start = start
        self._last_report: outcome.SearchProgress | None = None
        search = {name: value for name, value in vars(settings).items() if value is not None}
        self._recorder = Recorder(plan, out, search | locks.record, give_way)
        self._assessor = self._recorder.assessor
        self._restrictions = [LOCKS] if locks else []
        if plan.program.has_buffers:
            self._restrictions.append(BUFFERS)

    def run(self, options: JobOptions) -> Result:
        start = self._start or []
        with Saver(self._save_unfinished) as saver:
            report = partial(self._report, saver, options.on_progress)
            # Locks are rules to the search, and an estimate would take what they keep open for a lack of people.
            search = partial(solve, estimates_shortages=not self._locks)
            found = search(self._machine, self._settings, self._start, report, options.should_stop, self._look)
        if self._locks:
            LockCheck(self._plan, self._graph, self._locks, start).after_search(found.rosters)
        for name in found.faults:
            log.warning("the arithmetic of %s failed on some rosters, which were therefore not used", name)
        result = self._save(found)
        self._plan.header.doubts.enforce(result.doubts)
        return result

    def _report(
        self,
        saver: Saver[outcome.SearchProgress],
        on_progress: Callable[[Progress], None] | None,
        now: outcome.SearchProgress,
    ) -> None:
        """Take one report of the search: record it, have it saved if it is better, and tell the caller."""
        start = self._start or []
        previous = self._last_report
        self._last_report = now
        if start and previous is None:
            self._warn_of_dropped(start, now.rosters)
        first_legal = previous is not None and previous.unrostered > 0 and not now.unrostered
        saver.raise_error()
        now = replace(now, bound=self._claim(now).bound)
        self._recorder.note(now.seconds, now.cost, now.bound)
        # Rosters with nothing in them are not worth the loss of an earlier run's result.
        if self._out and now.improved and any(now.rosters) and not self._locks.broken(start, now.rosters):
            saver.offer(now, urgent=first_legal)
        if on_progress:
            on_progress(progress_of(now, now.open, self._settings))

    def _look(self, graph: Graph) -> None:
        """Warn of doubts and impossible work before the search. Under locks, the graph says nothing of the plan."""
        doubts = self._plan.header.doubts
        if doubts.strict:
            doubts.enforce(doubts_before_search(self._plan, None if self._locks else graph))
        if known := doubts.listed():
            log.warning(
                "the plan has doubts (%d), which are listed with the result and by `linework check`", len(known)
            )
        self._graph = graph
        if self._locks:
            LockCheck(self._plan, graph, self._locks, self._start or []).before_search()
        else:
            warn_before_search(self._plan, graph)

    def _warn_of_dropped(self, start: Rosters, kept: Rosters) -> None:
        lost = {crew: {*before} - {*after} for crew, (before, after) in enumerate(zip(start, kept, strict=True))}
        if not (count := sum(map(len, lost.values()))):
            return
        if self._plan.program.has_buffers and Assessor(self._plan).assess(start).legal:
            planned = (self._machine.interpreter.check(crew, list(start[crew])) for crew in lost if lost[crew])
            rules = dict.fromkeys(each.rule for verdict in planned for each in verdict.violations if not each.stands)
            log.warning(
                "the start is legal, but within the buffer of %s, so %d of its assignments are left out",
                ", ".join(rules),
                count,
            )
        else:
            log.warning("the start is not legal, so %d of its assignments are left out (see `linework check`)", count)

    def _claim(self, run: outcome.SearchProgress | outcome.Outcome) -> Claim:
        awarded = run.awarded if isinstance(run, outcome.Outcome) else {}
        return Claim(run.bound, run.relaxed, awarded=awarded).under(*self._restrictions)

    def _save_unfinished(self, now: outcome.SearchProgress) -> None:
        self._assessor.stand_in = self._assessor.stand_in or stand_in(self._assessor, self._machine, now.rosters)
        assessment = self._assessor.assess(now.rosters, cores=1)
        unrostered = [crew for crew in self._illegal(assessment) if not now.rosters[crew]]
        self._write(self._confirm(assessment, now.cost, unrostered), now)

    def _save(self, found: outcome.Outcome) -> Result:
        if self._assessor.stand_in:
            log.info("Confirming %d rosters with the interpreter", len(found.rosters))
        self._assessor.stand_in = None
        judged = self._assessor.assess(found.rosters, self._settings.threads)
        assessment = self._confirm(judged, found.cost, found.unrostered)
        if unrostered := {self._plan.crew_ids[crew]: crew for crew in found.unrostered}:
            minimums = Minimums(self._plan, self._graph, self._locks.frozen if self._locks else None)
            assessment = replace(assessment, violations=tuple(minimums.explained(assessment.violations, unrostered)))
        return self._write(assessment, found)

    def _write(self, assessment: Assessment, run: outcome.SearchProgress | outcome.Outcome) -> Result:
        claim = self._claim(run)
        if assessment.legal and claim.bound is not None and claim.bound > assessment.cost:
            message = (
                "legal rosters cost %d, which is below the bound of %d that the search proved, so none is reported"
            )
            log.warning(f"{message}. This is a bug in Linework; please report it", assessment.cost, claim.bound)
        claimed = claim.about(assessment.cost, assessment.legal)
        award = self._plan.program.award
        most = {self._plan.crew_ids[crew]: n for crew, n in claimed.awarded.items()}
        scores = (
            replace(s, most=most.get(s.crew)) if award and s.name == award.score.name else s for s in assessment.scores
        )
        result = Result(
            **vars(replace(assessment, scores=tuple(scores))),
            bound=claimed.bound,
            relaxed=claimed.relaxed,
            assumes=claimed.assumes,
            shortages=shortages_of(self._plan, run.short) if isinstance(run, outcome.Outcome) else (),
            seconds=round(run.seconds, 2),
            iterations=run.iterations,
            solver=self._settings.solver,
            seed=self._settings.seed,
            stopped=claimed.reason(run.stopped, assessment.cost) if isinstance(run, outcome.Outcome) else UNFINISHED,
        )
        return self._recorder.write(result, run.rosters)

    @cached_property
    def _may_stay_empty(self) -> Callable[[int], bool]:
        planning = Interpreter(self._plan.program, self._plan.data, planning=True)
        planning.facts.give_way = give_way
        return cache(lambda crew: planning.check(crew, []).legal)

    def _illegal(self, assessment: Assessment) -> set[int]:
        ids = {violation.crew for violation in assessment.violations if not violation.legal}
        return {crew for crew, crew_id in enumerate(self._plan.crew_ids) if crew_id in ids}

    def _confirm(self, assessment: Assessment, cost: int, unrostered: Collection[int]) -> Assessment:
        """Hold the search's claims against the interpreter's findings. Any difference is a violation."""
        ids = self._plan.crew_ids
        nobody = {ids[crew] for crew in unrostered}
        violations = [
            _unrostered(violation) if violation.crew in nobody and not violation.legal else violation
            for violation in assessment.violations
        ]
        # The search keeps to buffers too, so a roster that it gave up on may be legal all the same.
        missed = {crew for crew in unrostered if self._may_stay_empty(crew)}
        for crew in sorted(missed | (self._illegal(assessment) - set(unrostered))):
            who = "the interpreter" if crew in unrostered else "the compiled rule set"
            violations.append(self._disagreement(ids[crew], f"only {who} finds this roster legal"))
        # The compiled rules stop at a broken rule, before they have a cost.
        if assessment.legal and not unrostered and cost != assessment.cost:
            message = f"the search has the cost as {cost:,} and the interpreter as {assessment.cost:,}"
            violations.append(self._disagreement(None, message))
        return replace(assessment, violations=tuple(violations))

    def _disagreement(self, crew: str | None, message: str) -> Violation:
        return Violation(
            rule=DISAGREEMENT,
            title="A bug in Linework; please report it",
            crew=crew,
            first_day=date_of(self._plan.data.source.first_day),
            last_day=date_of(self._plan.data.source.last_day),
            detail=message,
        )


def _warn_of_flown(*results: Path | None) -> None:
    for result in dict.fromkeys(filter(None, results)):
        with suppress(InputError):
            if read_flown(result).since is not None:
                advice = "use `linework repair`, or keep those days with --lock"
                log.warning("%s records work as flown, but `solve` may give that to others; %s", result, advice)


def _unrostered(violation: Violation) -> Violation:
    detail = "; ".join(filter(None, (violation.detail, "no legal roster was found for this person")))
    return replace(violation, detail=detail)
