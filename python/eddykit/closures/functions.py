"""Serving a tool's calls of the closures in this process."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any

import numpy as np

from eddykit.arrays import as_array, as_bytes
from eddykit.closures import states
from eddykit.closures.asking import Abandoned, shown
from eddykit.closures.copies import Copies, name_of, owner_of
from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import ANSWERS, Array, Closure, Flow, components
from eddykit.closures.memory import Blocks
from eddykit.closures.pullbacks import flow_gradient, like_answer
from eddykit.errors import InputError
from eddykit.extension import native

Closures = Closure | Sequence[Closure] | None
Kinds = str | Sequence[str] | None
Request = Mapping[str, Any]


class Functions:
    """The closures of one call of a tool, which may make many runs. There may be none."""

    def __init__(self, closure: Closures = None, kind: Kinds = None) -> None:
        self._closures, self._kinds = listed(closure), listed(kind)
        if not all(map(callable, self._closures)):
            raise InputError("closure= takes a function: for a built-in closure, give model=")
        if len(self._kinds) != len(self._closures) or any(
            it not in [*ANSWERS] for it in self._kinds
        ):
            raise InputError(
                f"each closure= goes with a kind=, which is never guessed: {', '.join(ANSWERS)}"
            )
        self.described = [
            (name_of(it), kind, states.has_state(it), hasattr(owner_of(it), "pullback"))
            for it, kind in zip(self._closures, self._kinds, strict=True)
        ]
        self._copies: Copies | None = None
        # The closures of the latest run that it has not begun to use.
        self._waiting: dict[int, Closure] = {}
        self._uses: dict[int, Use] = {}

    def copy_for_each_run(self, insist: bool) -> None:
        self._copies = Copies(self._closures, insist)

    def serve(self, job: native.Job, request: Request, state: Mapping[str, Array]) -> None:
        match request["call"]:
            case "begin":
                closure = self._next_closure(request["index"])
                self._uses[request["id"]] = Use(closure, request)
            case "answer":
                use = self._uses[request["id"]]
                try:
                    use.answer(job, request)
                except Exception as error:
                    # To a bench, a closure that was written for a box is one that cannot run there.
                    if not (self._copies and use.is_new_at_wall):
                        raise
                    job.fail(f"raised {type(error).__name__} in a channel: {error}")
                use.is_new_at_wall = False
            case "pullback":
                self._uses[request["id"]].pull_back(job, request, state["cotangent"])
            case "get_state":
                job.give_state(self._uses[request["id"]].memory.get())
            case "set_state":
                self._uses[request["id"]].memory.set(state)
                job.give_state({})
            case "end":
                del self._uses[request["id"]]

    def serve_last(self, job: native.Job, request: Request) -> None:
        """A run that is stopping gets no more answers, but its checkpoint needs the state."""
        if request["call"] == "get_state":
            with suppress(Exception):  # The run then keeps its earlier checkpoint.
                self.serve(job, request, {})

    def _next_closure(self, index: int) -> Closure:
        if index not in self._waiting:
            closures = self._copies.for_next_run() if self._copies else self._closures
            self._waiting = dict(enumerate(closures))
        return self._waiting.pop(index)


class Use:
    """One closure in one run."""

    def __init__(self, closure: Closure, run: Request) -> None:
        self._closure = closure
        self._owner: Any = owner_of(closure)
        self._filter = TestFilter(
            tuple(run["grid"]),
            *(run[key] for key in ["test_filter", "dealias", "degree", "walls", "scheme"]),
        )
        self._blocks = Blocks()
        self.memory = states.Memory(closure)
        self._answer_axes = 0
        self.is_new_at_wall: bool = run["walls"]

    def answer(self, job: native.Job, request: Request) -> None:
        with suppress(Abandoned):
            with self._shown(job, request) as flow:
                answer = self._closure(flow)
            parts = components(answer, request["kind"], self._filter.grid)
            job.answer([as_bytes(np.asarray(part, np.float64)) for part in parts])
            if request["is_backward"]:
                self._answer_axes = as_array(answer, "the closure's answer").ndim

    def pull_back(self, job: native.Job, request: Request, cotangent: Array) -> None:
        with suppress(Abandoned):
            with self._shown(job, request) as flow:
                result = self._owner.pullback(flow, like_answer(cotangent, self._answer_axes))
            job.answer(list(map(as_bytes, flow_gradient(result, self._filter.grid))))

    def _shown(self, job: native.Job, request: Request) -> AbstractContextManager[Flow]:
        def fetch(name: str, shape: tuple[int, ...]) -> Array:
            _, values = self._blocks.allocate(shape)
            if not job.fill(name, as_bytes(values)):
                raise Abandoned
            return values

        return shown(request, self._filter, fetch)


def listed(value: Any) -> list[Any]:
    if value is None:
        return []
    is_many = isinstance(value, Sequence) and not isinstance(value, str) and not callable(value)
    return list(value) if is_many else [value]
