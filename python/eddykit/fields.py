"""An array that remembers its time, viscosity and box."""

import math
import weakref
from collections import deque
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddykit.arrays import as_array
from eddykit.channels import CHANNEL_BOX
from eddykit.errors import InputError
from eddykit.extents import MOVED, PICKED, Extent, Place, after_call, agree, joint, picks_points
from eddykit.extents import Box as Box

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
INHERITED = ["time", "nu", "_rule", "_seed"]
# The grids that this process has had in a box other than the usual one.
OTHER_BOXES: set[tuple[int, ...]] = set()
# Every field that is still in use, by its id.
LIVE: "weakref.WeakValueDictionary[int, Field]" = weakref.WeakValueDictionary()


class Field(np.ndarray[Any, np.dtype[Any]]):
    """A NumPy array, indexed `[component, x, y, z]`, with what a sidecar says about it.

    `time`, the viscosity `nu` and the three sides of the `box` are None where they are not known.
    They carry over to slices, arithmetic and NumPy's functions, but not through `np.asarray`. The
    sides follow their axes in a transpose, and a piece or a reshaped grid has no box.

    `walls` says whether it is a plane channel. It is None once a channel's field has lost its box,
    as it does when its y axis is cut or moved.
    """

    time: float | None
    nu: float | None
    # None only if no array that it was made from had a box.
    _place: Place | None
    # The --dealias of its run, and the grid that this holds for.
    _rule: tuple[str, tuple[int, ...]] | None
    # That of the noise of the run that made it, which the next run must not use again.
    _seed: int | None
    # What its run's closures and walls were removing. It does not hold for other values.
    _losses: dict[str, float] | None

    def __new__(
        cls,
        values: ArrayLike,
        time: float | None = None,
        nu: float | None = None,
        box: float | Sequence[float] | None = None,
        walls: bool | None = None,
    ) -> Self:
        field = as_array(values, "the field").view(cls)
        if time is not None:
            field.time = float(as_array(time, "time"))
        if nu is not None:
            field.nu = float(as_array(nu, "nu"))
        if walls is not None:
            field._settle(box, walls)
        elif box is not None:
            field.box = box
        if not math.isfinite(field.time or 0) or not 0 <= (field.nu or 0) < math.inf:
            raise InputError(
                f"time={field.time} and nu={field.nu}: both must be finite, and nu not negative"
            )
        return field

    @property
    def box(self) -> Box | None:
        # It is worked out late, since NumPy orders a transpose's axes after `__array_finalize__`.
        return self._place and self._place.box_of(self)

    @box.setter
    def box(self, sides: float | Sequence[float] | None) -> None:
        if sides is None and self.walls is False:
            self._place = None
        else:
            self._settle(sides, self.walls)

    @property
    def walls(self) -> bool | None:
        return (self.box and True) if self._place and self._place.walls else False

    @walls.setter
    def walls(self, walls: bool) -> None:
        self._settle(None, walls)

    def _settle(self, sides: float | Sequence[float] | None, walls: bool | None) -> None:
        """Without `sides` it keeps its own, or takes the usual ones if it never had any."""
        box = self.box if sides is None else as_box(sides)
        if self._place and (box is None or walls is None):
            raise InputError(
                f"the field {self._place.lost(MOVED).cause}, so its points are not known: give "
                "eddykit.Field both box= and walls=, which is True for Gauss's points along y"
            )
        box = box or (CHANNEL_BOX if walls else None)
        self._place = box and Extent(box, self.shape[-3:], self.strides[-3:], walls=bool(walls))
        if box and not agree(box, USUAL_BOX):
            OTHER_BOXES.add(self.shape[-3:])

    def _place_of_copy(self) -> Place | None:
        if box := self.box:
            return Extent(box, self.shape[-3:], walls=bool(self.walls))
        return self._place and self._place.unordered()

    def __array_finalize__(self, source: Any) -> None:
        # A masked array is a view of a field, or a copy with attributes that may be stale.
        while isinstance(source, np.ma.MaskedArray) and hasattr(source.base, "_place"):
            source = source.base
        known = vars(source) if isinstance(source, Field | np.ma.MaskedArray) else {}
        for name in INHERITED:
            setattr(self, name, known.get(name))
        LIVE[id(self)] = self
        place = known.get("_place")
        self._place, self._losses = place and place.lost("was copied as a masked array"), None
        if not isinstance(source, Field):
            return
        box, is_view = source.box, np.may_share_memory(self, source)
        if is_view:
            self._losses = source._losses
        if is_view and box:
            self._place = Extent(
                box, source.shape[-3:], source.strides[-3:], walls=bool(source.walls)
            )
        elif is_view and isinstance(place, Extent) and place.strides:
            # Components that were moved to the end may be moved back.
            self._place = place
        else:
            self._place = source._place_of_copy()
        # A piece or a tiling may get its old shape again, but not its old box.
        is_resized = self.size > source.size or (box and self.size < source.size)
        if self._place and is_resized and not self.box:
            self._place = self._place.lost()

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **keywords: Any) -> Any:
        result = super().__array_ufunc__(ufunc, method, *_plain(inputs), **_plain(keywords))
        if result is NotImplemented:
            return result
        # A plain `out=` comes back as a `Field`, so that `total += field` has the box.
        operands = _fields_in([inputs, keywords.get("where")])
        outputs = keywords.get("out") or [None] * ufunc.nout
        parts = zip(result if isinstance(result, tuple) else [result], outputs, strict=False)
        made = [_made_from(out if isinstance(out, Field) else it, operands) for it, out in parts]
        return tuple(made) if isinstance(result, tuple) else made[0]

    def __array_function__(self, function: Any, types: Any, inputs: Any, keywords: Any) -> Any:
        result = super().__array_function__(function, types, _plain(inputs), _plain(keywords))
        operands = _fields_in([inputs, [it for key, it in keywords.items() if key != "out"]])
        out = keywords.get("out")
        if function is np.copyto and inputs and isinstance(inputs[0], Field):
            inputs[0]._mix(operands)

        def described(part: Any) -> Any:
            if not isinstance(part, np.ndarray) or part is out:
                return part
            owners = [it for it in operands if np.may_share_memory(it, part)]
            if owners and out is None and type(part) is np.ndarray:
                # The strides of a view tell where its axes came from.
                view = part.view(Field)
                view.__array_finalize__(owners[0])
                return view
            call = function, inputs, keywords
            return _made_from(out if isinstance(out, Field) else part, operands, call)

        if isinstance(result, list | tuple):
            return getattr(result, "_make", type(result))(map(described, result))
        return described(result)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        made = _made_from(np.asarray(array), _fields_in(context and context[1]) or [self])
        return made if made.ndim else made[()]

    def __getitem__(self, key: Any) -> Any:
        part: Any = super().__getitem__(key)
        if isinstance(part, Field) and part._place and self.box and picks_points(key, self.ndim):
            part._place = part._place.lost(PICKED)
        return part

    def __setitem__(self, key: Any, values: Any) -> None:
        super().__setitem__(key, values)
        self._mix(_fields_in(values))

    def _mix(self, written: list["Field"]) -> None:
        """Notes that these were written into it. A part of the grid says nothing of the box."""
        if whole := [it for it in written if it._place and it.shape[-3:] == self.shape[-3:]]:
            self._place = _place_of([self, *whole], self)

    # NumPy's own versions of these three methods go past `__array_function__`.
    def take(self, indices: Any, axis: Any = None, out: Any = None, mode: Any = "raise") -> Any:
        return np.take(self, indices, axis, out=out, mode=mode)

    def dot(self, other: Any, out: Any = None) -> Any:
        return np.dot(self, other, out=out)

    def round(self, decimals: Any = 0, out: Any = None) -> Any:
        return np.round(self, decimals, out=out)

    def __reduce__(self) -> tuple[Any, ...]:
        return Field, (np.asarray(self),), vars(self) | {"_place": self._place_of_copy()}

    def __setstate__(self, known: Any) -> None:
        vars(self).update(known)

    def __repr__(self) -> str:
        if self.ndim < 3:
            return repr(np.asarray(self))
        known = f"time={self.time}, nu={self.nu}, box={self.box}"
        return f"<Field {self.shape} {self.dtype}, {known}{', walls=True' if self.walls else ''}>"


