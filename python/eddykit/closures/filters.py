"""The test filter of a run, for arrays that a closure has made."""

import os
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from eddykit.arrays import as_bytes
from eddykit.extension import native

# Planning the transforms costs more than applying them.
_planned = lru_cache(maxsize=2)(native.TestFilter)


@dataclass(frozen=True)
class TestFilter:
    grid: tuple[int, ...]
    name: str
    dealias: str
    degree: str
    walls: bool = False
    scheme: str = "spectral"
    # Zero stands for all cores.
    threads: int = 0

    @classmethod
    def of_run(cls, grid: tuple[int, ...]) -> Self:
        """From the variables in which a tool describes its run to a closure's command."""
        variables = ["EDDYKIT_TEST_FILTER", "EDDYKIT_DEALIAS", "EDDYKIT_DEGREE"]
        name, dealias, degree = map(os.environ.get, variables)
        scheme = os.environ.get("EDDYKIT_SCHEME", "spectral")
        walls = os.environ.get("EDDYKIT_WALLS") == "1"
        return cls(grid, name or "sharp", dealias or "3/2", degree or "3", walls, scheme)

    def apply(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        filtered = np.empty(values.shape)
        planned = _planned(self.grid, self.name, self.dealias, self.degree, self.walls)
        planned.apply(as_bytes(values), as_bytes(filtered), self.threads)
        return filtered
