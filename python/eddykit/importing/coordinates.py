"""Finding in a file where the points of an array lie."""

import posixpath
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eddykit.importing.archives import Part, paths_above

# Attributes by which programs say, each in its own words, where in a cell an array lies.
PLACE_ATTRIBUTES = ["stagger", "staggering", "location", "grid_location", "position", "coordinates"]


class Points(NamedTuple):
    """The coordinates along one direction, and the array that they come from."""

    part: Part
    values: NDArray[Any]


def lines(part: Part, axes: str, named: dict[str, str]) -> dict[str, Points]:
    """For each direction that has coordinates. `named` has the program's own names."""
    archive, name = part
    array, found = archive.arrays[name], {}
    meshed = meshes(part, axes)
    for letter in "xyz":
        axis = axes.index(letter)
        count, usual = array.shape[axis], [letter, letter.upper()]
        own = [*array.scales[axis : axis + 1], named.get(letter, "")]
        for path in [*own, archive.nearest(name, usual, count)]:
            if (points := archive.values(path)) is not None and points.size == count:
                found[letter] = Points((archive, path), points.ravel())
                break
        else:
            path = archive.nearest(name, usual, count + 1)
            if along := [line for at, line in meshed.values() if at == axis]:
                found[letter] = along[0]
            elif (edges := archive.values(path)) is not None:
                found[letter] = Points(
                    (archive, path), edges.ravel()[:-1] / 2 + edges.ravel()[1:] / 2
                )
    return found


def meshes(part: Part, axes: str) -> dict[str, tuple[int, Points]]:
    """For each coordinate that is stored at every point, the axis it varies along, and its line."""
    archive, name = part
    space = [axis for axis, letter in enumerate(axes) if letter in "xyz"]
    shape = tuple(archive.arrays[name].shape[axis] for axis in space)
    found: dict[str, tuple[int, Points]] = {}
    for letter in "xyz":
        for path in paths_above(name, [letter, letter.upper()]):
            mesh = archive.arrays.get(path)
            if not mesh or mesh.shape != shape or mesh.dtype.kind not in "fiu" or mesh.is_blank:
                continue
            edges = [
                np.array(mesh.read(tuple(slice(None) if a == axis else 0 for a in space)))
                for axis in (space if all(shape) else [])
            ]
            varying = [(a, edge) for a, edge in zip(space, edges, strict=False) if np.ptp(edge)]
            if len(varying) == 1:
                found.setdefault(letter, (varying[0][0], Points((archive, path), varying[0][1])))
    return found


def meshed_axes(part: Part, axes: str) -> str | None:
    """`axes` with the directions in the order that such coordinates give, if they give one."""
    letters = {axis: letter for letter, (axis, _) in meshes(part, axes).items()}
    return "".join(letters.get(*pair) for pair in enumerate(axes)) if len(letters) == 3 else None


def offsets(parts: Sequence[Part]) -> NDArray[Any] | None:
    """Each component's place in its cell along x, y and z, as jax-cfd states it."""
    stated = [offset for part in parts if (offset := _offset(part))]
    return np.array(stated, float) if len(stated) == 3 else None


def _offset(part: Part) -> tuple[float, ...]:
    archive, name = part
    values = archive.values(posixpath.join(name, "offset"))
    return tuple(values.ravel()) if values is not None and values.size == 3 else ()


def sign_of_staggering(parts: Sequence[Part]) -> str:
    """Why the components may lie at different points, though the file does not say at which."""
    first, name = parts[0]
    if name.startswith("timeseries/") and first.name.endswith(".jld2"):
        return "it is a JLD2 file of Oceananigans"
    for key in PLACE_ATTRIBUTES:
        if len({archive.text(f"{name}/{key}") for archive, name in parts}) > 1:
            return f"its components differ in their attribute {key}"
    if len({bool(_offset(part)) for part in parts}) > 1:
        return "only some of its components state an offset"
    bare = {
        tuple(scale for scale in archive.arrays[name].scales if scale not in archive.arrays)
        for archive, name in parts
    }
    return "its components are on different dimensions" if len(bare) > 1 else ""
