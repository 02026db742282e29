"""A tiny plan that tests change, and the command to run on it."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pytest

RULES = """\
param min_rest: duration = 10:00 "Least rest"
param price: int = 1000
input crew.limit: duration = 20:00
input activity.pay: int = 0
optional table bids(crew: crew, target: activity, points: int)

rule rest "Rest between activities":
    for a in activities after before: a.start - before.end >= min_rest
rule hours "Hours in the period":
    sum(a.end - a.start for a in activities where a in period) <= crew.limit

cost open_time per open activity: price
cost pay: sum(a.pay for a in activities where a in period)
"""

FILES = {
    "plan.toml": (
        'first_day = 2026-03-02\nlast_day = 2026-03-10\ntimezone = "America/Chicago"\nrules = ["tiny.rule"]\n'
    ),
    "tiny.rule": RULES,
    "crew.csv": "id,base\n007,ORD\nC2,DEN\n",
    "activities.csv": """\
id,start,end,need,pay
P1,2026-03-02 08:00,2026-03-02 16:00,1,1
P2,2026-03-02 20:00,2026-03-03 04:00,1,2
P3,2026-03-05 08:00,2026-03-05 16:00,2,4
OLD,2026-03-01 08:00,2026-03-01 16:00,1,8
""",
    "legs.csv": """\
activity,origin,destination,departure,arrival,deadhead
P1,ORD,MSP,2026-03-02 09:00,2026-03-02 10:30,false
P1,MSP,ORD,2026-03-02 13:00,2026-03-02 14:30,true
""",
}


@pytest.fixture
def make_plan(tmp_path: Path) -> Callable[..., Path]:
    """`make_plan(crew="id\\nC1")` replaces crew.csv; `toml` is added to plan.toml; None removes a table."""

    def make(toml: str = "", rules: str = RULES, **tables: str | bytes | None) -> Path:
        folder = tmp_path / "plan"
        folder.mkdir(exist_ok=True)
        files = FILES | {"plan.toml": FILES["plan.toml"] + toml, "tiny.rule": rules}
        for name, content in (files | {f"{name}.csv": text for name, text in tables.items()}).items():
            if content is not None:
                (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder

    return make


@pytest.fixture
def make_rosters(tmp_path: Path) -> Callable[..., Path]:
    def make(*rows: str) -> Path:
        path = tmp_path / "given.csv"
        path.write_text("\n".join(["crew,activity", *rows]) + "\n", encoding="utf-8")
        return path

    return make


@pytest.fixture
def command(tmp_path: Path) -> Callable[..., subprocess.CompletedProcess[str]]:
    def run(*arguments: object) -> subprocess.CompletedProcess[str]:
        line = [sys.executable, "-m", "linework", *map(str, arguments)]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert "Traceback" not in done.stderr
        return done

    return run
