"""The search as a whole."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing

from generator.graph.path_graph import Graph
from optimizer.bidding.seniority import award
from optimizer.colgen.network_cache import NetworkCache
from optimizer.core.run import Run
from optimizer.core.surplus import remove_surplus
from optimizer.core.warm_start import adopt
from optimizer.core.worker_state import SharedGraph
from optimizer.errors import SettingError
from optimizer.mip.backends.choose import open_backend
from optimizer.outcome import Outcome, SearchProgress
from optimizer.pooling.shortage.estimate import short_groups
from optimizer.portfolio.methods import Methods
from optimizer.settings import Settings
from rave.machine import Machine


def solve(
    machine: Machine,
    settings: Settings,
    start: Sequence[Iterable[int]] | None = None,
    on_progress: Callable[[SearchProgress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    on_graph: Callable[[Graph], None] = lambda graph: None,
    *,
    estimates_shortages: bool = False,
) -> Outcome:
    """Find rosters of least cost, from nothing or from `start`: each person's free tasks.

    `on_progress` and `should_stop` are called on the calling thread, several times a second.
    """
    if machine.program.award and "flow" in settings.methods:
        name = machine.program.award.score.name
        raise SettingError("method", f"the flow method finds the least cost, and cannot award {name} in order")
    run = Run(machine, settings, on_progress, should_stop)
    with closing(open_backend(settings.solver)) as backend, closing(run.workers):
        run.prepare()
        run.workers.share(shared := SharedGraph(run.graph))
        on_graph(run.graph)
        networks = NetworkCache(run)
        methods = Methods(run, backend, networks)
        if start is not None:
            adopt(run, start)
        run.report()
        awarded = award(run, backend, networks) if machine.program.award else {}
        if not machine.program.award:
            methods.run(settings.methods)
        bound, relaxed = run.bound()
        if machine.program.removes_surplus:
            remove_surplus(run)
        run.report(bound)
    seconds = run.seconds
    return Outcome(
        rosters=run.rosters(),
        cost=run.best.cost(),
        bound=bound,
        relaxed=relaxed,
        seconds=seconds,
        iterations=run.iteration,
        solver=backend.name,
        stopped=run.stopped or "finished",
        unrostered={
            crew: machine.names[abs(roster.status) - 1]
            for crew, roster in enumerate(run.best.rosters)
            if not roster.legal
        },
        faults=tuple(sorted({*run.graph.faults(), *shared.faults}, key=machine.names.index)),
        awarded=awarded,
        short=short_groups(run, networks.at_hand) if estimates_shortages else (),
    )
