"""Opening the user's files, whatever their format."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit import npy
from eddykit.channels import cells
from eddykit.errors import InputError, warn
from eddykit.fields import Field
from eddykit.files import load, load_all
from eddykit.importing import assembly, hdf5, matlab, netcdf, raw
from eddykit.importing.archives import Archive, Index, Stored
from eddykit.importing.doubts import doubt
from eddykit.importing.velocities import Velocity, other_axes, resolve_axes


def open_velocity(
    paths: Sequence[Path],
    datasets: list[str] | None,
    flags: raw.RawFlags,
    replaced: set[str],
    insist: bool,
) -> Velocity:
    """`replaced` has the kinds of quantity that flags give, as in `Units`."""
    readers = [_reader(path) for path in paths]
    raws = [
        path
        for path, reader in zip(paths, readers, strict=True)
        if not reader and not _start(path).startswith(npy.MAGIC)
    ]
    if datasets and not any(readers):
        warn("--dataset has no effect on a file without named arrays")
    if len(raws) == len(paths):
        return raw.read(paths, flags)
    if len(paths) not in (1, 3):
        raise InputError(f"{len(paths)} files cannot be one velocity: give one, or three")
    if raws:
        raise InputError(
            f"{raws[0]} is not HDF5, netCDF, MATLAB or .npy, as another of the files is: "
            "copy it again, or give three raw files"
        )
    if flags.n or flags.dtype or flags.offset:
        warn("--n, --dtype and --offset have no effect on a file that is not raw")
    if readers == [None]:
        return _ours(paths[0], flags.axes, replaced, insist)
    archives = [
        reader() if reader else _our_component(path, insist)
        for path, reader in zip(paths, readers, strict=True)
    ]
    return assembly.read(archives, datasets if any(readers) else None, flags.axes, replaced)


def _start(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file: name the file that holds the field")
    with path.open("rb") as file:
        start = file.read(4096 + len(hdf5.SIGNATURE))
    if not start:
        raise InputError(f"{path} is empty: copy it again")
    return start


def _reader(path: Path) -> Callable[[], Archive] | None:
    """Detects a format with named arrays from the first bytes of its file."""
    start = _start(path)
    if any(start.startswith(hdf5.SIGNATURE, at) for at in [0, 512, 1024, 2048, 4096]):
        return partial(hdf5.read, path, is_matlab=start.startswith(b"MATLAB"))
    if start.startswith(b"MATLAB"):
        return partial(matlab.read, path)
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return partial(netcdf.read, path)
    if start.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is a zip archive: unpack it, or give a .npz to field-export")
    return None


def listing(path: Path) -> list[str]:
    """A line for each array."""
    reader = _reader(path)
    if not reader:
        raise InputError(f"{path} has no named arrays: --list is for HDF5, netCDF and MATLAB")
    return [
        f"{name}  {array.shape}  {array.dtype}  {','.join(array.labels).strip(',')}".rstrip()
        for name, array in reader().arrays.items()
    ]


def _our_component(path: Path, insist: bool) -> Archive:
    """A .npy file that is one of three."""
    fields = list(islice(load_all(path, mmap=True, insist=insist), 2))
    if len(fields) > 1 or fields[0].ndim != 3:
        raise InputError(f"{path} is one of three files, and no single component: import it alone")
    field = fields[0]
    array = Stored(field.shape, field.dtype, np.asarray(field).__getitem__)
    known = {"time": field.time, "nu": field.nu, "box": field.box, **_across(field)}
    return Archive(str(path), ".npy", {"the array": array}, known)


def _across(field: Field) -> dict[str, NDArray[Any]]:
    """The coordinates of a channel's field that are not in equal steps."""
    return {"y": cells(field.shape[-2], field.box[1])[0]} if field.box and field.walls else {}


def _ours(path: Path, given_axes: str | None, replaced: set[str], insist: bool) -> Velocity:
    """A .npy file or stream, on its way to HDF5."""

    def read(number: int, index: Index) -> NDArray[Any]:
        return np.asarray(load(path, number, mmap=True, insist=insist))[index]

    fields = list(load_all(path, mmap=True, insist=insist))
    shape = fields[0].shape
    axes = resolve_axes(given_axes, other_axes(shape, True), shape, True)
    if not axes:
        raise InputError(f"{path} holds the shape {shape}: give a velocity, (3, nx, ny, nz)")
    if len({(field.box, field.walls) for field in fields}) > 1:
        raise InputError(f"{path} holds fields of different boxes: save each box in its own file")
    if "viscosity" not in replaced and any(field.nu != fields[0].nu for field in fields):
        doubt(
            f"{path} holds fields of different viscosities, and all would get the first: give --nu"
        )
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
        walls=bool(fields[0].walls),
        coordinates=[_across(fields[0])],
    )
