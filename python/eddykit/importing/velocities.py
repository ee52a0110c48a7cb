"""A velocity in somebody's file: which arrays hold it, and what each of their axes is."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit import npy
from eddykit.errors import InputError
from eddykit.fields import MIN_POINTS, Box
from eddykit.importing.archives import Stored
from eddykit.importing.decoding import never_written
from eddykit.importing.doubts import doubt
from eddykit.importing.moves import Move
from eddykit.importing.zeros import Zeros

# Which entry of the series, and then the index along each axis that counts snapshots.
Place = tuple[int, ...]
MOST_SNAPSHOTS = 10**6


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
    walls: bool = False
    # For each array of a snapshot, its coordinates along the directions that have any.
    coordinates: list[dict[str, NDArray[Any]]] = field(default_factory=lambda: [{}])
    # What the component along each direction is multiplied by, for its unit and its sign.
    factors: dict[str, float] = field(default_factory=dict)
    # A row for each component, with its place in the cell along x, y and z.
    offsets: NDArray[Any] | None = None
    sign_of_staggering: str = ""
    # For each array of a snapshot, once the grid is settled.
    moves: list[Move] = field(default_factory=list)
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

    @property
    def is_staggered(self) -> bool:
        return any(move.shifts for move in self.moves)

    def check(self) -> None:
        arrays = [array for arrays in self.series for array in arrays]
        where = f"{self.file}: {', '.join(self.names)}"
        if any(array.shape != self.shape for array in arrays):
            shapes = " and ".join(dict.fromkeys(str(array.shape) for array in arrays))
            raise InputError(
                f"{where} differ in shape, {shapes}, as in a run that was cut short or a staggered "
                "grid with walls: give periodic components with equally many points and snapshots"
            )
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
        ranges = [range(count) for count in self.counts]
        several = [axis for axis, count in enumerate(self.counts) if count > 1] or [0]
        try:
            for number, index in enumerate(chosen):
                at = ranges[several[number]][index]
                ranges[several[number]] = range(at, at + 1)
        except IndexError:
            counts = " × ".join(str(count) for count in self.counts if count > 1) or "1"
            raise InputError(
                f"--index is out of range: the snapshots of {self.file} number {counts}, "
                "and are counted from 0"
            ) from None
        if (count := math.prod(map(len, ranges))) > MOST_SNAPSHOTS:
            raise InputError(
                f"{self.file} has {count} snapshots, too many for one stream: choose with --index"
            )
        return list(itertools.product(*ranges))

    def time(self, place: Place) -> float | None:
        time = float(np.broadcast_to(self.times, self.counts)[place])
        return time if math.isfinite(time) else None

    def components(self, place: Place) -> Iterator[NDArray[Any]]:
        """The x, y and z components in turn, with their axes in the stored order."""
        if all(array.is_blank for array in self.series[place[0]]):
            raise never_written(f"{self.file}: {', '.join(self.names)}")
        zeros = Zeros()
        return (self._component(place, letter, zeros) for letter in "xyz")

    def _component(self, place: Place, letter: str, zeros: Zeros) -> NDArray[Any]:
        arrays = self.series[place[0]]
        component, counters = self.component_order.index(letter), iter(place[1:])
        index = tuple(
            component if axis == "c" else next(counters) if axis == "t" else slice(None)
            for axis in self.axes
        )
        number = 0 if "c" in self.axes else component
        values = arrays[number].read(index)
        if arrays[number].is_blank:
            doubt(f"{self.file}: {self.names[number]} was never written: write the file again")
        if self.layout != ".npy":
            zeros.add(values)
            if letter == "z" and zeros.fill_a_block():
                doubt(
                    f"{self.file}: a block of the velocity is exactly zero, as if it was never "
                    "written: check that its run finished, or choose a snapshot with --index"
                )
        if (factor := self.factors.get(letter, 1)) != 1:
            values = np.multiply(values, factor, dtype=npy.stored_type(values.dtype))
        return self.moves[number].apply(values) if self.moves else values

    def to_xyz(self, component: NDArray[Any]) -> NDArray[Any]:
        return component.transpose([self.spatial_axes.index(letter) for letter in "xyz"])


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
