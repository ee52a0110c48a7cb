"""`les-adjoint` as a run and its pullback."""

import weakref
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddykit.arguments import LATER, WANTED
from eddykit.arrays import as_array, is_array
from eddykit.closures.functions import Closures, Functions, Kinds
from eddykit.closures.pullbacks import like_answer
from eddykit.errors import InputError
from eddykit.fields import Field
from eddykit.jobs import Job
from eddykit.messages import Messages
from eddykit.outputs import FileName
from eddykit.runs import close_if_waiting
from eddykit.tables import Table


@dataclass(frozen=True, eq=False)
class Gradient:
    """The gradient of `Σ cotangent·states`, with respect to each thing that the run was given."""

    start: Field
    # By the names of the built-in closure's constants.
    constants: dict[str, float]
    # It has the shape of `variance=`.
    variance: Field | None


# A run that is repeated may differ by this part of its velocity, as round-off makes it.
REPEATABLE = 1e-4

Pullback = Callable[[ArrayLike], Gradient]


def vjp(
    start: ArrayLike | FileName,
    *,
    closure: Closures = None,
    kind: Kinds = None,
    **flags: Any,
) -> tuple[Field, Pullback]:
    """Runs from `start` with a fixed step, and returns the states and their pullback.

        states, pullback = eddykit.vjp(start, dt=0.02, steps=20, keep=5, model="smagorinsky")
        gradient = pullback(cotangent)

    `states` has the velocity after every `keep` steps, along a new first axis. `pullback` takes an
    array of that shape, and returns the `Gradient` of `Σ cotangent·states`. The run is held until
    then, and a second call repeats it. A closure needs a method `pullback` of its own.
    """
    # The caller may go on to change its arrays, as an optimiser does.
    start, flags = copied(start), {name: copied(value) for name, value in flags.items()}

    check_layout("start", start, [(3,)])
    check_layout("variance", flags.get("variance"), [(), (6,), (3, 3)])

    def begin() -> tuple[Field, Generator[Any, Any, None]]:
        running = _there_and_back(start, Functions(closure, kind), flags)
        return next(running), running

    states, first = begin()
    waiting, shape, last = [first], states.shape, np.array(states[-1])

    def pullback(cotangent: ArrayLike) -> Gradient:
        values = np.asarray(as_array(cotangent, "the cotangent"))
        if values.shape != shape:
            raise InputError(
                f"the cotangent has the shape {values.shape}: give that of the states, {shape}"
            )
        if waiting:
            return waiting.pop().send(values)
        again, running = begin()
        if abs(again[-1] - last).max() > REPEATABLE * abs(last).max():
            raise InputError(
                "the run was repeated for this gradient, and differs: "
                "leave its files and its closure's parameters as they were"
            )
        return running.send(values)

    weakref.finalize(pullback, close_if_waiting, first)
    return states, pullback


def check_layout(role: str, array: Any, fronts: list[tuple[int, ...]]) -> None:
    """The gradient has its components first, and must have the shape of what it belongs to."""
    if is_array(array) and (
        array.ndim < 3 or array.shape[:-3] not in fronts or array.shape[-1] == 3
    ):
        shapes = " or ".join(f"({', '.join([*map(str, front), 'nx, ny, nz'])})" for front in fronts)
        raise InputError(f"the {role} has the shape {array.shape}: for a gradient, give {shapes}")


def copied(value: Any) -> Any:
    return as_array(value, "an argument").copy() if is_array(value) else value


def _there_and_back(
    start: object, functions: Functions, flags: dict[str, Any]
) -> Generator[Any, NDArray[Any], None]:
    """Yields the states, is sent their cotangent, and yields the gradient."""
    wanted = ["output", "states"]
    wanted += ["variance_gradient"] * (flags.get("variance") is not None)
    wanted += ["constants_gradient"] * (flags.get("model") not in [None, "none"])
    outputs = dict.fromkeys(wanted, WANTED)
    job = Job("les-adjoint", [start], flags | outputs | {"cotangent": LATER}, functions, Messages())
    try:
        job.later = yield job.advance("states")
    except BaseException as cause:
        job.stop(cause)
        raise
    job.advance()
    table = job.tables.get("constants_gradient", Table())
    (variance,) = job.fields.get("variance_gradient", [None])
    if variance is not None and np.ndim(flags["variance"]) == 5:
        variance = Field(like_answer(variance, 5))
    yield Gradient(
        job.fields["output"][0], {name: float(it[0]) for name, it in table.items()}, variance
    )
