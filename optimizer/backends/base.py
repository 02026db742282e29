"""What the master asks of a solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]


@dataclass(frozen=True)
class Model:
    """Minimise `cost` x over whole x from 0 to `upper`, with each row of the matrix within its limits.

    The matrix is by columns: column j has `values[k]` in row `rows[k]`, for k from `starts[j]` up to
    `starts[j + 1]`. `incumbent` is a solution to start from.
    """

    cost: Numbers
    upper: Numbers
    starts: NDArray[np.int32]
    rows: NDArray[np.int32]
    values: Numbers
    row_lower: Numbers
    row_upper: Numbers
    incumbent: Numbers


@dataclass(frozen=True)
class Limits:
    """`nodes` is the budget, and gives the same answer every time. The other two only cut a run short."""

    nodes: int = 10**9
    seconds: float = math.inf
    interrupted: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Answer:
    """The best solution found, which is the incumbent if there was no other, and whether it is proven."""

    x: Numbers
    optimal: bool


class Backend(Protocol):
    """`solve` uses one thread and prints nothing. Several threads may call it at once."""

    name: str

    def solve(self, model: Model, limits: Limits) -> Answer: ...

    def close(self) -> None: ...
