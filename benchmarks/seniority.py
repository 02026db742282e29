"""Award the bids of a month's largest base by strict seniority.

usage: python benchmarks/seniority.py DATA [--months 7] [--seeds 1] [--time-limit SECONDS] [--write FOLDER]

The base keeps its `gerad` rules and its bids, and `bids_seniority` is added. Pilots are senior in the order of
crew.csv. Exits with status 1 if work is left open, or a run takes more than ten minutes.
"""

from __future__ import annotations

import csv
import sys
import tempfile
from collections import Counter
from pathlib import Path

from racing import head, options, parser_for, race, row, verdict, warm

MOST_SECONDS = 600


def largest_base(month: Path, folder: Path) -> None:
    def read(name: str) -> list[dict[str, str]]:
        with (month / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    base = Counter(person["base"] for person in read("crew")).most_common(1)[0][0]
    tables = {name: [each for each in read(name) if each["base"] == base] for name in ("crew", "activities")}
    for name, key, of in (("legs", "activity", "activities"), ("bids", "crew", "crew")):
        ids = {each["id"] for each in tables[of]}
        tables[name] = [each for each in read(name) if each[key] in ids]
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
    header = (month / "plan.toml").read_text(encoding="utf-8")
    (folder / "plan.toml").write_text(header.replace('"gerad"', '"gerad", "bids_seniority"'), encoding="utf-8")


def main() -> int:
    parser = parser_for(__doc__, "--months", range(1, 8))
    parser.add_argument("--time-limit", type=float, default=180)
    parser.add_argument("--write", type=Path, help="only write the first month's plan")
    parser.set_defaults(numbers=[7], seeds=[1])
    given, said = options(parser, "months", "check_month.py"), []
    if given.write:
        largest_base(given.data / "months" / f"month{given.numbers[0]}", given.write)
        return 0
    head("Month", "Seed", "Pilots", "Seconds", "Open", "Proven", "First unproven", "Points", "Proven limit", "Targets")
    for month in given.numbers:
        with tempfile.TemporaryDirectory() as folder:
            largest_base(given.data / "months" / f"month{month}", plan := Path(folder))
            warm(plan)
            for seed in given.seeds:
                run = race(plan, given.time_limit, seed, checker=given.checker)
                scores, seconds = run.result.scores, run.points[-1].seconds
                unproven = [place for place, score in enumerate(scores, 1) if not score.proven]
                points = sum(score.value for score in scores), sum(score.most or score.value for score in scores)
                said.append(verdict({"work is open": bool(run.result.open), "too slow": seconds > MOST_SECONDS}, [run]))
                counts = len(run.result.open), len(scores) - len(unproven), min(unproven, default="-")
                row(month, seed, len(scores), f"{seconds:.0f}", *counts, *(f"{each:,}" for each in points), said[-1])
    return int(set(said) != {"met"})


if __name__ == "__main__":
    sys.exit(main())
