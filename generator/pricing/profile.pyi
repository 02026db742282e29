from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from generator.network.network import Network
from rave.plan.data import Column

class Profile(NamedTuple):
    tasks: Column
    costs: NDArray[np.float64]
    amounts: NDArray[np.float64]
    spreads: NDArray[np.float64]
    start: NDArray[np.int32]

def profile(network: Network) -> Profile: ...
