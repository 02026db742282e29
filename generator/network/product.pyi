from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rave.plan.data import Column

class Product(NamedTuple):
    root: int
    nodes: NDArray[np.void]
    labels: Column

def intersection(
    one: NDArray[np.void], one_root: int, other: NDArray[np.void], other_root: int, most_states: int
) -> Product | None: ...
def unfolded(
    nodes: NDArray[np.void],
    root: int,
    amounts: Column,
    least: int,
    costs: Column,
    legal: NDArray[np.bool_],
    into_labels: bool,
    most_states: int,
) -> tuple[Product, int] | None: ...
