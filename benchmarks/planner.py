"""Time a repair after sickness, and the report of 2,000 crew.

usage: python benchmarks/planner.py DATA [--months 7] [--seeds 1 2 3]

Each seed makes one pilot of `months/rosters/month7.csv` sick for five days, and times the whole command. The report is
of seven copies of that month, in headless Chromium, which must be on the path. Exits with status 1 if a repair takes
over 10 s or is not legal, the page takes over 3 s to open, or scrolling drops below 30 frames a second.
"""

from __future__ import annotations

import csv
import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright
from racing import head, options, parser_for, row, warm

import linework

CREW, FRAMES = 2000, 120
SCROLL = """async (frames) => {
  const began = performance.now();
  for (let k = 0; k < frames; k++) {
    document.getElementById("gantt").scrollTop += 90;
    await new Promise(requestAnimationFrame);
  }
  return (1000 * frames) / (performance.now() - began);
}"""


def read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def sickness(month: Path, rosters: Path, seed: int, folder: Path) -> bool:
    dice, plan = random.Random(seed), shutil.copytree(month, folder / f"sick{seed}", copy_function=shutil.copyfile)
    starts = {each["id"]: each["start"] for each in read(month / "activities.csv")}
    held = dice.choice([each for each in read(rosters) if 5 < int(starts[each["activity"]][8:10]) < 24])
    prefix, day = starts[held["activity"]][:8], int(starts[held["activity"]][8:10])
    first = f"{prefix}{day:02} 00:00"
    plan.chmod(0o755)
    (plan / "fixed.csv").write_text(f"crew,kind,start,end\n{held['crew']},sick,{first},{prefix}{day + 5:02} 00:00\n")
    began, since = time.monotonic(), f"{prefix}{day - 4:02}"
    command = [sys.executable, "-m", "linework", "repair", plan, rosters, "--out", plan / "out", "--since", since]
    subprocess.run(command, capture_output=True, check=False)
    seconds, found = time.monotonic() - began, json.loads((plan / "out" / "summary.json").read_text())
    lost = sum(each["crew"] == held["crew"] and not each["added"] for each in found["changes"])
    row(
        seed,
        lost,
        len({each["crew"] for each in found["changes"]}),
        found["open"],
        f"{found['seconds']:.1f}",
        f"{seconds:.1f}",
    )
    return found["legal"] and seconds <= 10


def large_report(month: Path, rosters: Path, folder: Path) -> bool:
    copies = range(-(-CREW // len(read(month / "crew.csv"))))
    shutil.copyfile(month / "plan.toml", folder / "plan.toml")
    for name, path in {
        **{name: month / f"{name}.csv" for name in ("crew", "activities", "legs")},
        "given": rosters,
    }.items():
        rows = read(path)
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            for copy in copies:
                writer.writerows(
                    r | {key: f"{r[key]}.{copy}" for key in r.keys() & {"id", "crew", "activity"}} for r in rows
                )
    linework.report(folder, folder / "given.csv", page_file := folder / "report.html")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page, began = browser.new_page(viewport={"width": 1600, "height": 900}), time.monotonic()
        page.goto(page_file.as_uri())
        page.evaluate(SCROLL, 2)
        seconds, rate = time.monotonic() - began, page.evaluate(SCROLL, FRAMES)
        size = f"{page.inner_text('#shown')}, {page_file.stat().st_size / 1e6:.1f} MB"
    print(f"\nThe report ({size}) opens in {seconds:.1f} s, and scrolls at {rate:.0f} frames a second.")
    return seconds <= 3 and rate >= 30


def main() -> int:
    parser = parser_for(__doc__, "--months", range(1, 8))
    parser.set_defaults(numbers=[7])
    given, met = options(parser, "months", "check_month.py"), []
    for number in given.numbers:
        month, rosters = (given.data / "months" / name for name in (f"month{number}", f"rosters/month{number}.csv"))
        warm(month)
        head("Seed", "Pairings lost", "People changed", "Open", "Search, s", "Whole command, s")
        with tempfile.TemporaryDirectory() as folder:
            met += [sickness(month, rosters, seed, Path(folder)) for seed in given.seeds]
            met.append(large_report(month, rosters, Path(folder)))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
