"""The Gurobi back end."""

from __future__ import annotations

import threading

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csc_matrix

from optimizer.backends.base import Answer, Limits, Model
from optimizer.errors import SolverError

RESTRICTED_SIZE = 2000
"""The most variables that the licence which comes with gurobipy allows."""


class Gurobi:
    """An environment serves one thread at a time, so each solve borrows one from a pool."""

    name = "gurobi"

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle = [_environment()]

    def has_full_licence(self) -> bool:
        with gp.Model(env=self._idle[0]) as probe:
            probe.addVars(RESTRICTED_SIZE + 1)
            try:
                probe.optimize()
            except gp.GurobiError:
                return False
        return True

    def solve(self, model: Model, limits: Limits) -> Answer:
        with self._lock:
            env = self._idle.pop() if self._idle else _environment()
        try:
            with gp.Model(env=env) as problem:
                return _solve(problem, model, limits)
        except gp.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise SolverError(
                    f"a model of {len(model.cost):,} variables and {len(model.row_lower):,} rows is too "
                    "large for this Gurobi licence; use --solver highs, or install a full licence"
                ) from None
            raise SolverError(f"Gurobi failed: {error}") from None
        finally:
            with self._lock:
                self._idle.append(env)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().dispose()


def _environment() -> gp.Env:
    # The banner is printed as an environment starts, so it must be silenced before that.
    try:
        env = gp.Env(empty=True)
        env.setParam("OutputFlag", 0)
        env.start()
    except gp.GurobiError as error:
        raise SolverError(f"Gurobi cannot start ({error}); use --solver highs") from None
    return env


def _solve(problem: gp.Model, model: Model, limits: Limits) -> Answer:
    problem.setParam("Threads", 1)
    problem.setParam("MIPGap", 0.0)
    problem.setParam("NodeLimit", limits.nodes)
    problem.setParam("TimeLimit", min(max(limits.seconds, 0.0), GRB.INFINITY))
    x = problem.addMVar(len(model.cost), ub=model.upper, obj=model.cost, vtype=GRB.INTEGER)
    shape = (len(model.row_lower), len(model.cost))
    matrix = csc_matrix((model.values, model.rows, model.starts), shape=shape).tocsr()
    equal = model.row_lower == model.row_upper
    for sense, limit, rows in (
        (GRB.EQUAL, model.row_upper, equal),
        (GRB.LESS_EQUAL, model.row_upper, ~equal & np.isfinite(model.row_upper)),
        (GRB.GREATER_EQUAL, model.row_lower, ~equal & np.isfinite(model.row_lower)),
    ):
        if rows.any():
            problem.addMConstr(matrix[rows], x, sense, limit[rows])
    x.setAttr("Start", model.incumbent)

    def poll(running: gp.Model, where: int) -> None:
        if limits.interrupted():
            running.terminate()

    problem.optimize(poll)
    if not problem.SolCount:
        return Answer(model.incumbent, optimal=False)
    return Answer(np.rint(x.X), problem.Status == GRB.OPTIMAL)
