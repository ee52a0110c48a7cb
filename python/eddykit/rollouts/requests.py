"""The arguments of a rollout, sorted into the framework's variables and the run's constants."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from eddykit.arrays import as_array, is_array
from eddykit.closures.functions import Functions, Kinds, listed
from eddykit.errors import InputError
from eddykit.field_checks import require_box
from eddykit.fields import OTHER_BOXES, Field
from eddykit.gradients import check_layout


class Request:
    """A `variance=` that is a variable becomes the last of the `closures`."""

    def __init__(
        self,
        start: Any,
        closure: Any,
        kind: Kinds,
        flags: Mapping[str, Any],
        is_variable: Callable[[Any], bool],
    ) -> None:
        if not is_array(start):
            raise InputError("a rollout starts from an array: read a file with eddykit.load")
        # The names and coordinates of xarray give the order of the axes, and the box.
        if hasattr(start, "dims") or isinstance(start, np.ndarray):
            start = as_array(start, "the start")
            start = start.astype(start.dtype.newbyteorder("="), copy=False)
        self.start = start
        check_layout("start", start, [(3,)])
        given = {name: value for name, value in flags.items() if value is not None}
        if "box" not in given:
            _require_box(start)
        self.flags = _defaults(start, given) | given
        self.closures, kinds = listed(closure), listed(kind)
        self.cs = self.flags.pop("cs") if is_variable(given.get("cs")) else None
        if np.prod(getattr(self.cs, "shape", ())) != 1:
            raise InputError("cs= must be one number: for a field of them, write a closure")
        check_layout("variance", variance := given.get("variance"), [(), (6,), (3, 3)])
        # The framework gives each its pullback.
        self.described = [(*it[:3], True) for it in Functions(self.closures, kinds).described]
        if is_variable(variance):
            del self.flags["variance"]
            self.closures.append(lambda *_: variance)
            self.described.append(("variance=", "variance", False, True))
            if len(every := listed(given.get("closure_every"))) > 1:
                self.flags["closure_every"] = [*every, "step"]
        for name, value in self.flags.items():
            if any(map(is_variable, listed([*value.values()] if type(value) is dict else value))):
                raise InputError(
                    f"no gradient reaches {name}=: give a constant, or make it part of the closure"
                )


def _require_box(start: Any) -> None:
    """Only a `Field` has a box. Any other start is in (2π)³, unless that is in doubt."""
    require_box(start, "the start")
    if getattr(start, "box", None) is None and tuple(start.shape[1:]) in OTHER_BOXES:
        raise InputError(
            "the start is a plain array, which has no box, and this program has had its grid in "
            "another box than (2π)³: say which it is with box=, such as box=2 * math.pi"
        )


def _defaults(start: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """The start's precision, and what a `Field` would lose in a framework."""
    own: dict[str, Any] = {"precision": "f64" if str(start.dtype).endswith("float64") else "f32"}
    if isinstance(start, Field):
        own |= {"t0": start.time, "box": start.box} | ({} if "re" in given else {"nu": start.nu})
        own |= {"walls": True} if start.walls else {}
    return own
