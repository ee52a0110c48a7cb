"""The rules by which a box follows an array through NumPy."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Box = tuple[float, float, float]
# NumPy's functions that may put the axes of their result in another order.
PRODUCTS = ["einsum", "tensordot", "dot", "inner"]
MOVED = "was reshaped or had its axes moved"
PICKED = "had its points picked by an index array"


class Extent(NamedTuple):
    """A box, and the last three axes of the array that it was given to."""

    box: Box
    grid: tuple[int, ...]
    # None for a copy of that array, whose memory may be in another order.
    strides: tuple[int, ...] | None = None
    # False once those axes may have been moved, in a way that the strides do not show.
    is_ordered: bool = True
    # A channel's points are uneven along y, so that axis must stay whole and in its place.
    walls: bool = False

    def box_of(self, array: NDArray[Any]) -> Box | None:
        grid, strides = array.shape[-3:], array.strides[-3:]
        if grid == self.grid and self.strides in (None, strides):
            # The order does not matter if axes with equally many points are equally long.
            is_clear = len(set(zip(grid, self.box, strict=False))) == len(set(grid))
            is_clear &= not self.walls or (len(grid) == 3 and grid.count(grid[1]) == 1)
            return self.box if self.is_ordered or is_clear else None
        if self.strides is None or len(grid) < 3:
            return None
        # An axis of a view is a whole side if it spans the same bytes as that side did.
        old = [abs(n * stride) for n, stride in zip(self.grid, self.strides, strict=True)]
        new = [abs(n * stride) for n, stride in zip(grid, strides, strict=True)]
        if len(set(new)) < 3 or set(new) != set(old):
            return None
        if self.walls and (new[1], grid[1]) != (old[1], self.grid[1]):
            return None
        x, y, z = (self.box[old.index(span)] for span in new)
        return x, y, z

    def unordered(self) -> "Extent":
        return self._replace(strides=None, is_ordered=False)

    def lost(self, cause: str = "was cut, tiled or padded") -> "Lost":
        return Lost(f"comes from a field in {_named(self)}, but {cause}", self.walls)


class Lost(NamedTuple):
    """A box that nothing can bring back. The `cause` goes on from the name of the array."""

    cause: str
    # Whether it was a channel, so that new sides alone do not say where its points are.
    walls: bool = False

    def box_of(self, array: NDArray[Any]) -> None:
        return None

    def unordered(self) -> "Lost":
        return self

    def lost(self, cause: str = "") -> "Lost":
        return self


Place = Extent | Lost


def agree(first: Box, second: Box) -> bool:
    """A box that was typed again may have fewer digits."""
    return all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(first, second, strict=True))


def joint(places: Sequence[Place]) -> Place:
    """That of an array which is made from arrays in all these places."""
    extents = [it for it in places if isinstance(it, Extent)]
    walls = any(it.walls for it in places)
    if len(extents) < len(places):
        return next(it for it in places if isinstance(it, Lost))._replace(walls=walls)
    first = extents[0]
    for other in extents:
        if not agree(other.box, first.box) or other.walls != first.walls:
            return first.lost(f"was mixed with one in {_named(other)}")._replace(walls=walls)
    return min(extents, key=lambda it: it.is_ordered)


def after_call(
    place: Place, function: Any, inputs: Any, keywords: Any, grid: tuple[int, ...]
) -> Place:
    """The place of a new array that a NumPy function made, whose last three axes are `grid`."""
    if isinstance(place, Lost):
        return place
    name, module = function.__name__, getattr(function, "__module__", None) or ""
    if module.startswith("numpy.fft") and place.is_ordered:
        # Half a spectrum holds the whole box, and gives it back on any number of points.
        is_whole = all(new in (n, n // 2 + 1) for n, new in zip(place.grid, grid, strict=False))
        is_whole |= name.startswith("irfft")
        is_whole &= not place.walls or grid[1:2] == place.grid[1:2]
        return place._replace(grid=grid) if is_whole else place.lost()
    if name in ["take", "take_along_axis"]:
        axis, ndim = (*inputs[2:], keywords.get("axis"))[0], np.ndim(inputs[0]) if inputs else 0
        is_front = axis is not None and ndim and axis % ndim < ndim - 3
        return place if is_front else place.lost(PICKED)
    if name in PRODUCTS:
        return place if _keeps_axes(name, inputs, keywords) else place.unordered()
    # These leave the components last or the grid flat, from where it can be put back.
    if name in ["stack", "reshape", "ravel"] or "linalg" in module:
        return place
    grids = [place.grid, *(it.shape[-3:] for it in inputs if hasattr(it, "box"))]
    return place if grid in grids else place.lost()


def picks_points(key: Any, ndim: int) -> bool:
    """Whether an array in this index reaches the grid, whose points it may put in any order."""
    parts = [it for it in (key if isinstance(key, tuple) else [key]) if it is not None]
    while parts and (parts[-1] is ... or isinstance(parts[-1], slice) or np.isscalar(parts[-1])):
        parts.pop()
    return bool(parts) and (len(parts) > ndim - 3 or any(it is ... for it in parts))


def _keeps_axes(name: str, inputs: Any, keywords: Any) -> bool:
    """Whether the last three axes of the result are those of the fields, if it has their grid."""
    if name == "einsum" and isinstance(inputs[0], str):
        terms, _, result = inputs[0].replace(" ", "").partition("->")
        pairs = zip(terms.split(","), inputs[1:], strict=False)
        ends = {term[-3:] for term, array in pairs if hasattr(array, "box")}
        return ends == {result[-3:]} and (result[-3:] == "..." or "." not in result[-3:])
    if name == "tensordot" and len(inputs) > 1 and hasattr(inputs[1], "box"):
        axes, ndim = (*inputs, keywords.get("axes", 2))[2], inputs[1].ndim
        summed = range(axes) if isinstance(axes, int | np.integer) else np.ravel(axes[1])
        return all(axis % ndim < ndim - 3 for axis in summed)
    return False


def _named(extent: Extent) -> str:
    sides = " × ".join(f"{side:.6g}" for side in extent.box)
    return f"the {'channel' if extent.walls else 'box'} {sides}"
