"""Check and solve the shift-scheduling instances of Curtois and Qu, and have an independent checker judge them.

usage: python benchmarks/nurse.py DATA [--instances 1 3 5] [--time-limit SECONDS] [-- SOLVE OPTIONS]

DATA holds `nurse/Instance1.txt` and so on, with published rosters as `nurse/rosters/Instance1.cost607.csv`.
The checker is `../tools/check_nurse.py` from there. Prints a Markdown table, and exits with status 1 if
`check` misses a published cost, or if the checker finds a fault or another cost in what `solve` gave.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from options import read_options

# As listed by github.com/wssuite/NurseScheduler in 2023.
BEST_KNOWN = {
    1: 607,
    3: 1001,
    5: 1143,
    7: 1056,
    9: 439,
    11: 3443,
    13: 1348,
    15: 3829,
    17: 5746,
    19: 3149,
    21: 21133,
    23: 17428,
}


def python(*arguments: object) -> str:
    """What a command prints. Status 1 means only that some roster is not legal."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1) or not done.stdout:
        sys.exit(f"{' '.join(command)} ended with status {done.returncode}:\n{done.stderr}")
    return done.stdout


def measure(number: int, data: Path, checker: Path, options: list[str]) -> bool:
    """Print an instance's row, and say whether it met its targets."""
    instance = data / "nurse" / f"Instance{number}.txt"
    (published,) = (data / "nurse" / "rosters").glob(f"Instance{number}.cost*.csv")
    with tempfile.TemporaryDirectory() as folder:
        plan, out = Path(folder) / "plan", Path(folder) / "result"
        python("-m", "linework", "import", "nrp", instance, "--out", plan)
        checked = json.loads(python("-m", "linework", "check", plan, published, "--json"))
        python("-m", "linework", "solve", plan, "--out", out, *options)
        summary = json.loads((out / "summary.json").read_text())
        found = json.loads(python(checker, instance, out / "rosters.csv"))
    misses = {
        "the published roster is not legal": not checked["legal"],
        f"check costs the published roster at {checked['cost']:,}": f".cost{checked['cost']}." not in published.name,
        f"{len(found['faults'])} faults": bool(found["faults"]),
        f"the checker's cost is {found['cost']:,}": found["cost"] != summary["cost"],
    }
    verdict = "; ".join(miss for miss, missed in misses.items() if missed) or "met"
    best = BEST_KNOWN[number]
    print(
        f"| {number} | {summary['seconds']:.1f} | {summary['cost']:,} | {best:,} "
        f"| {summary['cost'] / best - 1:.1%} | {verdict} |",
        flush=True,
    )
    return not any(misses.values())


def main() -> int:
    given = read_options(__doc__, "--instances", BEST_KNOWN, "nurse", "check_nurse.py")
    options = given.solve + ["--time-limit", str(given.time_limit)] * (given.time_limit is not None)

    print("| Instance | Seconds | Cost | Best known | Above it | Targets |")
    print("|---" * 6 + "|")
    met = [measure(number, given.data, given.checker, options) for number in given.numbers]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
