"""What a closure's method `pullback` is given, and what it may return."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eddykit.arrays import as_array
from eddykit.closures.asking import FRONT_AXES
from eddykit.closures.flow import Array
from eddykit.errors import InputError

# For each entry of a 3×3 tensor, its place among the six.
PLACES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])


def like_answer(cotangent: Array, axes: int) -> Array:
    """The tool's cotangent, in the shape of an answer with this many axes."""
    if axes == 0:
        return np.asarray(cotangent.sum())
    if axes == 5:
        # The tool's entries off the diagonal stand for both of their places.
        return cotangent[PLACES] * np.where(np.eye(3), 1, 0.5).reshape(3, 3, 1, 1, 1)
    return cotangent[0] if axes == 3 else cotangent


def flow_gradient(result: Any, grid: tuple[int, ...]) -> list[Array]:
    """The gradients with respect to the velocity and to its gradient. An empty one is zero."""
    names = ["velocity", "gradient", "strain"]
    if not isinstance(result, Mapping) or not set(result) <= set(names):
        raise InputError(f"the closure's pullback must return a dict with some of the keys {names}")
    found = {name: as_array(it, name) for name, it in result.items() if it is not None}
    for name, array in found.items():
        if array.shape != FRONT_AXES[name] + grid or array.dtype.kind not in "fiu":
            raise InputError(
                f"the closure's pullback gave its {name} the shape {array.shape} and the type "
                f"{array.dtype}: give real numbers in the shape {FRONT_AXES[name] + grid}"
            )
    if "strain" in found:
        symmetric = (found["strain"] + found["strain"].swapaxes(0, 1)) / 2
        found["gradient"] = symmetric + found["gradient"] if "gradient" in found else symmetric
    return [np.asarray(found.get(name, []), np.float64) for name in names[:2]]
