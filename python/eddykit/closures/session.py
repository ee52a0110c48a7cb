"""The closure's side of the shared-memory protocol, which docs/python.md specifies."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from eddykit import npy
from eddykit.closures.flow import Array, Closure, Flow, components
from eddykit.closures.memory import SharedMemory
from eddykit.errors import Error
from eddykit.fields import as_box

FRONT_AXES = {"velocity": (3,), "gradient": (3, 3), "strain": (3, 3)}
LEAST_BYTES_TO_SHARE = 4 << 20


class ToolLeft(Error):
    """The tool has closed its pipes, and gives its own reason if there is one."""


class Session:
    """The conversation with one start of a --closure-cmd. It owns the two descriptors."""

    def __init__(self, closure: Closure, questions: int, answers: int, shared_file: str) -> None:
        self._closure = closure
        self._questions = os.fdopen(questions, "rb")
        self._answers = os.fdopen(answers, "wb", buffering=0)
        self._shared_file = shared_file
        self._memory: SharedMemory | None = None
        self._grid: tuple[int, ...] = ()
        self._open_question: object = None
        self._copiers = ThreadPoolExecutor()

    def serve_one(self) -> bool:
        """Waits for a question and answers it. Returns False when there are no more."""
        with suppress(ToolLeft):
            if self._memory is None:
                self._accept()
            self._answer(json.loads(self._hear()))
            return True
        return False

    def close(self) -> None:
        self._questions.close()
        self._answers.close()
        self._copiers.shutdown()
        if self._memory:
            self._memory.close()

    def _accept(self) -> None:
        """The first velocity comes as plain .npy, and only tells the grid."""
        try:
            first = npy.read_array(self._questions, "the closure's input")
        except ValueError as error:
            raise ToolLeft from error
        if first is None:
            raise ToolLeft
        self._grid, self._memory = first.shape[1:], SharedMemory(self._shared_file)
        self._say("share")

    def _answer(self, question: dict[str, Any]) -> None:
        def fetch(name: str) -> Array:
            if self._open_question is not question:
                raise Error(
                    f"flow.{name} is gone, since the run has moved on: "
                    "read it inside the closure, or keep flow.detached()"
                )
            offset, values = self._lend(FRONT_AXES[name])
            self._say(f"{name} {offset}")
            self._hear()
            return values

        clock, box = question["clock"], as_box(question["box"])
        time, step, stage = clock["time"], clock["step"], clock["stage"]
        self._open_question = question
        try:
            answer = self._closure(
                Flow(time, question["nu"], question["delta"], box, step, stage, fetch)
            )
        finally:
            self._open_question = None
        parts = components(answer, question["kind"], self._grid)
        offset, shared = self._lend((len(parts),))
        self._copy(parts, shared, question["threads"])
        self._say(f"answer {offset} {len(parts)}")

    def _copy(self, parts: list[NDArray[Any]], shared: Array, threads: int) -> None:
        """The tool's threads are idle meanwhile, so as many share out a large tensor."""

        def copy_share(first: int) -> None:
            for index in range(first, len(parts), shares):
                shared[index] = parts[index]

        shares = min(threads, len(parts)) if shared.nbytes >= LEAST_BYTES_TO_SHARE else 1
        others = [self._copiers.submit(copy_share, first) for first in range(1, shares)]
        copy_share(0)
        for other in others:
            other.result()

    def _lend(self, front_axes: tuple[int, ...]) -> tuple[int, Array]:
        assert self._memory
        return self._memory.lend(front_axes + self._grid)

    def _hear(self) -> bytes:
        line = self._questions.readline()
        if not line:
            raise ToolLeft
        return line

    def _say(self, line: str) -> None:
        try:
            self._answers.write(f"{line}\n".encode())
        except BrokenPipeError as error:
            raise ToolLeft from error
