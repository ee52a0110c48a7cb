"""What a closure is given, and what it may return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddykit.arrays import as_array
from eddykit.channels import cells
from eddykit.closures import stencils
from eddykit.closures.filters import TestFilter
from eddykit.errors import InputError
from eddykit.fields import TENSOR_ORDER, Box, Field, asymmetric_pair

Array = NDArray[np.float64]

# The shapes that each kind of answer may have, before the three axes of the grid.
ANSWERS: dict[str, list[tuple[int, ...]]] = {
    "viscosity": [()],
    "stress": [(6,), (3, 3)],
    "variance": [(), (6,), (3, 3)],
    "force": [(3,)],
}


T = TypeVar("T")


class lazy(Generic[T]):
    """As `cached_property`, whose one lock in Python 3.11 would tie all runs, and hang a fork."""

    def __init__(self, make: Callable[[Any], T]) -> None:
        self._make = make
        self.__doc__ = make.__doc__

    def __get__(self, instance: object, _: object = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._make.__name__, self._make(instance))


# It is not frozen, since `flow.strain **= 2` assigns to the attribute.
@dataclass(eq=False)
class Flow:
    """The resolved flow at one moment. Each array is made by the run when it is first read.

    `delta` is the grid spacing (Δx Δy Δz)^(1/3), times the `filter_width`. In a channel it varies
    with y, and has the shape (1, ny, 1). `nu` is the viscosity and `box` the three sides.
    `step` counts the finished steps, and `stage` is the Runge-Kutta stage, from 0.
    `dt` is the length of the step. At stage 0 it is that of the step before, or zero at the start.
    """

    time: float
    nu: float
    delta: Any
    box: Box
    step: int
    stage: int
    dt: float
    _fetch: Callable[[str], Array] = field(repr=False)
    _filter: TestFilter = field(repr=False)
    _has_scalar: bool = field(default=False, repr=False)
    # An object that is the same for all the flows of one run.
    _run: object = field(default=None, repr=False)

    @lazy
    def velocity(self) -> Field:
        """`w_i`, indexed `[i, x, y, z]`."""
        return self._field("velocity")

    @lazy
    def gradient(self) -> Array:
        """`∂w_i/∂x_j`, indexed `[i, j, x, y, z]`."""
        return self._fetch("gradient")

    @lazy
    def strain(self) -> Array:
        """The strain rate `½(∂w_i/∂x_j + ∂w_j/∂x_i)`, indexed `[i, j, x, y, z]`."""
        return self._fetch("strain")

    @lazy
    def scalar(self) -> Field | None:
        """The passive scalar, indexed `[x, y, z]`, or None if the run has none."""
        return self._field("scalar") if self._has_scalar else None

    @lazy
    def spacing(self) -> tuple[float, Any, float]:
        """The widths of a cell along x, y and z. In a channel Δy has the shape (1, ny, 1)."""
        dx, dy, dz = (side / n for side, n in zip(self.box, self._filter.grid, strict=True))
        if self._filter.walls:
            return dx, cells(self._filter.grid[1], self.box[1])[1].reshape(1, -1, 1), dz
        return dx, dy, dz

    @lazy
    def wall_distance(self) -> Array | None:
        """The distance to the nearer wall, with the shape (1, ny, 1), or None in a periodic box."""
        if not self._filter.walls:
            return None
        y = cells(self._filter.grid[1], self.box[1])[0].reshape(1, -1, 1)
        return np.minimum(y, self.box[1] - y)

    @property
    def scheme(self) -> str:
        """The run's scheme: "spectral", "wavelet" or "staggered"."""
        return self._filter.scheme

    def _field(self, name: str) -> Field:
        return Field(self._fetch(name), self.time, self.nu, self.box, self._filter.walls)

    def test_filter(self, array: ArrayLike) -> Array:
        """The run's test filter, applied to each component. The last three axes are the grid's.

        In a channel it acts along x and z only.
        """
        return self._filter.apply(self._on_grid(array, "test_filter"))

    def three_point_filter(self, array: Any, axes: int | Sequence[int] = (0, 1, 2)) -> Any:
        """The mean of each point and its two neighbours, as ¼, ½, ¼, along each axis in turn.

        Along the y of a channel the weights follow the cells' widths, so that a mean is kept.
        """
        axes = [axes] if isinstance(axes, int) else axes
        values = self._on_grid(array, "three_point_filter", axes)
        for axis in axes:
            lines = values = values.swapaxes(axis - 3, -1)
            for side, weights in stencils.neighbours(
                self._filter.grid[axis], self._has_walls(axis)
            ):
                values = values + self._convert(weights) * (lines[..., side] - lines)
            values = values.swapaxes(axis - 3, -1)
        return values

    def derivative(self, array: Any, axis: int) -> Any:
        """The derivative of each component along the axis 0, 1 or 2, which is x, y or z.

        It is spectral, but with the staggered scheme it is the central difference of second order.
        """
        lines = self._on_grid(array, "derivative", [axis]).swapaxes(axis - 3, -1)
        is_staggered = self.scheme == "staggered"
        slopes = stencils.slopes(self._filter.grid[axis], self._has_walls(axis), is_staggered)
        return (lines @ self._convert(slopes)).swapaxes(axis - 3, -1) / self.box[axis]

    def _has_walls(self, axis: int) -> bool:
        return self._filter.walls and axis == 1

    def _convert(self, array: Any) -> Any:
        values = as_array(array, "the array")
        if values.dtype.kind not in "fiub":
            raise InputError(
                f"the array has the type {values.dtype}: "
                f"give real numbers whose last three axes are {self._filter.grid}"
            )
        return np.asarray(values, np.float64)

    def _on_grid(self, array: Any, method: str, axes: Sequence[int] = ()) -> Any:
        values, grid = self._convert(array), self._filter.grid
        if tuple(values.shape[-3:]) != grid:
            raise InputError(
                f"{method} got the shape {tuple(values.shape)}: "
                f"give real numbers whose last three axes are {grid}"
            )
        if any(axis not in (0, 1, 2) for axis in axes):
            raise InputError(f"{method} takes the axes 0, 1 and 2, for x, y and z")
        return values

    def detached(self) -> "Flow":
        """A copy with all its arrays, which stays usable after the closure has returned."""
        names = ["velocity", "gradient", "strain", *["scalar"] * self._has_scalar]
        arrays = {name: np.array(getattr(self, name)) for name in names}
        return replace(self, _fetch=arrays.__getitem__)


