"""All that the interpreter finds of one roster, and other processes that find the same when there are many.

The caller goes through the rosters from the first, and the other processes from the last. It never waits for them, so
one that is slow or fails costs only time.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from linework.collector import tune_collector
from linework.doubting.declared import finding_of
from linework.doubting.fixed_work import fixed_work_findings
from linework.files.table.doubts import Finding
from linework.outcomes import Score, Wish
from linework.scoring import reported_of, scores_of, wishes_of
from rave.compiler import compile_sources
from rave.interpret.requirements import doubts_of_roster
from rave.interpret.wishing import granted_count
from rave.interpreter import Interpreter
from rave.ir.verdict import Verdict
from rave.plan.data import Data

Job = tuple[int, list[int]]
"""A person, and their tasks other than the fixed ones."""

_SERVE = f"import {__name__}; {__name__}.serve()"


class Judged(NamedTuple):
    """All that is found of one roster.

    `reported` has the values that the rules mark for reporting, and `granted` counts the granted bids by wish. Both are
    for a report, and are only worked out with margins.
    """

    verdict: Verdict
    scores: list[Score]
    wishes: list[Wish]
    reported: list[int | None]
    granted: dict[str, int]
    findings: list[Finding]


def judge(interpreter: Interpreter, job: Job, margins: bool) -> Judged:
    """Judge one person's roster. With `margins`, also work out what a report shows of it."""
    crew, tasks = job
    roster = interpreter.roster(crew, tasks)
    crew_id = interpreter.data.texts[int(interpreter.data.source.crew["id"][crew])]
    verdict = interpreter.judge(roster, with_margins=margins)
    judged = Judged(
        verdict=verdict,
        scores=list(scores_of(roster, crew_id)),
        wishes=list(wishes_of(roster, crew_id)),
        reported=reported_of(roster) if margins else [],
        granted={wish.name: granted_count(roster, wish) for wish in interpreter.program.wishes} if margins else {},
        findings=[*map(finding_of, doubts_of_roster(roster)), *fixed_work_findings(interpreter, roster, verdict)],
    )
    roster.forget()
    return judged


@contextmanager
def elsewhere(
    interpreter: Interpreter, jobs: Sequence[Job], margins: bool, processes: int
) -> Iterator[dict[int, Judged]]:
    """Have other processes judge some rosters, and give a dict, by person, that grows as their answers come.

    The processes are killed at the end of the block. They are not those of `multiprocessing`, which would run the main
    module of the caller's program again.
    """
    found: dict[int, Judged] = {}
    plan = pickle.dumps((interpreter.program.sources, interpreter.data.source, margins), pickle.HIGHEST_PROTOCOL)
    with ExitStack() as started:
        for number in range(processes):
            try:
                child = _start_process()
            except OSError:
                break
            share = jobs[::-1][number::processes]
            listener = threading.Thread(target=_listen, args=(child, plan, share, found))
            listener.start()
            # These run in reverse. Killing the process ends its output, and that ends the listener.
            started.callback(listener.join)
            started.callback(child.wait)
            started.callback(child.kill)
        yield found


def _start_process() -> subprocess.Popen[bytes]:
    """Start a process that runs `serve`, in a session of its own so that Ctrl-C reaches only the caller."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,
    )


def _listen(child: subprocess.Popen[bytes], plan: bytes, share: Sequence[Job], found: dict[int, Judged]) -> None:
    """Send a process the plan and its share, and put its answers in `found`. If it fails, the caller does the rest."""
    assert child.stdin and child.stdout
    with suppress(Exception), child.stdout:
        with child.stdin:
            child.stdin.write(plan + pickle.dumps(share))
        for crew, _ in share:
            found[crew] = pickle.load(child.stdout)


def serve() -> None:
    """Judge the rosters that come on standard input, as one of the other processes.

    If the caller is killed, the next answer has nowhere to go, and that ends this process too.
    """
    tune_collector()
    rules, source, margins = pickle.load(sys.stdin.buffer)
    share = pickle.load(sys.stdin.buffer)
    interpreter = Interpreter(compile_sources(rules), Data(source))
    for job in share:
        pickle.dump(judge(interpreter, job, margins), sys.stdout.buffer)
        sys.stdout.buffer.flush()
