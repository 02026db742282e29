import sys
from contextlib import closing

import numpy as np
import pytest

from optimizer.backends.base import Limits, Model
from optimizer.backends.choose import open_backend
from optimizer.backends.gurobi import Gurobi
from optimizer.errors import SolverError


def one_row(count, least, most, cost):
    """Between `least` and `most` of `count` variables, each up to 2, starting from as few as may be."""
    return Model(
        cost=cost * np.arange(1.0, count + 1),
        upper=np.full(count, 2.0),
        starts=np.arange(count + 1, dtype=np.int32),
        rows=np.zeros(count, dtype=np.int32),
        values=np.ones(count),
        row_lower=np.array([least], dtype=float),
        row_upper=np.array([most], dtype=float),
        incumbent=(np.arange(count) < least).astype(float),
    )


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize(
    ("least", "most", "cost", "best"),
    [(3, 3, 1, [2, 1, 0]), (1, np.inf, 1, [1, 0, 0]), (-np.inf, 3.5, -1, [0, 1, 2]), (1, 4, -1, [0, 2, 2])],
)
def test_every_kind_of_row_is_honoured_in_silence(solver, least, most, cost, best, capfd):
    with closing(open_backend(solver)) as backend:
        answer = backend.solve(one_row(3, least, most, cost), Limits())
    assert (backend.name, answer.x.tolist(), answer.optimal) == (solver, best, True)
    assert capfd.readouterr() == ("", "")


def test_a_model_too_large_for_the_licence_gets_a_plain_message():
    with closing(Gurobi()) as gurobi:
        if gurobi.has_full_licence():
            pytest.skip("Gurobi has a full licence here")
        with pytest.raises(SolverError, match=r"2,500 variables.* too large .* --solver highs"):
            gurobi.solve(one_row(2500, 1, 1, 1), Limits())


@pytest.mark.parametrize(("full", "name"), [(True, "gurobi"), (False, "highs")])
def test_auto_takes_gurobi_only_with_a_full_licence(full, name, monkeypatch):
    monkeypatch.setattr(Gurobi, "has_full_licence", lambda self: full)
    with closing(open_backend("auto")) as backend:
        assert backend.name == name


def test_without_gurobipy_only_asking_for_it_is_an_error(monkeypatch):
    monkeypatch.delitem(sys.modules, "optimizer.backends.gurobi")
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert open_backend("auto").name == "highs"
    with pytest.raises(SolverError, match="gurobipy is not installed"):
        open_backend("gurobi")