Closure = Callable[[Flow], ArrayLike]


def components(answer: ArrayLike, kind: str | None, grid: tuple[int, ...]) -> list[NDArray[Any]]:
    """The components of a closure's answer, in the order of our files. None allows any kind."""
    values = np.asarray(as_array(answer, "the closure's answer"))
    allowed = ANSWERS[kind] if kind else [(), (3,), (6,), (3, 3)]
    if values.dtype.kind not in "fiu":
        given = "None" if answer is None else f"values of type {values.dtype}"
        raise InputError(f"the closure returned {given}: return an array of real numbers")
    # What is one number in a box, such as a multiple of Δ², varies with y in a channel.
    if values.shape in [(), (1, grid[1], 1)] and () in allowed:
        return [np.broadcast_to(values, grid)]
    shapes = [front + grid for front in allowed]
    if values.shape not in shapes:
        raise InputError(
            f"the closure returned the shape {values.shape}: "
            f"a {kind or 'field'} has the shape {' or '.join(map(str, shapes))}"
        )
    if values.ndim < 5:
        return list(values) if values.ndim == 4 else [values]
    if pair := asymmetric_pair(values):
        i, j = pair
        raise InputError(
            f"the closure's tensor is not symmetric, since [{i}, {j}] differs from [{j}, {i}]: "
            "return (t + t.swapaxes(0, 1)) / 2"
        )
    return [values[i, j] for i, j in TENSOR_ORDER]
