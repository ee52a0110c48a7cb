"""The closure's side of the shared-memory protocol, which docs/formats.md specifies."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from eddykit import npy
from eddykit.closures import states
from eddykit.closures.asking import Abandoned, shown
from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import Array, Closure, components
from eddykit.closures.memory import SharedBlocks

LEAST_BYTES_TO_SHARE = 4 << 20


class Session:
    """The connection to one start of a --closure-cmd. It owns the two descriptors."""

    def __init__(self, closure: Closure, inputs: int, outputs: int) -> None:
        self._closure = closure
        self._inputs = os.fdopen(inputs, "rb")
        self._outputs = os.fdopen(outputs, "wb", buffering=0)
        self._memory: SharedBlocks | None = None
        self._grid: tuple[int, ...] = ()
        self._state = states.Memory(closure)
        self._copiers = ThreadPoolExecutor()

    def serve_one(self) -> bool:
        """Waits for a request and answers it. Returns False when there are no more."""
        with suppress(Abandoned):
            if self._memory is None:
                self._accept()
            # A request for the state is not what the caller waits for.
            while "kind" not in (request := json.loads(self._read_line())):
                if "get_state" in request:
                    self._give_state()
                else:
                    self._take_state(request["set_state"])
            self._answer(request)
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
            raise Abandoned from error
        if first is None:
            raise Abandoned
        self._grid = first.shape[1:]
        self._memory = SharedBlocks(os.environ["EDDYKIT_SHARED"])
        self._write_line("share state" if states.has_state(self._closure) else "share")

    def _give_state(self) -> None:
        arrays = self._state.get()
        blocks = {name: self._allocate(array.shape) for name, array in arrays.items()}
        for name, (_, shared) in blocks.items():
            shared[...] = arrays[name]
        self._write_line(json.dumps([[name, at, it.shape] for name, (at, it) in blocks.items()]))

    def _take_state(self, shapes: list[tuple[str, list[int]]]) -> None:
        blocks = {name: self._allocate(tuple(shape)) for name, shape in shapes}
        self._write_line(json.dumps([offset for offset, _ in blocks.values()]))
        self._read_line()
        self._state.set({name: shared.copy() for name, (_, shared) in blocks.items()})

    def _answer(self, request: dict[str, Any]) -> None:
        def fetch(name: str, shape: tuple[int, ...]) -> Array:
            offset, values = self._allocate(shape)
            self._write_line(f"{name} {offset}")
            self._read_line()
            return values

        with shown(request, TestFilter.of_run(self._grid, os.environ), fetch) as flow:
            parts = components(self._closure(flow), request["kind"], self._grid)
        offset, shared = self._allocate((len(parts), *self._grid))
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

    def _allocate(self, shape: tuple[int, ...]) -> tuple[int, Array]:
        assert self._memory
        return self._memory.allocate(shape)

    def _read_line(self) -> bytes:
        line = self._inputs.readline()
        if not line:
            raise Abandoned
        return line

    def _write_line(self, line: str) -> None:
        try:
            self._outputs.write(f"{line}\n".encode())
        except BrokenPipeError as error:
            raise Abandoned from error
