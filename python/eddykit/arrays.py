"""The one conversion from any library's array to NumPy's."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.extents import Lost, joint
from eddykit.spans import spanned_box

# The label of an axis in space. The endings tell faces from centres, as in xF, x_caa, xh and xu.
DIRECTION = r"n?([xyz])(coor|_?[cfhmtuvw]|_[acf]{3}|_?(face|center|centre|stag)s?)?"
TIME_LABELS = ["time", "t"]
PROTOCOLS = ["__array__", "__array_interface__", "__dlpack__"]


def is_array(value: object) -> bool:
    """Whether it is one array of some library, and not a list or a number."""
    return not isinstance(value, np.generic) and any(hasattr(value, name) for name in PROTOCOLS)


def as_array(
    value: object, role: str, *, order: str = "cxyz", allows_gaps: bool = False
) -> NDArray[Any]:
    """The values in NumPy, with no copy if none is needed. Messages call them `role`.

    Axes that have names are put in this `order`, after any time, and c stands for the components.
    An array whose coordinates span a box becomes a `Field`, whose components come first.
    A masked value is refused, or becomes NaN if `allows_gaps`.
    """
    try:
        if isinstance(value, list | tuple):
            # NumPy would drop the masks, the names and the boxes of arrays in a list.
            parts = [as_array(item, role, order=order, allows_gaps=allows_gaps) for item in value]
            return np.stack(parts) if parts else np.array(parts)
        array, labels = _values(value), _labels(value)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own exceptions.
        raise InputError(
            f"{role} is a {type(value).__name__} that cannot be read as one array ({error}): "
            "convert it to a NumPy array first"
        ) from None
    if isinstance(array, np.ma.MaskedArray):
        if np.ma.is_masked(array) and not allows_gaps:
            raise InputError(
                f"{role} is masked at {np.ma.count_masked(array)} of its {array.size} values: "
                "say what they are, with .filled(value)"
            )
        array = np.where(array.mask, np.nan, array.data) if np.ma.is_masked(array) else array.data
    if not len(labels) == array.ndim >= 3:
        return array
    axes = _axes(array, labels, f"c{order.strip('c')}", role)
    placed = _in_its_box(value, array.transpose(axes), axes[-3:], labels)
    if any(getattr(placed, name, None) is not None for name in ["time", "nu", "box"]):
        return placed
    return placed.transpose([axes.index(it) for it in _axes(array, labels, order, role)])


def as_bytes(array: NDArray[Any]) -> NDArray[np.uint8]:
    """The values in C order, as the extension module takes them, with no needless copy."""
    return np.require(array, requirements=["C", "A"]).view(np.ndarray).reshape(-1).view(np.uint8)


def _values(value: Any) -> NDArray[Any]:
    # PyTorch gives up its values only off its graph, on the host, and in a type that NumPy has.
    for method in ["detach", "cpu", "resolve_neg"]:
        if callable(getattr(type(value), method, None)):
            value = getattr(value, method)()
    if str(getattr(value, "dtype", "")) == "torch.bfloat16":
        value = value.float()
    # An xarray gives NumPy a plain array, even if it holds a `Field`.
    if hasattr(value, "dims") and isinstance(held := getattr(value, "data", None), np.ndarray):
        return held
    is_dlpack = hasattr(value, "__dlpack__") and not hasattr(value, "__array__")
    array = np.from_dlpack(value) if is_dlpack else np.asanyarray(value)
    # NumPy takes the short floats of JAX for raw bytes.
    is_short = array.dtype.kind == "V" and np.can_cast(array.dtype, np.float32)
    return array.astype(np.float32) if is_short else array


def _labels(value: object) -> list[str]:
    """The names of the axes, as xarray, h5py and netCDF4 give them."""
    axes = getattr(value, "dims", None) or getattr(value, "dimensions", ())
    return [str(getattr(axis, "label", axis)).lower() for axis in axes]


def _letter(label: str) -> str:
    return match[1] if (match := re.fullmatch(DIRECTION, label)) else ""


def _in_its_box(value: Any, array: NDArray[Any], axes: list[int], labels: list[str]) -> Any:
    """Gives the array the box of its coordinates. Unclear ones are refused unless a box follows."""
    from eddykit.fields import Field  # That module needs this one.

    if not hasattr(value, "coords"):
        return array
    box = spanned_box(value, [value.dims[axis] for axis in axes], array)
    if box is None:
        return array
    field = array.view(Field)
    if not all(_letter(labels[axis]) for axis in axes):
        box = Lost("has coordinates, but its axes in space are not called x, y and z")
    if isinstance(box, Lost):
        field._place = box._replace(walls=field.walls is not False)
    else:
        own = field._place_of_copy() if field.box else None
        field._place = joint([box, own] if own else [box])
    return field


def _axes(array: NDArray[Any], labels: list[str], order: str, role: str) -> list[int]:
    """The transpose that puts the axes in this order."""
    letters, axes = list(map(_letter, labels)), list(range(array.ndim))
    times = [axis for axis, label in enumerate(labels) if label in TIME_LABELS]
    space = order.strip("c")
    if sorted(filter(None, letters)) == sorted(space):
        others = [axis for axis, letter in enumerate(letters) if not letter and axis not in times]
        axes = [axis for it in order for axis in (others if it == "c" else [letters.index(it)])]
        axes = times + axes
    elif any(letters[:-3]) or any(
        letter not in ("", wanted) for letter, wanted in zip(letters[-3:], space, strict=True)
    ):
        raise InputError(
            f"{role} has the axes ({', '.join(labels)}), whose order is unclear: "
            "rename the three in space to x, y and z"
        )
    elif times not in ([], [0]) or (times and array.ndim == 3):
        raise InputError(f"{role} has time among its last axes: give one time, or put time first")
    if times and array.ndim == 4 and len(array) in (3, 6):
        raise InputError(
            f"{role} holds {len(array)} times, which would pass for components: give list(array)"
        )
    return axes
