"""Warnings about an array that is on its way to a tool or to a file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import warn
from eddykit.fields import USUAL_BOX, Field, asymmetric_pair


def warn_if_box_is_lost(array: NDArray[Any], role: str) -> None:
    if isinstance(array, Field) and array.box is None and array._had not in (None, USUAL_BOX):
        warn(
            f"{role} comes from a field in the box {array._had}, but was cut, reshaped or mixed "
            "with another, so its box is taken as (2π)³: set it with eddykit.Field(values, box=...)"
        )


def is_full_tensor(array: NDArray[Any]) -> bool:
    """Whether it is a symmetric 3×3 tensor, which three vectors never are by chance."""
    is_square = array.ndim == 5 and array.shape[:2] == (3, 3) and array.dtype.kind in "fiu"
    return is_square and bool(np.any(array)) and not asymmetric_pair(array)


def warn_if_full_tensor(array: NDArray[Any], role: str) -> None:
    if is_full_tensor(array):
        warn(
            f"{role} looks like a symmetric tensor, but its shape is taken for three vectors: "
            "give the tensor's six components, t[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]"
        )
