"""The box that the coordinates of an xarray span."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.channels import cells
from eddykit.extents import Extent, Lost, Place

# How far a point may be from its place, in grid spacings, besides the rounding of its type.
UNEVENNESS = 1e-4
# Beyond this, in grid spacings, that rounding hides whether the points are even.
MOST_ROUNDING = 0.01
# Planes that differ by less than this, relative to their values, are the same.
SAME_PLANE = 1e-6
UNEVEN = "are not evenly spaced"


def spanned_box(value: Any, names: Sequence[Any], array: NDArray[Any]) -> Place | None:
    """`names` are those of the last three axes of `array`. None if they have no coordinates."""
    coordinates = getattr(value, "coords", {})
    if not any(set(it.dims) & set(names) for it in coordinates.values()):
        return None
    sides, walls = [], False
    for axis, name in enumerate(names, -3):
        if name not in coordinates:
            return Lost(f"has coordinates, but none called {name} along its axis {name}")
        side = _side(points := np.asarray(coordinates[name]))
        if side == UNEVEN and axis == -2 and (height := _height(points)):
            side, walls = height, True
        elif isinstance(side, str):
            return Lost(f"has {name} coordinates that {side}")
        elif _repeats_end(np.moveaxis(np.asarray(array), axis, 0)):
            return Lost(f"has the same values at both ends of {name}, as if it repeats that point")
        sides.append(side)
    units = {str(coordinates[name].attrs.get("units", "")) for name in names} - {""}
    if len(units) > 1:
        return Lost(f"has coordinates in different units ({', '.join(sorted(units))})")
    return Extent((sides[0], sides[1], sides[2]), array.shape[-3:], walls=walls)


def _side(points: NDArray[Any]) -> float | str:
    """The period, or what is wrong with the points."""
    if points.dtype.kind != "f":
        return f"are {points.dtype} and so may be indices, where lengths would be floats"
    count, exact = len(points), points.astype(float)
    if count < 2 or not np.isfinite(exact).all() or not (np.diff(exact) > 0).all():
        return "do not rise"
    line, spacing = np.linspace(exact[0], exact[-1], count, retstep=True)
    rounding, error = np.finfo(points.dtype).eps * abs(exact).max(), abs(exact - line).max()
    if rounding > MOST_ROUNDING * spacing:
        return f"are too large for their spacing in {points.dtype}"
    if error > UNEVENNESS * spacing + 2 * rounding:
        return UNEVEN
    return simplest(float(count * spacing), float(2 * (rounding + error)))


def _height(points: NDArray[Any]) -> float | None:
    """The distance between the walls, if these are a channel's points."""
    unit, exact = cells(len(points), 1)[0], points.astype(float)
    height = float(np.ptp(exact) / np.ptp(unit))
    error = np.ptp(exact - height * unit) + np.finfo(points.dtype).eps * abs(exact).max()
    is_channel = error <= UNEVENNESS * height / len(points) + 4 * np.spacing(abs(points).max())
    return simplest(height, float(2 * error)) if is_channel else None


def simplest(side: float, error: float) -> float:
    """A round number or multiple of π, since a rounded box would put modes in other shells."""
    for digits in range(1, 5):
        for unit in [1.0, math.pi]:
            if abs((guess := float(f"{side / unit:.{digits}g}") * unit) - side) <= error:
                return guess
    return side


def _repeats_end(planes: NDArray[Any]) -> bool:
    if planes.dtype.kind != "f" or not planes.size:
        return False
    # A flow that does not vary along this axis has equal ends as well.
    allowed = SAME_PLANE * abs(planes[:2]).max()
    return abs(planes[-1] - planes[0]).max() <= allowed < abs(planes[1] - planes[0]).max()
