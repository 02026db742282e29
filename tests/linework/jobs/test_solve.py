import json
from dataclasses import replace

import pytest

import linework
from linework.jobs import solving
from linework.output import recording, saving

LEGS_HEADER = "activity,origin,destination,departure,arrival\n"


def pairs(found):
    return {(a.crew, a.activity) for a in found.assignments}


def test_the_result_on_disk_is_the_one_returned(make_plan, tmp_path):
    plan, out = make_plan(fixed="crew,activity\n007,P2\n"), tmp_path / "new" / "out"
    result = linework.solve(plan, out, iterations=2, seed=5, solver="highs")
    assert pairs(result) == {("007", "P2"), ("C2", "P1"), ("007", "P3"), ("C2", "P3")}
    assert (result.legal, result.cost, result.seed, result.solver) == (True, 11, 5, "highs")
    assert linework.check(plan, out).assignments == result.assignments
    assert json.loads((out / "summary.json").read_text())["cost"] == 11


@pytest.mark.parametrize("rows", [("007,P1", "C2,P2"), ("007,P2", "C2,P1")])
def test_start_may_be_the_folder_being_written(make_plan, make_rosters, tmp_path, rows):
    plan, out = make_plan(), tmp_path / "out"
    first = linework.solve(plan, out, iterations=1, start=make_rosters(*rows, "007,P3", "C2,P3"))
    second = linework.solve(plan, out, iterations=1, start=out / "rosters.csv")
    assert pairs(second) == pairs(first) >= {tuple(row.split(",")) for row in rows}


def test_an_illegal_start_is_mended_with_a_warning(make_plan, make_rosters, caplog):
    result = linework.solve(make_plan(), iterations=2, start=make_rosters("007,P1", "007,P2", "C2,OLD"))
    assert (result.legal, result.cost) == (True, 11)
    assert "2 of its assignments are left out" in caplog.text


def test_a_plan_with_nobody_or_nothing_in_it(make_plan):
    assert linework.solve(make_plan(crew="id\n"), iterations=1).cost == 4000
    assert linework.solve(make_plan(activities="id,start,end\n", legs=LEGS_HEADER), iterations=1).cost == 0


def test_someone_with_no_legal_roster_is_named(make_plan):
    rules = "input crew.least: int\nrule enough: count(a in activities) >= crew.least\n"
    result = linework.solve(make_plan(rules=rules, crew="id,least\nA,1\nB,9\n"), iterations=2)
    assert not result.legal
    assert [(v.rule, v.crew) for v in result.violations] == [("enough", "B")]
    assert "no legal roster was found" in str(result.violations[0])


def test_a_budget_for_the_run_replaces_the_plans(make_plan):
    reports = []
    plan = make_plan("[search]\ntime_limit = 100\nseed = 9\n")
    assert linework.solve(plan, iterations=1, on_progress=reports.append).seed == 9
    assert {report.seconds_left for report in reports} == {None}


def test_an_input_is_never_overwritten(make_plan):
    plan = make_plan(rules="table rosters(crew: crew)", rosters="crew\nC2\n")
    with pytest.raises(linework.InputError, match="would overwrite"):
        linework.solve(plan, plan / ".." / plan.name, iterations=1)
    with pytest.raises(linework.InputError, match="is a file"):
        linework.solve(plan, plan / "crew.csv", iterations=1)
    assert (plan / "rosters.csv").read_text() == "crew\nC2\n"


@pytest.mark.parametrize(
    "lie",
    [{"cost": 12}, {"unrostered": {0: "rest"}}, {"rosters": [[0, 1], []], "cost": 2003}],
    ids=["cost", "legal called illegal", "illegal called legal"],
)
def test_a_search_that_disagrees_with_the_interpreter_is_never_legal(make_plan, tmp_path, monkeypatch, lie):
    honest = solving.solve
    monkeypatch.setattr(solving, "solve", lambda *arguments, **named: replace(honest(*arguments, **named), **lie))
    result = linework.solve(make_plan(), tmp_path / "out", iterations=2)
    assert solving.DISAGREEMENT in {violation.rule for violation in result.violations}
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["legal"] is False


def test_a_bug_in_a_save_ends_the_search(tmp_path, monkeypatch):
    def faulty(*_):
        raise KeyError("a bug")

    monkeypatch.setattr(saving, "PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(recording, "write_result", faulty)
    with pytest.raises(KeyError, match="a bug"):
        linework.solve(linework.init(tmp_path / "plan"), tmp_path / "out", iterations=10**9)
