"""Classic netCDF files. Those of version 4 are HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import need
from eddykit.importing.archives import Archive, Index, Stored, reading
from eddykit.importing.decoding import Decoder


def read(path: Path) -> Archive:
    archive = Archive(str(path), "netCDF")
    with _opened(path) as file:
        archive.attributes |= vars(file)
        for name, variable in file.variables.items():
            archive.attributes |= {f"{name}/{key}": value for key, value in vars(variable).items()}
            archive.arrays[name] = _array(path, name, variable)
    return archive


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Through a map, since the library reads zeros past the end of a file that it opens by name."""
    netcdf = need("netCDF4", f"reading {path}")
    with (
        reading(path, "convert it with `nccopy -k nc4 OLD NEW`"),
        netcdf.Dataset("mapped", memory=np.memmap(path, mode="r")) as file,
    ):
        file.set_auto_maskandscale(False)
        yield file


def _array(path: Path, name: str, variable: Any) -> Stored:
    shape, dimensions = variable.shape, variable.dimensions
    decoder = Decoder(f"{path}: {name}", variable.dtype, vars(variable))

    def read(index: Index) -> NDArray[Any]:
        # A new map each time, so that the pages of the last component are let go.
        with _opened(path) as file:
            return decoder(np.asarray(file[name][index or ...]), len(shape) >= 3)

    return Stored(shape, decoder.dtype, read, [label.lower() for label in dimensions], dimensions)
