"""From another code's points across a channel to ours. The walls are at −1 and 1 here."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from eddykit.channels import cells

# The points of spectral methods, through all of which one polynomial passes safely.
FAMILIES: dict[str, Callable[[int], NDArray[Any]]] = {
    "chebyshev": lambda n: -np.cos(np.pi * np.arange(n) / (n - 1)),
    "chebyshev-gauss": lambda n: -np.cos(np.pi * (np.arange(n) + 0.5) / n),
    "chebyshev-inner": lambda n: -np.cos(np.pi * np.arange(1, n + 1) / (n + 1)),
    "legendre": lambda n: cells(n, 2)[0] - 1,
}
# On any other points it would oscillate, so each value comes from this many neighbours.
STENCIL = 6
# Coordinates that were printed with few digits are off by this part of the half-width.
ROUNDING = 1e-4


def family_of(points: NDArray[Any]) -> NDArray[Any] | None:
    """The exact points of which these rising ones are a shifted and scaled copy, if any."""

    def error(exact: NDArray[Any]) -> float:
        return float(np.ptp(points * np.ptp(exact) / np.ptp(points) - exact))

    best = min((make(len(points)) for make in FAMILIES.values()), key=error)
    return best if error(best) < 2 * ROUNDING else None


def matrix(points: NDArray[Any], is_spectral: bool) -> NDArray[Any]:
    """From these rising points to as many of ours. A wall that has no point counts as zero."""
    count, targets = len(points), FAMILIES["legendre"](len(points))
    if np.array_equal(points, targets):
        return np.eye(count)
    # A point that is far nearer to a wall than to its neighbour stands for that wall.
    first = int(points[0] + 1 > (points[1] - points[0]) / 20)
    last = int(1 - points[-1] > (points[-1] - points[-2]) / 20)
    points = np.r_[[-1.0] * first, points, [1.0] * last]
    if is_spectral:
        return weights(points, targets)[:, first : first + count]
    rows = np.zeros((count, len(points)))
    starts = np.clip(np.searchsorted(points, targets) - STENCIL // 2, 0, len(points) - STENCIL)
    for row, start, target in zip(rows, starts, targets, strict=True):
        row[start : start + STENCIL] = weights(points[start : start + STENCIL], target)
    return rows[:, first : first + count]


def weights(points: NDArray[Any], targets: Any) -> NDArray[Any]:
    """For each target, a row that gives the value there of the polynomial through the points."""
    middle, half = (points[-1] + points[0]) / 2, (points[-1] - points[0]) / 2
    known, wanted = (legvander((it - middle) / half, len(points) - 1) for it in (points, targets))
    return np.linalg.solve(known.T, wanted.T).T
