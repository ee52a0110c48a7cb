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
INHERITED = ["time", "nu", "_had", "_rule", "_seed"]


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
    They carry over to slices, arithmetic and NumPy's functions, but not through `np.asarray`. The
    sides follow their axes in a transpose, and a piece or a reshaped grid has no box.
    """

    time: float | None
    nu: float | None
    _extent: Extent | None
    # The latest box of the arrays that it was made from, so that its loss can be told. Its grid is
    # empty if those arrays disagreed.
    _had: Extent | None
    # The --dealias of its run, and the grid that this holds for.
    _rule: tuple[str, tuple[int, ...]] | None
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
        if self._extent:
            return self._extent.box_of(self)
        # A lost grid may come back with its axes in any order, which a cube does not mind.
        had = self._had
        return had.box if had and had.grid == self.shape[-3:] and len(set(had.box)) == 1 else None

    @box.setter
    def box(self, sides: float | Sequence[float] | None) -> None:
        box = None if sides is None else as_box(sides)
        self._had = self._extent = box and Extent(box, self.shape[-3:], self.strides[-3:])

    def __array_finalize__(self, source: object) -> None:
        self._extent = self._eps_sgs = None
        for name in INHERITED:
            setattr(self, name, getattr(source, name) if isinstance(source, Field) else None)
        if not isinstance(source, Field):
            return
        is_view = np.may_share_memory(self, source)
        self._eps_sgs = source._eps_sgs if is_view else None
        if box := source.box:
            self._extent = Extent(box, source.shape[-3:], source.strides[-3:] if is_view else None)
            self._had = self._extent
        elif is_view and source._extent and source._extent.strides:
            # Components that were moved to the end may be moved back.
            self._extent = source._extent

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """A mean or a profile is no longer a field."""
        if array.ndim < 3:
            return np.asarray(array)[()]
        return _made_from(array, _fields_in(context and context[1]) or [self])

    def __array_function__(self, function: Any, types: Any, inputs: Any, keywords: Any) -> Any:
        result = super().__array_function__(function, types, inputs, keywords)
        is_plain = type(result) is np.ndarray and result.ndim >= 3 and keywords.get("out") is None
        return _made_from(result, _fields_in(inputs) or [self]) if is_plain else result

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        """NumPy's own forgets the class."""
        return self.__array_wrap__(np.asarray(self).round(decimals, out))

    def __reduce__(self) -> tuple[Any, ...]:
        hidden = {name: getattr(self, name) for name in [*INHERITED, "_eps_sgs"]}
        return Field, (np.asarray(self), self.time, self.nu, self.box), hidden

    def __setstate__(self, hidden: Any) -> None:
        vars(self).update(hidden)

    def __repr__(self) -> str:
        if self.ndim < 3:
            return repr(np.asarray(self))
        return f"<Field {self.shape} {self.dtype}, time={self.time}, nu={self.nu}, box={self.box}>"


def _fields_in(values: Any) -> list[Field]:
    if isinstance(values, list | tuple):
        return [field for value in values for field in _fields_in(value)]
    return [values] if isinstance(values, Field) else []


def _made_from(array: NDArray[Any], operands: list[Field]) -> Field:
    """The result of work on fields. It has their box if it has their grid, and they agree."""
    if isinstance(array, Field):
        return array
    field, grid = Field(array), array.shape[-3:]
    # A run's field says more than a perturbation that is added to it.
    source = next((it for it in operands if it.nu is not None), operands[0])
    for name in INHERITED:
        setattr(field, name, getattr(source, name))
    extents = [Extent(it.box, it.shape[-3:], None) if it.box else it._had for it in operands]
    known = [it for it in extents if it]
    boxes = [it.box for it in known if it.grid == grid]
    # A box that was typed again may have fewer digits.
    if any(box != boxes[0] and not np.allclose(box, boxes[0], 1e-6, 0) for box in boxes):
        field._had = Extent(boxes[0], (), None)
    elif boxes:
        field.box = boxes[0]
    elif known:
        field._had = known[0]
    return field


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
