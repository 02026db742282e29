"""Solve the hard plans: months that are short of crew, pay agreements, a ward, and a regulation that binds.

usage: python benchmarks/hard.py DATA [--plans short1 pay4] [--seeds 1 2 3] [--methods [NAME ...]] [--keep FOLDER]
                                      [--alone] [--time-limit SECONDS] [--until-met]

DATA holds `hard/short1` and the others. Prints a Markdown table of medians, and exits with status 1 if a target is
missed. Each run has a process of its own, so that its peak memory is its own. The short months are confirmed by the
independent checker, and the others by `check`, which reads the rosters back.

`--methods` also runs those methods, or with no names each that can improve rosters, and holds the default to the best.
CP-SAT runs on the short months, unless `--alone` is given. It needs `pip install ".[benchmarks]"`, and `--keep` stores
its runs and does not repeat them. `--time-limit` takes the place of each plan's own, for a quick trial.
`--until-met` interrupts each run once it has met the targets for its cost and its gap.
"""

from __future__ import annotations

import argparse
import math
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path

from months import WORKERS, cp_sat
from racing import Race, head, median, options, parser_for, peak_megabytes, race, row, verdict, warm

import linework

MOST_MEGABYTES = 4000
EARLY_SECONDS = 5
# The default is held against the named methods after so many seconds, and may cost so many times the best of them.
COMPARED_SECONDS = 60
BEHIND_A_METHOD = 1.01
METHODS = ("anneal", "reoptimise", "crew_improve")


