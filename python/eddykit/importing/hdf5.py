"""HDF5 files, which include netCDF-4 and MATLAB v7.3."""

import posixpath
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError, need
from eddykit.importing import matlab, storage
from eddykit.importing.archives import Archive, Index, Stored, reading
from eddykit.importing.decoding import Decoder, never_written

SIGNATURE = b"\x89HDF\r\n\x1a\n"
# HDF5 walks its groups by recursion, which a much deeper file would overflow.
MOST_DEPTH = 200


def read(path: Path, is_matlab: bool) -> Archive:
    h5py = need("h5py", f"reading {path}")
    archive = Archive(str(path), "MATLAB" if is_matlab else "HDF5")

    def visit(name: str, entry: Any) -> None:
        if name.count("/") > MOST_DEPTH:
            raise InputError(
                f"{path} has groups nested over {MOST_DEPTH} deep: "
                "copy the velocity into a file of its own, as with h5copy"
            )
        if is_matlab:
            if isinstance(entry, h5py.Dataset) and matlab.holds_numbers(entry):
                archive.arrays[name] = matlab.from_hdf5(path, entry)
            return
        # References and the like have no meaning here, and some cannot be read.
        keys = set(entry.attrs) - {"DIMENSION_LIST", "REFERENCE_LIST"}
        attributes = {key: entry.attrs[key] for key in keys}
        archive.attributes |= {posixpath.join(name, key): attributes[key] for key in keys}
        # netCDF stores zeros for an axis that has no coordinates.
        is_filler = "not a netCDF variable" in str(attributes.get("NAME"))
        if isinstance(entry, h5py.Dataset) and entry.shape is not None and not is_filler:
            archive.arrays[name] = _array(path, entry, attributes)
            if message := storage.absent_source(entry):
                archive.absent[name] = message

    with reading(path):
        file = h5py.File(path, "r")
        visit("", file)
        file.visititems(visit)
    return archive


def _array(path: Path, dataset: Any, attributes: dict[str, Any]) -> Stored:
    scales = [axis[0].name.lstrip("/") if len(axis) else axis.label for axis in dataset.dims]
    labels = [
        (axis.label or posixpath.basename(scale)).lower()
        for axis, scale in zip(dataset.dims, scales, strict=True)
    ]
    where, is_real = f"{path}: {dataset.name}", dataset.dtype.kind in "fiu"
    fill = dataset.fillvalue if is_real else 0
    decoder = Decoder(where, dataset.dtype, attributes, fill)
    is_blank = not (fill or dataset.is_virtual or dataset.id.get_storage_size())
    chunks = cache(storage.written_chunks)

    def read(index: Index) -> NDArray[Any]:
        with reading(path):
            region = storage.region_of(dataset.shape, index)
            is_written = storage.is_written(dataset, region, chunks)
            if dataset.ndim < 3:
                stored = np.asarray(dataset[index])
                values = decoder(stored, is_field=False)
                return values if is_written else np.where(stored == fill, np.nan, values)
            if not is_written and not is_blank:
                raise never_written(where)
            return decoder(dataset[index], is_field=True)

    return Stored(dataset.shape, decoder.dtype, read, labels, scales, is_blank)
