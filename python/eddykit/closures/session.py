"""The closure's side of the shared-memory protocol, which docs/python.md specifies."""

import json
import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from eddykit import npy
from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import Array, Closure, Flow, components
from eddykit.closures.memory import SharedMemory
from eddykit.errors import Error
from eddykit.fields import as_box

FRONT_AXES = {"velocity": (3,), "gradient": (3, 3), "strain": (3, 3)}
LEAST_BYTES_TO_SHARE = 4 << 20


class ToolClosed(Error):
    """The tool has closed its pipes, and gives its own reason if there is one."""


class Session:
    """The connection to one start of a --closure-cmd. It owns the two descriptors."""

    def __init__(
        self, closure: Closure, inputs: int, outputs: int, environment: Mapping[str, str]
    ) -> None:
        """`environment` holds the variables that the tool gave the command."""
        self._closure = closure
        self._inputs = os.fdopen(inputs, "rb")
        self._outputs = os.fdopen(outputs, "wb", buffering=0)
        self._environment = environment
        self._memory: SharedMemory | None = None
        self._grid: tuple[int, ...] = ()
        self._open_request: object = None
        self._copiers = ThreadPoolExecutor()

    def serve_one(self) -> bool:
        """Waits for a request and answers it. Returns False when there are no more."""
        with suppress(ToolClosed):
            if self._memory is None:
                self._accept()
            self._answer(json.loads(self._read_line()))
            return True
        return False

    def close(self) -> None:
        self._inputs.close()
        self._outputs.close()
        self._copiers.shutdown()
        if self._memory:
            self._memory.close()

    def _accept(self) -> None:
        """The first velocity comes as plain .npy, and only tells the grid."""
        try:
            first = npy.read_array(self._inputs, "the closure's input")
        except ValueError as error:
            raise ToolClosed from error
        if first is None:
            raise ToolClosed
        self._grid = first.shape[1:]
        self._memory = SharedMemory(self._environment["EDDYKIT_SHARED"])
        self._write_line("share")

    def _answer(self, request: dict[str, Any]) -> None:
        def fetch(name: str) -> Array:
            if self._open_request is not request:
                raise Error(
                    f"flow.{name} is gone, since the run has moved on: "
                    "read it inside the closure, or keep flow.detached()"
                )
            offset, values = self._allocate(FRONT_AXES[name])
            self._write_line(f"{name} {offset}")
            self._read_line()
            return values

        clock, box = request["clock"], as_box(request["box"])
        time, step, stage, dt = clock["time"], clock["step"], clock["stage"], clock["dt"]
        test_filter = TestFilter.of_run(self._grid, self._environment)
        self._open_request = request
        try:
            answer = self._closure(
                Flow(
                    time, request["nu"], request["delta"], box, step, stage, dt, fetch, test_filter
                )
            )
        finally:
            self._open_request = None
        parts = components(answer, request["kind"], self._grid)
        offset, shared = self._allocate((len(parts),))
        self._copy(parts, shared, request["threads"])
        self._write_line(f"answer {offset} {len(parts)}")

    def _copy(self, parts: list[NDArray[Any]], shared: Array, threads: int) -> None:
        """Copies a large tensor with as many threads as the tool has, since those are idle."""

        def copy_share(first: int) -> None:
            for index in range(first, len(parts), shares):
                shared[index] = parts[index]

        shares = min(threads, len(parts)) if shared.nbytes >= LEAST_BYTES_TO_SHARE else 1
        others = [self._copiers.submit(copy_share, first) for first in range(1, shares)]
        copy_share(0)
        for other in others:
            other.result()

    def _allocate(self, front_axes: tuple[int, ...]) -> tuple[int, Array]:
        assert self._memory
        return self._memory.allocate(front_axes + self._grid)

    def _read_line(self) -> bytes:
        line = self._inputs.readline()
        if not line:
            raise ToolClosed
        return line

    def _write_line(self, line: str) -> None:
        try:
            self._outputs.write(f"{line}\n".encode())
        except BrokenPipeError as error:
            raise ToolClosed from error
