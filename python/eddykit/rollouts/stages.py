"""A run as pure functions of an opaque state, each with its pullback, all in NumPy."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eddykit.arrays import as_bytes
from eddykit.channels import cells
from eddykit.closures.asking import FRONT_AXES
from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import Array, components
from eddykit.closures.functions import Functions
from eddykit.closures.pullbacks import flow_gradient, like_answer
from eddykit.errors import InputError, warn
from eddykit.extension import native
from eddykit.extents import agree
from eddykit.fields import LIVE, OTHER_BOXES, USUAL_BOX
from eddykit.gradients import copied
from eddykit.jobs import Job
from eddykit.messages import Messages
from eddykit.rollouts.requests import Request

State = NDArray[np.floating[Any]]
States = Sequence[State]

# A run whose stages take no more than this keeps them all for the way back.
KEPT_BYTES = 64 << 20


class Notes(NamedTuple):
    """What goes from stage to stage beside the states. No gradient depends on it."""

    # Its value, if it is a variable of the framework.
    cs: float | None
    text: str

    @property
    def clock(self) -> dict[str, Any]:
        """The `time`, `step`, `stage` and `dt` of the next stage."""
        return json.loads(self.text)["moment"]


class Stages:
    """The runs that have one grid and one set of keywords. It holds no closure and no variable.

    A stage is given the state at the start of its step, the present one, and one that it carries.
    """

    # Whether a closure reads the time, and the start may be a `Field` that has lost its own.
    assumes_time = False

    def __init__(self, request: Request, start: Any, cs: Any, log: Messages) -> None:
        flags = self.flags = {name: copied(value) for name, value in request.flags.items()}
        self._functions = Functions()
        self._functions.described = request.described
        self.kinds = [kind for _, kind, *_ in request.described]
        self.shape: tuple[int, ...] = start.shape
        self.dtype = np.dtype(np.float64 if flags["precision"] == "f64" else np.float32)
        self.first, self.notes = self.begin(start, cs, log)
        about = json.loads(self._idle[self.notes.cs][0].about)
        self.nu, self.box, grid = about["nu"], tuple(about["box"]), self.shape[1:]
        self.delta = about["filter_width"] * math.cbrt(math.prod(self.box) / math.prod(grid))
        if about["walls"]:
            self.delta = self.delta * np.cbrt(cells(grid[1], grid[1])[1]).reshape(1, -1, 1)
        if not agree(self.box, USUAL_BOX):
            OTHER_BOXES.add(grid)
        self._filter = TestFilter(
            grid, about["test_filter"], about["dealias"], "3", about["walls"], about["scheme"]
        )
        # For each closure, whether it is asked only once a step.
        self.are_frozen: list[bool] = about["are_frozen"]
        self.per_step: int = about["stages"]
        self.steps = int(flags["steps"])
        self.keep = int(flags.get("keep", self.steps))

    @property
    def block(self) -> int | None:
        """How many steps a long run computes again at a time, so that it holds few states."""
        if self.steps * self.per_step * self.first.nbytes <= KEPT_BYTES:
            return None
        return min(self.keep, math.ceil(math.sqrt(self.steps / self.per_step)))

    def check_time(self) -> None:
        """Compiled code may meet a new start, so this is asked again at each of its calls."""
        fields = [it() for it in LIVE.valuerefs()] if self.assumes_time else []
        if any(it is not None and it.shape[-3:] == self.shape[1:] and it.time for it in fields):
            raise InputError(
                "the closure reads flow.time, but a start loses its time in jax.jit, vmap or grad, "
                "and this program has a field on its grid that is not at t = 0: give t0="
            )

    def begin(self, start: Any, cs: Any, log: Messages) -> tuple[State, Notes]:
        """The first state. The pullback of this is to read "start" from a cotangent."""
        self.check_time()
        cs = None if cs is None else float(cs)
        solver = self._solver(start, cs, log)
        state, text = solver.start()
        self._idle = {cs: [solver]}
        return state.view(self.dtype), Notes(cs, text)

    def read(self, notes: Notes, state: State, name: str) -> Array:
        """The velocity, the gradient or the strain, or "start" for the pullback of `begin`."""
        with self._borrowed(notes) as solver:
            values = solver.read(as_bytes(state), name)
        return values.reshape(FRONT_AXES.get(name, (3,)) + self.shape[1:])

    def pull_read(self, notes: Notes, cotangents: Mapping[str, Any], of_state: State) -> None:
        parts = flow_gradient(cotangents, self.shape[1:])
        with self._borrowed(notes) as solver:
            solver.pull_read(_bytes(parts), as_bytes(of_state))

    def advance(self, notes: Notes, answers: Sequence[Any], given: States, new: States) -> Notes:
        """One stage. It stores the present and the carried state anew."""
        with self._borrowed(notes) as solver:
            text = solver.advance(notes.text, self._parts(answers), _bytes(given), _bytes(new))
        after = json.loads(text)
        if after["doubt"] and after["moment"]["step"] == self.steps:
            warn(native.worded("rollout", after["doubt"]))
        return Notes(notes.cs, text)

    def pull_back(
        self, notes: Notes, answers: Sequence[Any], given: States, found: States
    ) -> tuple[list[Array], float]:
        """It is `given` the first two states and the cotangents of the two new ones.

        It stores the cotangents of the three states, and returns those of the answers and of `cs`.
        """
        with self._borrowed(notes) as solver:
            parts = self._parts(answers)
            of_parts, constants = solver.pull_back(notes.text, parts, _bytes(given), _bytes(found))
        axes = map(np.ndim, answers)
        return list(map(like_answer, of_parts, axes)), constants.get("cs", 0.0)

    def _parts(self, answers: Sequence[Any]) -> list[list[NDArray[np.uint8]]]:
        return [
            _bytes([np.asarray(it, np.float64) for it in components(answer, kind, self.shape[1:])])
            for answer, kind in zip(answers, self.kinds, strict=True)
        ]

    def _solver(self, start: Any, cs: float | None, log: Messages) -> native.Stages:
        flags = self.flags if cs is None else self.flags | {"cs": cs}
        job = Job("rollout", [start], flags, self._functions, log)
        job.advance()
        job.stages.threads = int(flags.get("threads", 0))
        return job.stages

    @contextmanager
    def _borrowed(self, notes: Notes) -> Iterator[native.Stages]:
        """A solver for this thread alone. Any will do, since its start plays no part."""
        idle = self._idle.setdefault(notes.cs, [])
        try:
            solver = idle.pop()
        except IndexError:
            solver = self._solver(np.zeros(self.shape), notes.cs, Silence())
        yield solver
        idle.append(solver)


class Silence(Messages):
    def show(self, report: object) -> None:
        pass


def _bytes(arrays: Sequence[NDArray[Any]]) -> list[NDArray[np.uint8]]:
    return list(map(as_bytes, arrays))