@dataclass(frozen=True)
class Case:
    """A plan and its targets. `copies` of the plan in `folder` are laid over one another."""

    folder: str
    best_known: int
    most_cost: float = math.inf
    most_gap: float = math.inf
    seconds: int = 60
    early_bound: int | None = None
    """The simple bound, worked out apart from Linework, which its own must soon pass."""
    has_month_rules: bool = False
    """Then the independent checker and the CP-SAT model know its rules."""
    keeps_hard_rules: bool = False
    """The proof may leave out no hard rule."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    copies: int = 1
    stops_when_met: bool = False

    def is_met(self, now: linework.Progress) -> bool:
        if now.bound is None:
            return False
        return now.cost <= self.most_cost and now.cost - now.bound <= self.most_gap * now.cost


BINDING_WINDOWS = {"max_fdp_168_hours": "50:00", "min_weekly_rest": "72:00"}
CASES = {
    "short1": Case("short1", 132_600, most_cost=132_600, most_gap=0.03, early_bound=117_900, has_month_rules=True),
    "short7": Case("short7", 841_400, most_cost=841_400, most_gap=0.03, early_bound=726_979, has_month_rules=True),
    "pay4": Case("pay4", 5372, most_cost=5372, most_gap=0.05),
    "pay7": Case("pay7", 2124, most_cost=2124, most_gap=0.05),
    "ward30": Case("ward30", 1670, most_cost=1.02 * 1670, keeps_hard_rules=True),
    "law7-windows": Case("law7", 186_000, most_gap=0.01, parameters=BINDING_WINDOWS),
    "law7-nine": Case("law7", 1_633_500, most_gap=0.005, seconds=300, copies=9),
}


@dataclass(frozen=True)
class Trial:
    race: Race
    megabytes: int


def trial(case: Case, plan: Path, seconds: float, seed: int, checker: Path | None, method: str | None) -> Trial:
    def enough(now: linework.Progress) -> bool:
        return case.stops_when_met and not method and case.is_met(now)

    run = race(plan, seconds, seed, enough=enough, checker=checker, method=method, parameters=case.parameters)
    megabytes = peak_megabytes()
    if not checker:
        checked = linework.check(plan, run.result, parameters=case.parameters)
        if (checked.legal, checked.cost) != (run.result.legal, run.result.cost):
            run = replace(run, faults=[*run.faults, f"check has legal={checked.legal} and cost={checked.cost:,}"])
    return Trial(run, megabytes)


def trials(given: argparse.Namespace, case: Case, plan: Path, seconds: float, method: str | None = None) -> list[Trial]:
    """One for each seed, in turn, each in a new process."""
    checker = given.checker if case.has_month_rules else None
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return [pool.submit(trial, case, plan, seconds, seed, checker, method).result() for seed in given.seeds]


def plan_of(given: argparse.Namespace, case: Case, scratch: Path) -> Path:
    plan: Path = given.data / "hard" / case.folder
    if case.copies == 1:
        return plan
    tiled = scratch / f"{case.folder}-{case.copies}"
    subprocess.run([sys.executable, given.tiler, plan, str(case.copies), tiled], check=True)
    return tiled


def hard_rules_left_out(plan: Path, result: linework.Result) -> bool:
    """Soft rules are among the costs too."""
    declared = linework.check_rules(plan)
    return any(name in declared.rules and name not in declared.costs for name in result.relaxed)


def measure(given: argparse.Namespace, name: str, plan: Path) -> str:
    case = replace(CASES[name], stops_when_met=given.until_met)
    seconds = given.time_limit or case.seconds
    warm(plan)
    runs = trials(given, case, plan, seconds)
    races = [each.race for each in runs]
    cost = median(each.result.cost for each in races)
    bound = median(-math.inf if each.result.bound is None else each.result.bound for each in races)
    gap = median(math.inf if each.result.gap is None else each.result.gap for each in races)
    megabytes = max(each.megabytes for each in runs)
    misses = {
        "the cost is too high": cost > case.most_cost,
        "the gap is too large": gap > case.most_gap,
        "too much memory": megabytes > MOST_MEGABYTES,
        "the proof leaves out a hard rule": case.keeps_hard_rules
        and any(hard_rules_left_out(plan, each.result) for each in races),
    }

    passed = "-"
    if simple := case.early_bound:
        needed = median(each.until(lambda now: now.bound is not None and now.bound > simple) for each in races)
        misses[f"the simple bound is not passed in {EARLY_SECONDS} s"] = needed > EARLY_SECONDS
        passed = f"{needed:.1f}"

    best_method = "-"
    if given.methods is not None:
        compared = min(seconds, COMPARED_SECONDS)
        default = runs if compared == seconds else trials(given, case, plan, compared)
        costs = {method: legal_cost(trials(given, case, plan, compared, method)) for method in given.methods or METHODS}
        misses["behind a named method"] = legal_cost(default) > BEHIND_A_METHOD * min(costs.values())
        best_method = "; ".join(f"{method} {costs[method]:,}" for method in sorted(costs, key=costs.__getitem__))

    rival = "-"
    if case.has_month_rules and not given.alone:
        rival = f"{min(cp_sat(given, plan, math.ceil(seconds), n, given.seeds[0]).cost for n in WORKERS):,}"

    said = verdict(misses, races)
    proven = (f"{bound:,}", f"{gap:.2%}") if math.isfinite(gap) else ("-", "-")
    times = (f"{seconds:g}", f"{median(each.until(case.is_met) for each in races):.1f}")
    row(name, *times, f"{case.best_known:,}", f"{cost:,}", *proven, passed, megabytes, best_method, rival, said)
    return said


def legal_cost(runs: list[Trial]) -> float:
    """The median. Rosters with a fault count as infinitely dear."""
    return median(math.inf if each.race.faults else each.race.result.cost for each in runs)


def main() -> int:
    parser = parser_for(__doc__, "--plans", CASES)
    parser.add_argument("--methods", nargs="*")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--until-met", action="store_true")
    given = options(parser, "hard", "check_month.py")
    given.tiler = given.data.resolve().parent / "tools" / "tile_plan.py"
    if any(CASES[name].copies > 1 for name in given.numbers) and not given.tiler.exists():
        parser.error(f"there is no {given.tiler}; choose other --plans")
    if any(CASES[name].has_month_rules for name in given.numbers) and not given.alone and not find_spec("ortools"):
        parser.error('CP-SAT needs pip install ".[benchmarks]"; --alone leaves it out')

    figures = ("Seconds", "Met after, s", "Best known", "Cost", "Bound", "Gap", "Simple bound passed, s", "Memory, MB")
    head("Plan", *figures, "Named methods", "CP-SAT", "Targets")
    with tempfile.TemporaryDirectory() as folder:
        given.keep = given.keep or Path(folder)
        given.keep.mkdir(parents=True, exist_ok=True)
        said = [measure(given, name, plan_of(given, CASES[name], Path(folder))) for name in given.numbers]
    return int(set(said) != {"met"})


if __name__ == "__main__":
    sys.exit(main())
