"""Writing HDF5, with the XDMF file that tells ParaView what it holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import NDArray

from eddykit import npy
from eddykit.channels import cells
from eddykit.errors import InputError, need, warn
from eddykit.fields import USUAL_BOX, Box
from eddykit.importing.doubts import doubt
from eddykit.outputs import whole

HDF5_SUFFIXES = [".h5", ".hdf5"]
XDMF_SUFFIXES = [".xdmf", ".xmf"]


@dataclass
class Snapshot:
    time: float | None
    # Indexed [x, y, z], and read only when they are reached.
    components: Iterator[NDArray[Any]]


def file_pair(output: Path) -> tuple[Path, Path] | None:
    """The HDF5 file and the XDMF file, if the output's name is that of either."""
    if output.suffix.lower() in HDF5_SUFFIXES:
        return output, output.with_suffix(".xdmf")
    if output.suffix.lower() in XDMF_SUFFIXES:
        return output.with_suffix(".h5"), output
    return None


def write(
    paths: tuple[Path, Path],
    snapshots: Sequence[Snapshot],
    grid: tuple[int, ...],
    dtype: np.dtype[Any],
    nu: float | None,
    box: Box | None,
    walls: bool,
) -> None:
    """Each snapshot is an array (z, y, x, 3), which is the order that XDMF expects."""
    h5py, name = need("h5py", "writing HDF5"), paths[0].name
    if ":" in name or name != name.strip() or not name.isprintable():
        raise InputError(
            f"XDMF cannot refer to a file called {name!r}: name it without : or odd signs"
        )
    if paths[0].exists() and not paths[1].exists():
        doubt(f"{paths[0]} is there without {paths[1].name}, and would be lost: name another file")
    if not name.isascii():
        warn(f"ParaView's XDMF Reader will not find {name}: for ParaView, name it in ASCII letters")
    with whole(paths[1]) as description, whole(paths[0]) as file, h5py.File(file, "w") as hdf5:
        if nu is not None:
            hdf5.attrs["nu"] = nu
        hdf5.attrs["box"] = box or USUAL_BOX
        for letter, count, length in zip("xyz", grid, box or USUAL_BOX, strict=True):
            even = np.arange(count) * length / count
            hdf5[letter] = cells(count, length)[0] if walls and letter == "y" else even
        datasets = [
            _write_snapshot(
                hdf5.create_dataset(f"velocity_{index:04}", (*grid[::-1], 3), dtype), snapshot
            )
            for index, snapshot in enumerate(snapshots)
        ]
        times = [snapshot.time for snapshot in snapshots]
        root = _describe(name, datasets, [hdf5[letter] for letter in "xyz"], times)
        description.write(ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n")


def _write_snapshot(dataset: Any, snapshot: Snapshot) -> Any:
    for axis, label in zip(dataset.dims, ["z", "y", "x", "component"], strict=True):
        axis.label = label
    if snapshot.time is not None:
        dataset.attrs["time"] = snapshot.time
    for index in range(3):
        _write_component(dataset, index, next(snapshot.components))
    return dataset


def _write_component(dataset: Any, index: int, component: NDArray[Any]) -> None:
    first = 0
    for block in npy.finite_blocks(component.T, dataset.dtype):
        # Whole planes are far quicker to write than every third number.
        planes = slice(first, first + len(block))
        interleaved = dataset[planes]
        interleaved[..., index] = block
        dataset[planes], first = interleaved, planes.stop


def _describe(
    file: str, datasets: list[Any], coordinates: list[Any], times: list[float | None]
) -> Element:
    def refer(parent: Element, dataset: Any) -> None:
        sizes, precision = " ".join(map(str, dataset.shape)), str(dataset.dtype.itemsize)
        item = SubElement(parent, "DataItem", Format="HDF", NumberType="Float")
        item.attrib |= {"Dimensions": sizes, "Precision": precision}
        item.text = f"{file}:{dataset.name}"

    # ParaView shows one snapshot for each time, so times that are unknown or repeat are counted.
    are_usable = None not in times and len(set(times)) == len(times)
    root = Element("Xdmf", Version="2.0")
    series = SubElement(SubElement(root, "Domain"), "Grid", Name="flow")
    series.attrib |= {"GridType": "Collection", "CollectionType": "Temporal"}
    for index, (dataset, time) in enumerate(zip(datasets, times, strict=True)):
        grid = SubElement(series, "Grid", Name=dataset.name.lstrip("/"), GridType="Uniform")
        SubElement(grid, "Time", Value=repr(time if are_usable else index))
        points = " ".join(map(str, dataset.shape[:3]))
        SubElement(grid, "Topology", TopologyType="3DRectMesh", Dimensions=points)
        # Readers differ over the order of an origin and spacings, but not over three lists.
        geometry = SubElement(grid, "Geometry", GeometryType="VXVYVZ")
        for line in coordinates:
            refer(geometry, line)
        vector = {"Name": "velocity", "AttributeType": "Vector", "Center": "Node"}
        refer(SubElement(grid, "Attribute", vector), dataset)
    ElementTree.indent(root)
    return root
