"""The test filters of a run, for arrays that a closure has made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

AXES = (-3, -2, -1)
# The vanishing moments of the dual wavelet, by the degree of the splines.
MOMENTS = {2: 3, 3: 6}


@dataclass(frozen=True)
class TestFilter:
    """The filter that the built-in dynamic models apply to products: all components alike."""

    grid: tuple[int, ...]
    name: str
    dealias: str
    degree: int

    @classmethod
    def of_run(cls, grid: tuple[int, ...], environment: Mapping[str, str]) -> Self:
        """From the variables in which a tool describes its run to a closure."""
        variables = ["EDDYKIT_TEST_FILTER", "EDDYKIT_DEALIAS", "EDDYKIT_DEGREE"]
        name, dealias, degree = map(environment.get, variables)
        return cls(grid, name or "sharp", dealias or "3/2", int(degree or 3))

    def apply(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.name == "wavelet":
            for axis in AXES:
                values = _project(values, axis, self.degree)
        modes = np.fft.rfftn(values, axes=AXES)
        modes *= self._band(1 if self.name == "wavelet" else 2)
        return np.fft.irfftn(modes, self.grid, axes=AXES)

    def _band(self, factor: int) -> NDArray[np.bool_]:
        """The modes that the run would keep on a grid `factor` times coarser."""
        nx, ny, nz = self.grid
        # Each is |m|/n times the number of points, so that no round-off decides a mode at the edge.
        count = nx * ny * nz
        modes = np.ix_(abs(_modes(nx)), abs(_modes(ny)), np.arange(nz // 2 + 1))
        x, y, z = (m * (count // n) for m, n in zip(modes, self.grid, strict=True))
        if self.dealias == "phase-shift":
            return x**2 + y**2 + z**2 <= (2 * count**2 - 1) // (3 * factor) ** 2
        divisor = factor * (3 if self.dealias == "2/3" else 2)
        return (divisor * x < count) & (divisor * y < count) & (divisor * z < count)


def _modes(n: int) -> NDArray[Any]:
    return np.fft.ifftshift(np.arange(n) - n // 2)


def _project(values: NDArray[np.float64], axis: int, degree: int) -> NDArray[np.float64]:
    """The Cohen-Daubechies-Feauveau projection onto the next coarser level, along one axis."""
    n, order, moments = values.shape[axis], degree + 1, MOMENTS[degree]
    half = (np.pi * _modes(n) / n).reshape(n, *[1] * (-1 - axis))
    spline, terms = np.sinc(half / np.pi) ** order, (order + moments) // 2
    series = sum(math.comb(terms - 1 + j, j) * np.sin(half) ** (2 * j) for j in range(terms))
    coarse = np.fft.fft(values, axis=axis) * (np.cos(half) ** moments * series / spline)
    # Dropping every other coefficient mixes each mode with the one half a period away.
    coarse += (-1) ** order * np.roll(coarse, n // 2, axis)
    return np.fft.ifft(coarse * (np.cos(half) ** order * spline), axis=axis).real