def _fields_in(values: Any) -> list[Field]:
    if isinstance(values, list | tuple | deque):
        return [field for value in values for field in _fields_in(value)]
    return [values] if isinstance(values, Field) else []


def _plain(values: Any) -> Any:
    if type(values) is dict:
        return {key: _plain(value) for key, value in values.items()}
    if isinstance(values, list | tuple | deque):
        return (tuple if isinstance(values, tuple) else list)(map(_plain, values))
    return np.asarray(values) if isinstance(values, Field) else values


def _place_of(operands: list[Field], result: NDArray[Any]) -> Place | None:
    # A plane or a mean that is spread over a whole field does not decide its box.
    whole = [it for it in operands if it._place and it.shape[-3:] == result.shape[-3:]]
    places = [place for it in whole or operands if (place := it._place_of_copy())]
    return joint(places) if places else None


def _made_from(result: Any, operands: list[Field], call: tuple[Any, Any, Any] | None = None) -> Any:
    """The result of a ufunc, or of the `call` of a function. It is a `Field` if that was `out=`."""
    if isinstance(result, np.ma.MaskedArray) and result.ndim >= 3:
        data = _made_from(np.asarray(result), operands, call)
        return np.ma.MaskedArray(data, result.mask, fill_value=result.fill_value)
    if not operands or not (type(result) is np.ndarray or isinstance(result, Field)):
        return result
    place = _place_of(operands, result)
    # A mean or a profile is no longer a field, but a flattened grid may be one again.
    if result.ndim < 3 and not (isinstance(place, Extent) and result.size >= math.prod(place.grid)):
        return result
    field = result if isinstance(result, Field) else result.view(Field)
    # A run's field says more than a perturbation that is added to it.
    source = next((it for it in operands if it.nu is not None), operands[0])
    for name in INHERITED:
        setattr(field, name, getattr(source, name))
    field._losses = None
    if place:
        field._place = after_call(place, *call, field.shape[-3:]) if call else place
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
