"""The points of a plane channel, whose walls are at y = 0 and y = Ly."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

CHANNEL_BOX = (math.tau, 2.0, math.pi)

_gauss = lru_cache(maxsize=8)(np.polynomial.legendre.leggauss)


def cells(count: int, height: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The y of each of Gauss and Legendre's points, and the width of its cell."""
    points, weights = _gauss(count)
    return height * (1 + points) / 2, height * weights / 2
