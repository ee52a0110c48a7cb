"""Which parts of an HDF5 dataset were written. HDF5 itself gives zeros for the others."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError, need
from eddykit.importing.archives import Index, reading

# The indices along each axis.
Region = list[range]
MOST_LINKS = 8
# Longer than any axis. It stands for the end of a selection that grows with its file.
ENDLESS = 1 << 62


def region_of(shape: tuple[int, ...], index: Index) -> Region:
    parts = [*index, *[slice(None)] * (len(shape) - len(index))]
    return [
        range(size)[part] if isinstance(part, slice) else range(part, part + 1)
        for size, part in zip(shape, parts, strict=True)
    ]


def absent_source(dataset: Any) -> str | None:
    """A message, if this is a virtual dataset and a file that holds its values is not there."""
    sources = dataset.virtual_sources() if dataset.is_virtual else []
    names = dict.fromkeys(source.file_name for source in sources)
    absent = [name for name in names if not _locate(dataset, name)]
    if not absent:
        return None
    others = f" and {len(absent) - 1} more" if absent[1:] else ""
    return (
        f"{dataset.file.filename} keeps its values in other files, and lacks {absent[0]}{others}: "
        "copy those as well, with their folder"
    )


def is_written(
    dataset: Any, region: Region, chunks: Callable[[Any], NDArray[np.int64]], links: int = 0
) -> bool:
    """`chunks` is `written_chunks`, which the caller may cache for as long as the file is open."""
    if not all(region):
        return True
    if any(part.stop > size for part, size in zip(region, dataset.shape, strict=True)):
        return False
    if dataset.is_virtual:
        return _sources_are_written(dataset, region, links)
    if not dataset.chunks:
        return dataset.id.get_storage_size() > 0
    first = np.array([part.start for part in region]) // dataset.chunks
    last = np.array([part.stop - 1 for part in region]) // dataset.chunks
    written = chunks(dataset)
    inside = ((first <= written) & (written <= last)).all(axis=1)
    return np.count_nonzero(inside) == math.prod((last - first + 1).tolist())


def written_chunks(dataset: Any) -> NDArray[np.int64]:
    """A row for each chunk that was written, with its number along each axis."""
    stored: list[Any] = []
    if hasattr(dataset.id, "chunk_iter"):
        dataset.id.chunk_iter(stored.append)
    else:  # Older versions of HDF5 have only this slower way.
        stored += map(dataset.id.get_chunk_info, range(dataset.id.get_num_chunks()))
    corners = np.array([chunk.chunk_offset for chunk in stored], np.int64)
    return corners.reshape(-1, dataset.ndim) // dataset.chunks


def _locate(dataset: Any, name: str) -> Path | None:
    """The file of a source, in the places where HDF5 looks for it."""
    own = Path(dataset.file.filename)
    if name == ".":
        return own
    moved = Path(name).name if Path(name).is_absolute() else name
    places = [own.parent / name, own.parent / moved, own.resolve().parent / moved]
    return next((place for place in places if place.is_file()), None)


def _sources_are_written(dataset: Any, region: Region, links: int) -> bool:
    if links > MOST_LINKS:
        raise InputError(
            f"{dataset.file.filename}: virtual datasets are nested over {MOST_LINKS} deep, or in "
            "a loop: give the file that holds the values"
        )
    h5py, covered = need("h5py", "reading HDF5"), 0
    for source in dataset.virtual_sources():
        target = _bounds(source.vspace, dataset.shape)
        wanted = [
            range(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(region, target, strict=True)
        ]
        if not all(wanted):
            continue
        covered += math.prod(map(len, wanted))
        if not (path := _locate(dataset, source.file_name)):
            raise InputError(absent_source(dataset))
        with reading(path), h5py.File(path, "r") as file:
            part = file.get(source.dset_name)
            needed = part and _translated(wanted, target, _bounds(source.src_space, part.shape))
            if not part or not is_written(part, needed, written_chunks, links + 1):
                raise InputError(
                    f"{path} lacks its part of {dataset.name}, which was never written: "
                    "choose a whole snapshot with --index, or copy that file again"
                )
    return covered >= math.prod(map(len, region))


def _bounds(space: Any, shape: tuple[int, ...]) -> Region:
    """The smallest region around a selection."""
    h5s = need("h5py", "reading HDF5").h5s
    if space.get_select_type() == h5s.SEL_ALL:
        return [range(size) for size in shape]
    if space.get_select_type() == h5s.SEL_NONE:
        return [range(0) for _ in shape]
    if not space.is_regular_hyperslab():
        return [range(a, b + 1) for a, b in zip(*space.get_select_bounds(), strict=True)]
    # Endless selections are equally long only if they skip alike.
    return [
        range(start, start + min((count - 1) * stride + block, ENDLESS + max(stride - block, 0)))
        for start, stride, count, block in zip(*space.get_regular_hyperslab(), strict=True)
    ]


def _translated(wanted: Region, target: Region, origin: Region) -> Region:
    """The region of a source that holds `wanted`, where its `origin` is shown at `target`."""
    long = [(part, whole) for part, whole in zip(wanted, target, strict=True) if len(whole) > 1]
    if [len(whole) for _, whole in long] != [len(axis) for axis in origin if len(axis) > 1]:
        # The values are rearranged on the way, so all of them are asked for, or else the first.
        return [axis if len(axis) < ENDLESS else axis[:1] for axis in origin]
    cuts = (slice(part.start - whole.start, part.stop - whole.start) for part, whole in long)
    return [axis[next(cuts)] if len(axis) > 1 else axis for axis in origin]
