"""Case files in a temporary folder, and the command run in this process."""

import sys
from dataclasses import dataclass

import pytest

from linework.cli.main import main

HEAD = "period 2026-03-01 to 2026-03-31\ncrew base=ORD\n"

RULES = """\
param min_rest: duration = 10:00 range 1:00 to 48:00
input crew.limit: duration = 20:00
input activity.pay: int = 0
input leg.fleets: set = []
optional table wishes(crew: crew, day: date, points: int, target: activity?)

let worked = sum(d.length for d in duties)

rule rest "Rest": for a in activities after before: a.start - before.end >= min_rest
rule hours "Hours": worked <= crew.limit
require short "A leg is short": for l in legs: l.block < 20:00

cost open_time per open activity: 100 * activity.pay
cost pay: sum(a.pay for a in activities)
"""


@dataclass
class Done:
    status: int
    out: str
    err: str


@pytest.fixture
def linework(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments) -> Done:
        monkeypatch.setattr(sys, "argv", ["linework", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Done(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def write_cases(tmp_path):
    """Writes t.rule and t.test. Text that has no `case` is the lines of one, and begins on line 4."""

    def write(text: str, rules: str = RULES, head: str = HEAD):
        if "case " not in text:
            text = "case one\n" + "".join(f"    {line}\n" for line in text.splitlines())
        (tmp_path / "t.rule").write_text(rules, encoding="utf-8")
        (tmp_path / "t.test").write_text(head + text, encoding="utf-8")
        return tmp_path / "t.test"

    return write
