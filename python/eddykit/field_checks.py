"""Checks of an array that is on its way to a tool or to a file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.extents import MOVED
from eddykit.fields import TENSOR_ORDER, Field, asymmetric_pair


def require_box(array: NDArray[Any], role: str) -> None:
    """Refuses an array that has lost its box, since the tools would put it in (2π)³."""
    if isinstance(array, Field) and array._place and array.box is None:
        cause, walls = array._place.lost(MOVED)
        raise InputError(
            f"{role} {cause}, so its box is not known: "
            f"set it with eddykit.Field(values, box=...{', walls=...' if walls else ''})"
        )


def packed(array: NDArray[Any]) -> NDArray[Any]:
    """The six components of a symmetric 3×3 tensor, whose shape the tools take for three vectors.

    Any other array is left as it is. Three vectors are never symmetric by chance.
    """
    is_square = array.ndim == 5 and array.shape[:2] == (3, 3) and array.dtype.kind in "fiu"
    if is_square and np.any(array) and not asymmetric_pair(array):
        return array[tuple(zip(*TENSOR_ORDER, strict=True))]
    return array
