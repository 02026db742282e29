"""Check and solve the shift-scheduling instances of Curtois and Qu, and have an independent checker judge them.

usage: python benchmarks/nurse.py DATA [--instances 1 3 5] [--seeds 1 2 3]

DATA holds `nurse/Instance1.txt` and so on, with published rosters as `nurse/rosters/Instance1.cost607.csv`. A run
is interrupted when it has the best known cost, or has met its target and had 20 s. Prints a Markdown table of
medians, and exits with status 1 if a target is missed, or if `check` misses a published cost. The year-long
instances are run a second time, for 20 s, in which they must be legal.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from racing import head, median, options, parser_for, race, row, verdict, warm

import linework

# As listed by github.com/wssuite/NurseScheduler in 2023.
BEST_KNOWN = dict(
    zip(range(1, 24, 2), (607, 1001, 1143, 1056, 439, 3443, 1348, 3829, 5746, 3149, 21133, 17428), strict=True)
)
# The year-long instances must have legal rosters within so many seconds.
YEAR_LONG = (21, 23)
LEGAL_SECONDS = 20


def target_of(number: int) -> tuple[int, int]:
    """The seconds that an instance gets, and the cost that it must reach in them."""
    best = BEST_KNOWN[number]
    if number in YEAR_LONG:
        return 120, best * 105 // 100
    return (60, best) if number <= 11 else (600, best * 110 // 100)


def measure(given: argparse.Namespace, number: int, plan: Path) -> str:
    instance, best = given.data / "nurse" / f"Instance{number}.txt", BEST_KNOWN[number]
    (published,) = (given.data / "nurse" / "rosters").glob(f"Instance{number}.cost*.csv")
    command = [sys.executable, "-m", "linework", "import", "nrp", str(instance), "--out", str(plan)]
    subprocess.run(command, capture_output=True, check=True)
    supplied = linework.check(plan, published)
    limit, target = target_of(number)

    def enough(now: linework.Progress) -> bool:
        return now.cost <= (best if now.seconds < 20 else target)

    warm(plan)
    races = [race(plan, limit, seed, enough=enough, checker=given.checker, problem=instance) for seed in given.seeds]
    needed = median(each.until(lambda now: now.cost <= target) for each in races)
    middle = sorted(races, key=lambda each: (each.result.cost, each.result.seconds))[len(races) // 2]
    misses = {
        "the published roster is not legal": not supplied.legal,
        f"check costs the published roster at {supplied.cost:,}": f".cost{supplied.cost}." not in published.name,
        f"not met in {limit} s": needed > limit,
    }
    if number in YEAR_LONG:
        # Progress does not say whether the rosters are legal, so these are runs of their own.
        brief = [race(plan, LEGAL_SECONDS, seed, checker=given.checker, problem=instance) for seed in given.seeds]
        misses[f"not legal in {LEGAL_SECONDS} s"] = median(len(each.faults) for each in brief) > 0
    said, found = verdict(misses, races), middle.result
    bound = "-" if found.bound is None else f"{found.bound:,}"
    row(
        number,
        f"{best:,}",
        f"{target:,}",
        f"{needed:.1f}",
        f"{found.cost:,}",
        bound,
        f"{middle.points[-1].seconds:.1f}",
        said,
    )
    return said


def main() -> int:
    given = options(parser_for(__doc__, "--instances", BEST_KNOWN), "nurse", "check_nurse.py")
    head("Instance", "Best known", "Target", "Met after, s", "Cost", "Own bound", "Ended after, s", "Targets")
    with tempfile.TemporaryDirectory() as folder:
        said = [measure(given, number, Path(folder) / str(number)) for number in given.numbers]
    return int(set(said) != {"met"})


if __name__ == "__main__":
    sys.exit(main())
