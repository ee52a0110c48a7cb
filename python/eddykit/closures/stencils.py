"""Weights along one axis of a grid, for arrays that a closure has made."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from eddykit.channels import cells

Array = NDArray[np.float64]


@lru_cache(maxsize=16)
def neighbours(count: int, walls: bool) -> list[tuple[NDArray[np.int64], Array]]:
    """The point before each point and the one after it, each with its weight in the filter."""
    widths = cells(count, 1)[1] if walls else np.ones(count)
    # A point at a wall is its own neighbour, so nothing crosses the wall.
    sides = [np.arange(count) + step for step in [-1, 1]]
    sides = [it.clip(0, count - 1) if walls else it % count for it in sides]
    return [(it, (widths + widths[it]) / (8 * widths)) for it in sides]


@lru_cache(maxsize=16)
def slopes(count: int, walls: bool, is_second_order: bool) -> Array:
    """Row j holds the derivative of an array that is one at the point j and zero elsewhere, along a
    side of length one."""
    units = np.eye(count)
    if walls:
        y, widths = cells(count, 1)
        barycentric = (-1) ** np.arange(count) * np.sqrt(y * (1 - y) * widths)
        others = (1 - units) * barycentric[:, None] / barycentric / (y - y[:, None] + units)
        return others - np.diag(others.sum(axis=0))
    if is_second_order:
        return (np.roll(units, -1, axis=1) - np.roll(units, 1, axis=1)) * count / 2
    k = 2 * np.pi * np.fft.rfftfreq(count, 1 / count)
    return np.fft.irfft(1j * k * np.fft.rfft(units), count)
