"""A flow that holds a framework's arrays, and a framework's closure that takes NumPy's."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from eddykit.closures.asking import CLOCK
from eddykit.closures.copies import name_of, owner_of
from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import Array, Flow, lazy
from eddykit.errors import InputError
from eddykit.rollouts.stages import Stages

GRID_AXES = (-3, -2, -1)


class FrameworkFlow(Flow):
    """`fft` is the framework's module of transforms, and `convert` makes one of its arrays."""

    def __init__(
        self,
        run: Flow | Stages,
        clock: Mapping[str, Any],
        fetch: Callable[[str], Any],
        fft: Any,
        convert: Callable[[Array], Any],
    ) -> None:
        super().__init__(
            **{name: clock[name] for name in CLOCK},
            **{name: getattr(run, name) for name in ["nu", "delta", "box"]},
            _fetch=fetch,
            _filter=run._filter,
        )
        self._fft, self._own, self._time = fft, convert, vars(self).pop("time")
        if (distance := self.wall_distance) is not None:
            dx, dy, dz = self.spacing
            own = {"delta": convert(self.delta), "wall_distance": convert(distance)}
            vars(self).update(own, spacing=(dx, convert(dy), dz))

    @lazy
    def time(self) -> Any:
        """It is among the instance's variables only once a closure has read it."""
        return self._time

    @lazy
    def velocity(self) -> Any:
        return self._fetch("velocity")

    def _convert(self, array: Any) -> Any:
        return self._own(array)

    def test_filter(self, array: Any) -> Any:
        kept = self._convert(_kept_modes(replace(self._filter, threads=0)))
        modes = self._fft.rfftn(array, None, GRID_AXES)
        return self._fft.irfftn(modes * kept, self._filter.grid, GRID_AXES)


@lru_cache(maxsize=2)
def _kept_modes(test_filter: TestFilter) -> Array:
    """One for each mode that the filter keeps, from its response to a single point."""
    if test_filter.name != "sharp":
        raise InputError(f"the {test_filter.name} test filter has no adjoint: use the sharp one")
    point = np.zeros(test_filter.grid)
    point[0, 0, 0] = 1
    return np.fft.rfftn(test_filter.apply(point)).real.round()


class Converted:
    """What `as_closure` returns. It has the name and the memory of the closure within."""

    def __init__(self, closure: Callable[..., Any], dtype: Any) -> None:
        self.closure, self.dtype, self.__name__ = closure, dtype, name_of(closure)

    def __getattr__(self, name: str) -> Any:
        if name not in ["get_state", "set_state"]:
            raise AttributeError(name)
        return getattr(owner_of(self.closure), name)
