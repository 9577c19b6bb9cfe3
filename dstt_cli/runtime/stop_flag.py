"""The flag by which time limits and Ctrl-C reach compiled code."""

import numpy as np
from numpy.typing import NDArray

StopFlag = NDArray[np.uint8]


def new_stop_flag() -> StopFlag:
    """One byte that kernels poll: compiled code cannot see Ctrl-C or a clock by itself."""
    return np.zeros(1, np.uint8)
