"""MATLAB files of version 5. Those of version 7.3 are HDF5."""

from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError, need
from eddykit.importing.archives import Archive, Index, Stored, reading

MATLAB_TYPES = {"double": "f8", "single": "f4"} | {
    f"{sign}int{bits}": "f8" for sign in ["", "u"] for bits in [8, 16, 32, 64]
}


def read(path: Path) -> Archive:
    scipy_io = need("scipy.io", f"reading {path}")

    # A variable can only be read whole. Only a series is worth the memory of keeping it.
    @lru_cache(maxsize=1)
    def variable(name: str) -> NDArray[Any]:
        with reading(path):
            return scipy_io.loadmat(path, variable_names=[name], appendmat=False)[name]

    def part(name: str, index: Index) -> NDArray[Any]:
        values = variable(name)
        if values.ndim <= 4:
            variable.cache_clear()
        if values.dtype.kind == "c" and values.ndim >= 3:
            raise InputError(f"{path}: {name} is complex: save the velocity's values on the grid")
        return values[index]

    with reading(path):
        listed = scipy_io.whosmat(path, appendmat=False)
    arrays = {
        name: Stored(shape, np.dtype(MATLAB_TYPES[kind]), partial(part, name))
        for name, shape, kind in listed
        if kind in MATLAB_TYPES
    }
    return Archive(str(path), "MATLAB", arrays)
