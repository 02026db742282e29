import numpy as np
from numpy.typing import NDArray

from rave.data import Column
from rave.machine import Machine

def possible(machine: Machine, crew: int) -> NDArray[np.bool_]: ...
def replay(
    machine: Machine, owners: Column, ends: Column, tasks: Column, repeats: int = 1
) -> tuple[Column, NDArray[np.bool_]]: ...
