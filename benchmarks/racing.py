"""What the benchmarks of the search share: their command line, timed runs of `solve`, and the independent checkers."""

from __future__ import annotations

import argparse
import json
import math
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import linework


@dataclass(frozen=True)
class Race:
    """`points` have the seconds since `solve` was called, reading and binding included. The last is the result's."""

    points: list[linework.Progress]
    result: linework.Result
    faults: list[str]

    def at(self, seconds: float) -> float:
        return min((point.cost for point in self.points if point.seconds <= seconds), default=math.inf)

    def until(self, test: Callable[[linework.Progress], bool]) -> float:
        return min((point.seconds for point in self.points if test(point)), default=math.inf)


def parser_for(about: str, flag: str, numbers: Collection[int] | Collection[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=about.splitlines()[0])
    parser.add_argument("data", type=Path)
    kind = type(next(iter(numbers)))
    parser.add_argument(flag, dest="numbers", type=kind, nargs="+", choices=numbers, default=list(numbers))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--checker", type=Path)
    return parser


def options(parser: argparse.ArgumentParser, folder: str, checker: str) -> argparse.Namespace:
    """The checker is the one that is named, or else the one in `tools` beside the data, or else none."""
    given = parser.parse_args()
    usual = given.data.resolve().parent / "tools" / checker
    given.checker = given.checker or (usual if usual.exists() else None)
    for path in filter(None, (given.data / folder, given.checker)):
        if not path.exists():
            parser.error(f"there is no {path}")
    if not given.checker:
        print(f"There is no {usual}, so only Linework's own interpreter checks the rosters.", file=sys.stderr)
    return given


def checked(checker: Path | None, problem: Path, rosters: Path, cost: int) -> list[str]:
    """What the checker has against rosters that are said to cost so much."""
    if not checker:
        return []
    command = [sys.executable, str(checker), str(problem), str(rosters)]
    found: dict[str, Any] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
    return found["faults"] + [f"the checker's cost is {found['cost']:,}"] * (found["cost"] != cost)


def race(
    plan: Path,
    seconds: float,
    seed: int,
    *,
    enough: Callable[[linework.Progress], bool] = lambda now: False,
    checker: Path | None = None,
    problem: Path | None = None,
    method: str | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Race:
    """Solve with this time limit, and interrupt the run once it has done `enough`."""
    points: list[linework.Progress] = []
    began = time.monotonic()

    def note(now: linework.Progress) -> None:
        points.append(replace(now, seconds=time.monotonic() - began))

    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "result"
        result = linework.solve(
            plan,
            out,
            time_limit=seconds,
            seed=seed,
            method=method,
            parameters=parameters,
            on_progress=note,
            should_stop=lambda: bool(points) and enough(points[-1]),
        )
        faults = checked(checker, problem or plan, out / "rosters.csv", result.cost)
    return Race(points, result, faults + ["not legal"] * (not result.legal))


def warm(plan: Path) -> None:
    """Compile the rules, which no race is to count."""
    linework.solve(plan, time_limit=0)


def peak_megabytes() -> int:
    """The most memory that this process has had."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)


def median(values: Iterable[float]) -> float:
    return statistics.median_high(values)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def verdict(misses: dict[str, bool], races: Iterable[Race]) -> str:
    found = [miss for miss, missed in misses.items() if missed] + [fault for each in races for fault in each.faults]
    return "; ".join(found[:4]) or "met"


def gap(found: linework.NewPlan) -> str:
    return "-" if found.gap is None else f"{found.gap:.2%}"
