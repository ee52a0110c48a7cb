"""Means, distances and peaks of histories, with each curve straight between its points."""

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


def peak(x: Array, y: Array) -> tuple[float, float]:
    """The place and the height of the parabola through the largest value and its neighbours."""
    top = int(np.clip(y.argmax(), 1, len(y) - 2))
    parabola = np.polynomial.Polynomial.fit(x[top - 1 : top + 2], y[top - 1 : top + 2], 2)
    place = float(parabola.deriv().roots()[0])
    return place, float(parabola(place))
