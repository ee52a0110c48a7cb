"""MATLAB's arrays of numbers, alone or in a struct. A file of version 7.3 is HDF5."""

import warnings
from collections.abc import Iterator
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
    """A file of version 5."""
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
    for name, shape, kind in listed:
        if kind == "struct" and shape == (1, 1):
            # Only its own type tells a logical in a struct from a number.
            with reading(path), warnings.catch_warnings(action="ignore"):
                typed = scipy_io.loadmat(
                    path, variable_names=[name], appendmat=False, mat_dtype=True
                )
            arrays |= _members(name, variable(name), typed[name])
    return Archive(str(path), "MATLAB", arrays)


def _members(name: str, value: Any, typed: Any) -> Iterator[tuple[str, Stored]]:
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for key in value.dtype.names:
            yield from _members(f"{name}/{key}", value[key].item(), typed[key].item())
    elif type(value) is np.ndarray and typed.dtype.kind in "fiuc":
        yield name, Stored(value.shape, value.dtype, value.__getitem__)


def holds_numbers(dataset: Any) -> bool:
    """Version 7.3 also stores text, truth values, objects and an empty array's shape as numbers."""
    kind = np.bytes_(dataset.attrs.get("MATLAB_class", "double")).decode()
    is_inner = dataset.name.startswith("/#") or "MATLAB_sparse" in dataset.parent.attrs
    return kind in MATLAB_TYPES and not is_inner and not dataset.attrs.get("MATLAB_empty")


def from_hdf5(path: Path, dataset: Any) -> Stored:
    """With its axes in MATLAB's own order, which version 7.3 stores reversed.

    MATLAB means zeros by the chunks that it leaves out, so they are not gaps.
    """

    def read(index: Index) -> NDArray[Any]:
        with reading(path):
            return np.transpose(dataset[index[::-1]])

    return Stored(dataset.shape[::-1], dataset.dtype, read)
