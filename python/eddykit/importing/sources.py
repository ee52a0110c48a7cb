"""Opening the user's files, whatever their format."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit import npy
from eddykit.errors import InputError, warn
from eddykit.files import load, load_all
from eddykit.importing import layouts, raw
from eddykit.importing.archives import Index, Stored, open_archive
from eddykit.importing.velocities import Velocity, other_axes, resolve_axes


def open_velocity(
    paths: Sequence[Path], datasets: list[str] | None, flags: raw.RawFlags
) -> Velocity:
    for path in paths:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file: name the file that holds the field")
    with paths[0].open("rb") as file:
        start = file.read(len(npy.MAGIC))
    if not start:
        raise InputError(f"{paths[0]} is empty: copy it again")
    archive = open_archive(paths[0])
    if datasets and not archive:
        warn("--dataset has no effect on a file without named arrays")
    if not archive and start != npy.MAGIC:
        return raw.read(paths, flags)
    if len(paths) > 1:
        raise InputError("only raw files come in threes: import the others one at a time")
    if flags.n or flags.dtype or flags.offset:
        warn("--n, --dtype and --offset have no effect on a file that is not raw")
    return layouts.read(archive, datasets, flags.axes) if archive else _ours(paths[0], flags.axes)


def listing(path: Path) -> list[str]:
    """A line for each array."""
    archive = open_archive(path)
    if not archive:
        raise InputError(f"{path} has no named arrays: --list is for HDF5, netCDF-4 and MATLAB")
    return [
        f"{name}  {array.shape}  {array.dtype}  {','.join(array.labels).strip(',')}".rstrip()
        for name, array in archive.arrays.items()
    ]


def _ours(path: Path, given_axes: str | None) -> Velocity:
    """A .npy file or stream, on its way to HDF5."""

    def read(number: int, index: Index) -> NDArray[Any]:
        return np.asarray(load(path, number))[index]

    fields = list(load_all(path))
    shape = fields[0].shape
    axes = resolve_axes(given_axes, other_axes(shape, True), shape, True)
    if not axes:
        raise InputError(f"{path} holds the shape {shape}: give a velocity, (3, nx, ny, nz)")
    if any(field.box != fields[0].box for field in fields):
        raise InputError(f"{path} holds fields of different boxes: save each box in its own file")
    series = [[Stored(f.shape, f.dtype, partial(read, number))] for number, f in enumerate(fields)]
    times = np.array([math.nan if field.time is None else field.time for field in fields])
    return Velocity(
        str(path),
        ".npy",
        ["the array"],
        series,
        axes,
        times=times.reshape(-1, *[1] * axes.count("t")),
        nu=fields[0].nu,
        box=fields[0].box,
    )
