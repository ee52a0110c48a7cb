"""What the rollouts of PyTorch and JAX share."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import Array, Flow, lazy
from eddykit.errors import InputError
from eddykit.fields import Field

# The keywords that a gradient reaches, besides the start and the closure's parameters.
DIFFERENTIABLE = ["cs", "variance"]
GRID_AXES = (-3, -2, -1)


class FrameworkFlow(Flow):
    """A flow whose arrays are a framework's own. `fft` is that framework's module of transforms."""

    fft: Any
    convert: Callable[[Array], Any]

    @classmethod
    def like(
        cls, flow: Flow, fetch: Callable[[str], Any], fft: Any, convert: Callable[[Array], Any]
    ) -> Flow:
        own = cls(
            flow.time,
            flow.nu,
            flow.delta,
            flow.box,
            flow.step,
            flow.stage,
            flow.dt,
            fetch,
            flow._filter,
        )
        own.fft, own.convert = fft, convert
        return own

    @lazy
    def velocity(self) -> Any:
        return self._fetch("velocity")

    def test_filter(self, array: Any) -> Any:
        kept = self.convert(_kept_modes(replace(self._filter, threads=0)))
        return self.fft.irfftn(
            self.fft.rfftn(array, None, GRID_AXES) * kept, self._filter.grid, GRID_AXES
        )


@lru_cache(maxsize=2)
def _kept_modes(test_filter: TestFilter) -> Array:
    """One for each mode that the filter keeps, from its response to a single point."""
    if test_filter.name != "sharp":
        raise InputError(f"the {test_filter.name} test filter has no adjoint: use the sharp one")
    point = np.zeros(test_filter.grid)
    point[0, 0, 0] = 1
    return np.fft.rfftn(test_filter.apply(point)).real.round()


def defaults(start: Any, flags: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords, with the start's precision, and what a `Field` would lose in a framework."""
    own: dict[str, Any] = {
        "precision": "f64" if str(getattr(start, "dtype", "float64")).endswith("float64") else "f32"
    }
    if isinstance(start, Field):
        own |= {"t0": start.time, "box": start.box} | ({} if flags.get("re") else {"nu": start.nu})
    return own | {name: value for name, value in flags.items() if value is not None}


def refuse_gradient(name: str) -> InputError:
    return InputError(
        f"no gradient reaches {name}=: give a constant, or make it a part of the closure"
    )
