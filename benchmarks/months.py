"""Solve the seven airline months with default settings, and have an independent checker judge them.

usage: python benchmarks/months.py DATA [--months 1 2 3] [--time-limit SECONDS] [-- SOLVE OPTIONS]

DATA holds `months/month1` to `months/month7`, and the checker is `../tools/check_month.py` from there.
Prints a Markdown table, and exits with status 1 if a month misses its target.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from options import read_options

MOST_MEGABYTES = 2000


class Month(NamedTuple):
    seconds: int
    bound: int
    open_percent: float


# The bounds are from column generation with exact pricing. The open legs are those of Kasirzadeh,
# Saddoune and Soumis (2017).
MONTHS = {
    1: Month(20, 70_200, 0),
    2: Month(20, 103_400, 0),
    3: Month(20, 128_000, 0),
    4: Month(120, 320_000, 0.04),
    5: Month(120, 250_900, 1.81),
    6: Month(120, 309_100, 0.14),
    7: Month(120, 386_300, 0.86),
}


def solve(plan: Path, out: Path, options: list[str]) -> int:
    """Run the command line, and return its peak memory in megabytes."""
    command = [sys.executable, "-m", "linework", "solve", str(plan), "--out", str(out), *options]
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(command)} ended with status {process.returncode}:\n{log.read()}")
    return usage.ru_maxrss // (2**20 if sys.platform == "darwin" else 2**10)


def measure(number: int, data: Path, checker: Path, seconds: float | None, options: list[str]) -> bool:
    """Print a month's row, and say whether it met its targets."""
    month, plan = MONTHS[number], data / "months" / f"month{number}"
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "result"
        megabytes = solve(plan, out, ["--time-limit", str(seconds or month.seconds), *options])
        summary = json.loads((out / "summary.json").read_text())
        command = [sys.executable, str(checker), str(plan), str(out / "rosters.csv")]
        found = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
    misses = {
        f"{len(found['faults'])} faults": bool(found["faults"]),
        f"the checker's cost is {found['cost']:,}": found["cost"] != summary["cost"],
        "too much is open": found["open_percent"] > month.open_percent,
        "too much memory": megabytes > MOST_MEGABYTES,
    }
    verdict = "; ".join(miss for miss, missed in misses.items() if missed) or "met"
    print(
        f"| {number} | {summary['seconds']:.1f} | {summary['cost']:,} | {month.bound:,} "
        f"| {summary['cost'] / month.bound - 1:.2%} | {found['open_percent']:g}% | {month.open_percent:g}% "
        f"| {megabytes} | {verdict} |",
        flush=True,
    )
    return not any(misses.values())


def main() -> int:
    given = read_options(__doc__, "--months", MONTHS, "months", "check_month.py")

    print("| Month | Seconds | Cost | Lower bound | Above it | Legs open | Published | Peak MB | Targets |")
    print("|---" * 9 + "|")
    met = [measure(n, given.data, given.checker, given.time_limit, given.solve) for n in given.numbers]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
