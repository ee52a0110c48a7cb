"""Binary files with no header, whose shape and type come from flags or from their names."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.importing.archives import Index, Stored, reading
from eddykit.importing.velocities import Velocity

# The program, the name of a component's file around its letter, its three letters, axes and type.
CONVENTIONS = [
    ("Xcompact3d", r"(u)[xyz](-?\d+\.bin)", "xyz", "zyx", "<f8"),
    ("BLASTNet", r"(U)[XYZ](_.*\.dat)", "XYZ", "xyz", "<f4"),
]
MOST_JSON_BYTES = 1 << 24


@dataclass
class RawFlags:
    n: Sequence[int] | None
    dtype: str | None
    axes: str | None
    offset: int | None


def read(paths: Sequence[Path], flags: RawFlags) -> Velocity:
    """One file with all three components, or a file for each."""
    program, axes, dtype, grid, assumptions = "raw", flags.axes, flags.dtype, flags.n, []
    for name, pattern, letters, usual_axes, usual_type in CONVENTIONS:
        if match := re.fullmatch(pattern, paths[0].name):
            program, axes, dtype = name, axes or usual_axes, dtype or usual_type
            three = [paths[0].with_name(match[1] + letter + match[2]) for letter in letters]
            # A shell's wildcard may list them in any order.
            paths = three if set(paths) <= set(three) else paths
    if len(paths) not in (1, 3):
        raise InputError(f"{len(paths)} files cannot be one velocity: give one, or three")
    is_whole, size = len(paths) == 1, paths[0].stat().st_size
    if not axes or not dtype or ("c" in axes) != is_whole or "t" in axes:
        orders = (
            "czyx, zyxc, cxyz or xyzc" if is_whole else "zyx for Fortran's order, or xyz for C's"
        )
        raise InputError(
            f"{paths[0]} is not HDF5, netCDF, MATLAB or .npy. To read its {size} bytes as raw "
            f"numbers, give --dtype f32 or f64, --n NX,NY,NZ and --axes {orders}"
        )
    kind, offset = np.dtype(dtype), flags.offset or 0
    folder = _blastnet_folder(paths[0]) if program == "BLASTNet" else None
    if not grid and folder:
        grid = _blastnet_grid(folder / "info.json")
    if not grid:
        grid = [round((size / kind.itemsize / (3 if is_whole else 1)) ** (1 / 3))] * 3
        assumptions.append("the grid is taken as a cube, from the file's size; if not, give --n")
    shape = tuple(3 if letter == "c" else grid["xyz".index(letter)] for letter in axes)
    arrays = [_stored(path, shape, kind, offset) for path in paths]
    velocity = Velocity(str(paths[0]), program, list(map(str, paths)), [arrays], axes)
    velocity.is_raw, velocity.assumptions = True, assumptions
    if folder:
        lines = {letter: _blastnet_line(folder, letter, grid) for letter in "xyz"}
        velocity.coordinates = [{a: line for a, line in lines.items() if line is not None}]
    return velocity


def _stored(path: Path, shape: tuple[int, ...], dtype: np.dtype[Any], offset: int) -> Stored:
    size, needed = path.stat().st_size, math.prod(shape) * dtype.itemsize
    # A record of Fortran's ends with the same marker that it starts with.
    if size - needed not in (offset, 2 * offset) or not needed:
        raise InputError(
            f"{path} has {size} bytes, and {' × '.join(map(str, shape))} numbers of "
            f"{dtype.itemsize} bytes need {needed}: check --n, --dtype and --offset"
        )

    def read(index: Index) -> NDArray[Any]:
        # A new map each time, so that the pages of the last component are let go.
        with reading(path, "check its permissions"):
            return np.asarray(np.memmap(path, dtype, "r", offset, shape)[index])

    return Stored(shape, dtype, read)


def _blastnet_folder(path: Path) -> Path | None:
    folders = path.absolute().parents[:2]
    return next((folder for folder in folders if (folder / "info.json").is_file()), None)


def _blastnet_grid(path: Path) -> list[int]:
    if path.stat().st_size > MOST_JSON_BYTES:
        raise InputError(f"{path} is too large for a description of a grid: give --n")
    try:
        nx, ny, nz = map(int, json.loads(path.read_bytes())["global"]["Nxyz"])
        if min(nx, ny, nz) < 1:
            raise ValueError
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be read: give --n") from None
    except (ValueError, LookupError, TypeError, OverflowError):
        raise InputError(f"{path} gives no three sizes in global.Nxyz: give --n") from None
    return [nx, ny, nz]


def _blastnet_line(folder: Path, letter: str, grid: Sequence[int]) -> NDArray[Any] | None:
    """The coordinates along one axis, which are stored for the axis or for every point."""
    path, axis = folder / "grid" / f"{letter.upper()}_m.dat", "xyz".index(letter)
    if not path.is_file() or path.stat().st_size not in (4 * grid[axis], 4 * math.prod(grid)):
        return None
    points = np.memmap(path, "<f4", "r")
    stride = math.prod(grid[axis + 1 :]) if len(points) > grid[axis] else 1
    return np.array(points[::stride][: grid[axis]])
