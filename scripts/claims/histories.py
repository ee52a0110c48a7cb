"""Means and distances of histories, with each curve straight between its points."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
History = dict[str, Array]


def resampled(history: History, column: str, start: float, end: float) -> Array:
    """At the middles of many equal intervals, so that a plain mean is a mean over time."""
    edges = np.linspace(start, end, 20001)
    return np.interp((edges[1:] + edges[:-1]) / 2, history["t"], history[column])


def mean(history: History, column: str, start: float, end: float) -> float:
    return float(resampled(history, column, start, end).mean())


def distance(history: History, reference: History, column: str) -> float:
    """Relative L2, over the reference's times."""
    ours, theirs = (
        resampled(table, column, reference["t"][0], reference["t"][-1])
        for table in [history, reference]
    )
    return float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
