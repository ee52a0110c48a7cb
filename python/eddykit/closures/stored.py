"""The flow of a velocity that is not in a run."""

from typing import Any, Unpack

from numpy.typing import ArrayLike

from eddykit.api import FlowFlags
from eddykit.calls import call
from eddykit.closures.flow import Flow
from eddykit.errors import InputError
from eddykit.helps import with_help
from eddykit.outputs import FileName


@with_help("field-export")
def flow(velocity: ArrayLike | FileName, **flags: Unpack[FlowFlags]) -> Flow:
    """A stored velocity as a closure would see it in a run: cut to the kept modes and projected.

    Use it to try a closure, or to gather gradients to learn from.
    """
    seen: list[Flow] = []

    def keep(flow: Flow) -> float:
        seen.append(flow.detached())
        return 0.0

    given: dict[str, Any] = {**flags, "quantity": "dissipation", "output": None}
    call("field-export", velocity, closure=keep, kind="viscosity", **given)
    if len(seen) > 1:
        raise InputError("eddykit.flow takes one velocity: call it for each field of a stream")
    return seen[0]
