"""What large plans and long runs rest on, tried on small ones."""

import json
import random
import resource
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import linework
from linework.assess import assessing, checkpoints, judging
from linework.assess.assessing import Assessor
from linework.jobs.bidlines import anonymous
from linework.loading.plan import read_plan
from linework.output import saving
from optimizer.colgen import pricing_context as tools
from optimizer.construct import matching as construct
from optimizer.parallel.memory import size_of
from optimizer.portfolio import methods
from support.paths import EXAMPLES


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cockpit", "us_short_haul"])
def test_a_sweep_gives_legal_rosters_and_covers_most_of_the_work(monkeypatch, name):
    for module in (construct, methods):
        monkeypatch.setattr(module, "LARGE", 0)
    monkeypatch.setattr(construct, "_match", lambda *_: [])
    for step in ("_fill", "first_rosters"):
        monkeypatch.setattr(construct, step, lambda *_: None)
    result = linework.solve(EXAMPLES / name, method="construct", iterations=1)
    assert result.legal
    assert sum(each.missing for each in result.open) < len(result.assignments) / 5


@pytest.mark.slow
def test_a_checkpoint_by_the_compiled_rules_says_so_and_the_last_result_is_confirmed(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "MOST_SECONDS", -1)
    monkeypatch.setattr(saving, "PAUSE_SECONDS", 0.01)
    plan, out, seen = EXAMPLES / "cockpit", tmp_path / "out", []

    def saved():
        if not seen and (out / "history.json").exists():
            before, found = (out / "summary.json").read_text(), linework.check(plan, out)
            if before == (out / "summary.json").read_text() and not (out / ".pending").exists():
                seen.extend([json.loads(before), found])
        return bool(seen)

    monkeypatch.setattr(saving, "PAUSE_PER_SECOND_SAVING", 10**6)
    result = linework.solve(plan, out, method="anneal", iterations=10**6, should_stop=saved)
    (early, found), last = seen, json.loads((out / "summary.json").read_text())
    assert (early["confirmed"], early["stopped"], early["legal"], early["cost"]) == (
        False,
        "unfinished",
        True,
        found.cost,
    )
    assert checkpoints.ROSTERS in early["costs"].keys() - last["costs"].keys()
    assert last["confirmed"]
    assert result.costs == linework.check(plan, out).costs


@pytest.mark.slow
def test_a_run_that_has_no_room_on_the_disk_leaves_the_last_result(make_plan, tmp_path):
    plan, out = make_plan(), tmp_path / "out"
    linework.solve(plan, out, iterations=1)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    done = subprocess.run(
        [sys.executable, "-m", "linework", "solve", plan, "--out", out, "--set", "price=0"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith(f"{out}: the result cannot be written here (")
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


@pytest.mark.slow
def test_little_memory_narrows_the_search_and_any_bound_still_holds(monkeypatch):
    plan, options = EXAMPLES / "demo", {"method": "construct,relax", "iterations": 1}
    free, starved = (linework.solve(plan, **options, memory=each) for each in (None, "1MB"))
    assert (free.bound is not None, starved.bound, starved.legal) == (True, None, True)
    pricer = tools.Pricer
    monkeypatch.setattr(tools, "Pricer", lambda graph, halt, room: pricer(graph, halt, room / 10**5))
    narrow = linework.solve(plan, **options, memory="1GB")
    assert narrow.legal
    # The two searches end at other duals, so either bound may be the higher.
    assert max(narrow.bound, free.bound) <= min(narrow.cost, free.cost)


@pytest.mark.slow
def test_little_memory_leaves_pairing_without_a_bound(tmp_path):
    flights = EXAMPLES / "us_flights"
    free, narrow = (linework.pair(flights, tmp_path / str(n), iterations=1, memory=n) for n in (None, "1MB"))
    assert narrow.bound is None
    assert free.bound <= narrow.cost


def test_sizes(make_plan):
    assert [size_of(text) for text in ("500MB", "1.5 gb", "2G", "1GiB")] == [5e8, 1.5e9, 2e9, 2**30]
    for text in ("4", "lots", "0GB"):
        with pytest.raises(linework.LineworkError, match="memory must be a size of 1MB or more, such as"):
            linework.solve(make_plan(), memory=text)


def share_out_at_once(monkeypatch, wait):
    """Returns what the other processes find."""
    seen = []

    @contextmanager
    def waiting(interpreter, jobs, margins, processes):
        with judging.elsewhere(interpreter, jobs, margins, processes) as found:
            deadline = time.monotonic() + wait
            while len(found) < len(jobs) and time.monotonic() < deadline:
                time.sleep(0.02)
            seen.append(found)
            yield found

    monkeypatch.setattr(assessing, "elsewhere", waiting)
    monkeypatch.setattr(assessing, "TIMED_SECONDS", 0)
    monkeypatch.setattr(assessing, "SECONDS_A_PROCESS", 1e-9)
    return seen


def drawn_rosters(plan):
    draw = random.Random(1)
    return [sorted(draw.sample(range(plan.data.free_count), draw.randrange(4))) for _ in plan.crew_ids]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "changed"), [("bidding", lambda plan: plan), ("cabin", anonymous)])
def test_other_processes_judge_rosters_as_this_one_does(monkeypatch, name, changed):
    plan = changed(read_plan(EXAMPLES / name, None))
    rosters, alone, shared = drawn_rosters(plan), Assessor(plan, margins=True), Assessor(plan, margins=True)
    expected, seen = alone.assess(rosters, cores=1), share_out_at_once(monkeypatch, 60)
    assert shared.assess(rosters, cores=3) == expected
    assert not expected.legal
    assert seen == [{crew: alone.judged(crew, rosters[crew]) for crew in range(2, len(rosters))}]
    assert all(shared.judged(crew, rosters[crew]) is found for crew, found in seen[0].items())


@pytest.mark.parametrize("failure", [(sys, "executable", "/nowhere/python"), (judging, "_SERVE", "print('no answer')")])
def test_rosters_that_another_process_fails_to_judge_are_judged_here(monkeypatch, failure):
    plan = read_plan(EXAMPLES / "cabin", None)
    expected, seen = Assessor(plan).assess(drawn_rosters(plan), cores=1), share_out_at_once(monkeypatch, 0.2)
    monkeypatch.setattr(*failure)
    assert Assessor(plan).assess(drawn_rosters(plan), cores=2) == expected
    assert seen == [{}]
