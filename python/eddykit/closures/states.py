"""The memory of a closure, as the arrays of f64 that a checkpoint can hold."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.arrays import as_array
from eddykit.closures.copies import name_of, owner_of
from eddykit.closures.flow import Array
from eddykit.errors import InputError, warn

# The name of an array that is not f64 ends in this mark and its own type.
TYPE_MARK = "@"
MOST_AXES = 31


def has_state(closure: object) -> bool:
    owner: Any = owner_of(closure)
    try:
        # Methods of these names may serve another purpose, and take other arguments.
        inspect.signature(owner.get_state).bind()
        inspect.signature(owner.set_state).bind({})
    except (AttributeError, TypeError):
        return False
    except ValueError:  # A compiled method has no signature.
        pass
    return True


class Memory:
    """The state of a closure that `has_state`."""

    def __init__(self, closure: object) -> None:
        self._owner: Any = owner_of(closure)
        self._name = name_of(closure)
        self._has_warned = False

    def get(self) -> dict[str, Array]:
        state = self._owner.get_state()
        try:
            return encode(state)
        except InputError as error:
            # This run is sound. One that resumes it finds that the closure answers differently.
            if not self._has_warned:
                self._has_warned = True
                warn(
                    f"the state of the closure {self._name} cannot be saved, since {error}: "
                    "have get_state return arrays"
                )
            return {}

    def set(self, arrays: Mapping[str, Array]) -> None:
        self._owner.set_state(decode(arrays))


def encode(state: object) -> dict[str, Array]:
    if not isinstance(state, Mapping) or not all(isinstance(name, str) for name in state):
        raise InputError(f"it is a {type(state).__name__}, and not a dict of arrays with names")
    return dict(_encoded(name, as_array(value, name)) for name, value in state.items())


def decode(arrays: Mapping[str, Array]) -> dict[str, NDArray[Any]]:
    return dict(_decoded(name, array) for name, array in arrays.items())


def _fits(dtype: np.dtype[Any]) -> bool:
    """Whether f64 holds every value of this type."""
    return dtype.kind in "fiub" and (dtype.itemsize < 8 or dtype == np.float64)


def _encoded(name: str, array: NDArray[Any]) -> tuple[str, Array]:
    dtype = array.dtype.newbyteorder("=")
    if dtype.kind not in "fiubcU":
        raise InputError(f"its {name} holds {dtype}, and not numbers or text")
    if array.ndim > MOST_AXES:
        raise InputError(f"its {name} has over {MOST_AXES} axes")
    values = np.asarray(array, dtype)
    if dtype != np.float64 or TYPE_MARK in name:
        name += f"{TYPE_MARK}{dtype.str[1:]}"
    # Any other type is cut into words of 32 bits, along a last axis.
    words = values if _fits(dtype) else np.ascontiguousarray(values[..., None]).view(np.uint32)
    return name, np.require(words, np.float64, "A")


def _decoded(name: str, array: Array) -> tuple[str, NDArray[Any]]:
    if TYPE_MARK not in name:
        return name, array
    name, _, code = name.rpartition(TYPE_MARK)
    try:
        dtype = np.dtype(code)
        return name, array.astype(dtype) if _fits(dtype) else array.astype("u4").view(dtype)[..., 0]
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"the saved {name} is damaged ({error}): use an earlier checkpoint"
        ) from None
