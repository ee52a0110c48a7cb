"""An array that remembers its time, viscosity and box."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddykit.arrays import as_array
from eddykit.errors import InputError

Box = tuple[float, float, float]
USUAL_BOX: Box = (math.tau, math.tau, math.tau)
MIN_POINTS = 4
COMPONENTS = {
    "scalar": [],
    "vector": ["x", "y", "z"],
    "tensor": ["xx", "yy", "zz", "xy", "xz", "yz"],
}
TENSOR_ORDER = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
# The asymmetry allowed, relative to the largest entry. A model may work in single precision.
ASYMMETRY = 1e-5


class Extent(NamedTuple):
    """A box, and the last three axes of the array that it was given to."""

    box: Box
    grid: tuple[int, ...]
    # None for a copy of that array, whose memory may be in another order.
    strides: tuple[int, ...] | None

    def box_of(self, array: NDArray[Any]) -> Box | None:
        grid, strides = array.shape[-3:], array.strides[-3:]
        if grid == self.grid and self.strides in (None, strides):
            return self.box
        if self.strides is None or len(grid) < 3:
            return None
        # An axis of a view is a whole side if it spans the same bytes as that side did.
        old = [abs(n * stride) for n, stride in zip(self.grid, self.strides, strict=True)]
        new = [abs(n * stride) for n, stride in zip(grid, strides, strict=True)]
        if len(set(new)) < 3 or set(new) != set(old):
            return None
        x, y, z = (self.box[old.index(span)] for span in new)
        return x, y, z


class Field(np.ndarray[Any, np.dtype[Any]]):
    """A NumPy array, indexed `[component, x, y, z]`, with what a sidecar says about it.

    `time`, the viscosity `nu` and the three sides of the `box` are None where they are not known.
    They carry over to slices and to the results of arithmetic, but not through `np.asarray`. The
    sides follow their axes in a transpose, and a piece or a reshaped grid has no box.
    """

    time: float | None
    nu: float | None
    _extent: Extent | None
    # The latest box of the arrays that it was made from, so that its loss can be told.
    _had: Box | None
    # That of the noise of the run that made it, which the next run must not use again.
    _seed: int | None
    # The energy that its run's closures were removing. It does not hold for other values.
    _eps_sgs: float | None

    def __new__(
        cls,
        values: ArrayLike,
        time: float | None = None,
        nu: float | None = None,
        box: float | Sequence[float] | None = None,
    ) -> Self:
        field = as_array(values, "the field").view(cls)
        if time is not None:
            field.time = float(as_array(time, "time"))
        if nu is not None:
            field.nu = float(as_array(nu, "nu"))
        if box is not None:
            field.box = box
        if not math.isfinite(field.time or 0) or not 0 <= (field.nu or 0) < math.inf:
            raise InputError(
                f"time={field.time} and nu={field.nu}: both must be finite, and nu not negative"
            )
        return field

    @property
    def box(self) -> Box | None:
        # It is worked out late, since NumPy orders a transpose's axes after `__array_finalize__`.
        return self._extent.box_of(self) if self._extent else None

    @box.setter
    def box(self, sides: float | Sequence[float] | None) -> None:
        self._had = box = None if sides is None else as_box(sides)
        self._extent = box and Extent(box, self.shape[-3:], self.strides[-3:])

    def __array_finalize__(self, source: object) -> None:
        self.time = self.nu = self._seed = self._eps_sgs = self._extent = self._had = None
        if not isinstance(source, Field):
            return
        self.time, self.nu, self._seed, self._had = (
            source.time,
            source.nu,
            source._seed,
            source._had,
        )
        is_view = np.may_share_memory(self, source)
        self._eps_sgs = source._eps_sgs if is_view else None
        if box := source.box:
            self._extent = Extent(box, source.shape[-3:], source.strides[-3:] if is_view else None)
        elif is_view and source._extent and source._extent.strides:
            # Components that were moved to the end may be moved back.
            self._extent = source._extent

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """A mean or a profile is no longer a field, and operands must agree on their box."""
        if array.ndim < 3:
            return np.asarray(array)[()]
        if isinstance(array, Field):
            return array
        operands = [it for it in (context[1] if context else [self]) if isinstance(it, Field)]
        boxes = [box for it in operands if it.shape[-3:] == array.shape[-3:] and (box := it.box)]
        # A box that was typed again may have fewer digits.
        differ = any(box != boxes[0] and not np.allclose(box, boxes[0], 1e-6, 0) for box in boxes)
        field = Field(array, self.time, self.nu, boxes[0] if boxes and not differ else None)
        field._had, field._seed = field.box or self._had, self._seed
        return field

    def __reduce__(self) -> tuple[Any, ...]:
        hidden = {"_had": self._had, "_seed": self._seed, "_eps_sgs": self._eps_sgs}
        return Field, (np.asarray(self), self.time, self.nu, self.box), hidden

    def __setstate__(self, hidden: Any) -> None:
        vars(self).update(hidden)

    def __repr__(self) -> str:
        if self.ndim < 3:
            return repr(np.asarray(self))
        return f"<Field {self.shape} {self.dtype}, time={self.time}, nu={self.nu}, box={self.box}>"


def as_box(sides: float | Sequence[float]) -> Box:
    """Three sides, from one or three."""
    lengths = np.ravel(np.asarray(as_array(sides, "the box"), dtype=float))
    if len(lengths) not in (1, 3) or not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError(f"the box {sides} is impossible: give one or three lengths above zero")
    x, y, z = np.broadcast_to(lengths, 3).tolist()
    return x, y, z


def is_described(array: NDArray[Any]) -> bool:
    """Whether there is anything to put in a sidecar."""
    return isinstance(array, Field) and (array.time, array.nu, array.box) != (None, None, None)


def asymmetric_pair(tensor: NDArray[Any]) -> tuple[int, int] | None:
    """The first entry of a 3×3 tensor that differs from its mirror image, if there is one."""
    for i, j in TENSOR_ORDER[3:]:
        if np.array_equal(tensor[i, j], tensor[j, i]):
            continue
        if abs(tensor[i, j] - tensor[j, i]).max() > ASYMMETRY * max(tensor.max(), -tensor.min()):
            return i, j
    return None


def kind_of(shape: tuple[int, ...]) -> str:
    """What an array in the standard layout holds. A fifth axis, in front, counts fields."""
    if 3 <= len(shape) <= 5 and min(shape[-3:]) >= MIN_POINTS:
        for kind, names in COMPONENTS.items():
            if shape[-4:-3] == ((len(names),) if names else ()):
                return kind
    raise InputError(
        f"an array of shape {shape} is not a field: give (nx, ny, nz), (3, nx, ny, nz) or "
        f"(6, nx, ny, nz), with at least {MIN_POINTS} points along each axis"
    )
