"""A velocity in somebody's file: which arrays hold it, and what each of their axes is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.fields import MIN_POINTS, Box, as_box
from eddykit.importing.archives import Stored

# Which entry of the series, and then the index along each axis that counts snapshots.
Place = tuple[int, ...]


@dataclass
class Velocity:
    """`axes` has a letter for each axis of the arrays: x, y or z, c for the components, and t for
    one that counts snapshots. Each entry of `series` is one array with a c, or three without.
    """

    file: str
    layout: str
    names: Sequence[str]
    series: Sequence[Sequence[Stored]]
    axes: str
    # The direction of each stored component.
    component_order: str = "xyz"
    # Broadcast over the places, with NaN where a time is unknown.
    times: NDArray[Any] = field(default_factory=lambda: np.array(math.nan))
    nu: float | None = None
    box: Box | None = None
    coordinates: dict[str, NDArray[Any] | None] = field(default_factory=dict)
    # Whether the `names` are those of files with no header.
    is_raw: bool = False
    # What was assumed about the file, which the user is told.
    assumptions: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.series[0][0].shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.result_type(*(array.dtype for arrays in self.series for array in arrays))

    @property
    def spatial_axes(self) -> str:
        return "".join(letter for letter in self.axes if letter in "xyz")

    @property
    def grid(self) -> tuple[int, ...]:
        return tuple(self.shape[self.axes.index(letter)] for letter in "xyz")

    @property
    def counts(self) -> tuple[int, ...]:
        """How many values each number of a place has."""
        sizes = zip(self.shape, self.axes, strict=True)
        return len(self.series), *(size for size, letter in sizes if letter == "t")

    def check(self) -> None:
        arrays = [array for arrays in self.series for array in arrays]
        where = f"{self.file}: {', '.join(self.names)}"
        if any(array.shape != self.shape for array in arrays):
            raise InputError(f"{where} differ in shape: give components on one and the same grid")
        if any(array.dtype.kind not in "fiu" for array in arrays):
            raise InputError(f"{where} is not real: give values on the grid, not Fourier modes")
        if "c" in self.axes and self.shape[self.axes.index("c")] != 3:
            raise InputError(f"{where} has not three components along c in {self.axes}")
        if min(self.grid) < MIN_POINTS:
            raise InputError(
                f"{where} has {' × '.join(map(str, self.grid))} points, which is a plane or a thin "
                f"slab and no periodic box: give a whole box, {MIN_POINTS} or more points a side"
            )
        if 0 in self.counts:
            raise InputError(f"{where} has no snapshot yet: let its run write one")

    def places(self, chosen: Sequence[int]) -> list[Place]:
        """All the snapshots, or those that `chosen` picks along the axes that have several."""
        ranges = [list(range(count)) for count in self.counts]
        several = [values for values in ranges if len(values) > 1] or ranges[:1]
        try:
            for axis, index in enumerate(chosen):
                several[axis][:] = [several[axis][index]]
        except IndexError:
            counts = " × ".join(str(count) for count in self.counts if count > 1) or "1"
            raise InputError(
                f"--index is out of range: the snapshots of {self.file} number {counts}, "
                "and are counted from 0"
            ) from None
        return [
            tuple(values[at] for values, at in zip(ranges, index, strict=True))
            for index in np.ndindex(*map(len, ranges))
        ]

    def time(self, place: Place) -> float | None:
        time = float(np.broadcast_to(self.times, self.counts)[place])
        return time if math.isfinite(time) else None

    def components(self, place: Place) -> Iterator[NDArray[Any]]:
        """The x, y and z components in turn, with their axes in the stored order."""
        arrays = self.series[place[0]]
        for component in map(self.component_order.index, "xyz"):
            counters = iter(place[1:])
            index = tuple(
                component if letter == "c" else next(counters) if letter == "t" else slice(None)
                for letter in self.axes
            )
            yield arrays[0 if "c" in self.axes else component].read(index)

    def to_xyz(self, component: NDArray[Any]) -> NDArray[Any]:
        return component.transpose([self.spatial_axes.index(letter) for letter in "xyz"])

    def box_of_coordinates(self, repeats_endpoint: bool) -> Box | None:
        lengths = []
        for letter, count in zip("xyz", self.grid, strict=True):
            points = self.coordinates.get(letter)
            if points is None or points.size != count:
                return None
            lengths.append(self._period(letter, points.ravel(), count - repeats_endpoint))
        return as_box(lengths)

    def _period(self, letter: str, points: NDArray[Any], intervals: int) -> float:
        round_off = 4 * float(np.finfo(points.dtype if points.dtype.kind == "f" else float).eps)
        points = points.astype(float)
        spacing = (points[-1] - points[0]) / (len(points) - 1)
        slack = round_off * abs(points).max()
        if not spacing > 0 or not abs(np.diff(points) - spacing).max() <= 0.01 * spacing + slack:
            raise InputError(
                f"{self.file}: the points along {letter} do not rise in equal steps: "
                "interpolate onto a uniform grid, or give --box if the coordinates are wrong"
            )
        # Coordinates in single precision would leave a box of 2π off in its eighth digit.
        length = float(spacing * intervals)
        nearest = math.pi * round(length / math.pi)
        return nearest if abs(length - nearest) <= slack else length


def resolve_axes(
    given: str | None, known: str | None, shape: tuple[int, ...], has_components: bool
) -> str | None:
    """A letter for each axis, from --axes and from what the file says. None if that is too little.

    Three letters name only the axes in space. The others must then be beyond doubt.
    """
    if not given:
        return known
    if len(given) == len(shape):
        return given if ("c" in given) == has_components else None
    if len(given) > 3:
        return None
    others = known or other_axes(shape, has_components)
    letters = iter(given)
    return others and "".join(next(letters) if axis in "xyz" else axis for axis in others)


def other_axes(shape: tuple[int, ...], has_components: bool) -> str | None:
    """The letters with space taken as xyz, if the sizes alone tell the other axes from space."""
    if sum(size >= MIN_POINTS for size in shape) != 3 or (has_components and shape.count(3) != 1):
        return "xyz" if len(shape) == 3 and not has_components else None
    letters = iter("xyz")
    return "".join(
        next(letters) if size >= MIN_POINTS else "c" if size == 3 and has_components else "t"
        for size in shape
    )
