"""Classic netCDF files, with offsets of 32 or 64 bits."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import need
from eddykit.importing.archives import Archive, Index, Stored, reading
from eddykit.importing.decoding import Decoder

CONVERT = "convert it with `nccopy -k nc4 OLD NEW`"


def read(path: Path) -> Archive:
    archive = Archive(str(path), "netCDF")
    with reading(path, CONVERT), path.open("rb") as stream:
        file = _parse(stream)
        archive.attributes |= file._attributes
        for name, variable in file.variables.items():
            attributes = variable._attributes
            archive.attributes |= {f"{name}/{key}": value for key, value in attributes.items()}
            archive.arrays[name] = _array(path, name, variable)
    return archive


def _parse(stream: Any) -> Any:
    """The arrays are views of a map of the file, which outlives the stream."""
    return need("scipy.io", f"reading {stream.name}").netcdf_file(stream, mmap=True)


def _array(path: Path, name: str, variable: Any) -> Stored:
    shape, dimensions = variable.data.shape, variable.dimensions
    decoder = Decoder(f"{path}: {name}", variable.data.dtype, variable._attributes)

    def read(index: Index) -> NDArray[Any]:
        # A new map each time, so that the pages of the last component are let go.
        with reading(path, CONVERT), path.open("rb") as stream:
            file = _parse(stream)
            stored = np.array(file.variables[name].data[index])
        return decoder.small(stored) if len(shape) < 3 else decoder.field(stored)

    return Stored(shape, decoder.dtype, read, [label.lower() for label in dimensions], dimensions)
