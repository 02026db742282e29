from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from rave.machine import Machine

class Graph:
    machine: Machine
    crew_count: int
    free_count: int
    longest: int
    allows_surplus: bool
    def __init__(
        self,
        machine: Machine,
        run: Callable[[Callable[[int], None], Iterable[int]], Iterable[None]] = ...,
    ) -> None: ...
    def possible(self, crew: Sequence[int]) -> NDArray[np.bool_]: ...
    def successors(self, task: int) -> NDArray[np.bool_]: ...
    def faults(self) -> tuple[str, ...]: ...
    def checked(self, crew: int, tasks: Iterable[int]) -> NDArray[np.int64]: ...
