"""The closure's side of the shared-memory protocol, which docs/formats.md specifies."""

import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from numpy.typing import NDArray

from eddykit import npy
from eddykit.closures import states
from eddykit.closures.asking import Abandoned, shown
from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import Array, Closure, components
from eddykit.closures.memory import SharedBlocks

LEAST_BYTES_TO_SHARE = 4 << 20


def serve_shared(closure: Closure, inputs: int, outputs: int) -> None:
    """Serves until the run ends, and then closes the two descriptors."""
    with open(inputs, "rb") as source, open(outputs, "wb", 0) as target, suppress(Abandoned):
        test_filter = TestFilter.of_run(_read_grid(source))
        with open(os.environ["EDDYKIT_SHARED"], "r+b", 0) as file:
            Session(closure, source, target, SharedBlocks(file), test_filter).serve()


def _read_grid(source: IO[bytes]) -> tuple[int, ...]:
    """The first velocity comes as plain .npy, and only tells the grid."""
    with suppress(ValueError):  # The run ended while it was writing.
        if (first := npy.read_array(source, "the closure's input")) is not None:
            return first.shape[1:]
    raise Abandoned


class Session:
    """The connection to one start of a --closure-cmd."""

    def __init__(
        self,
        closure: Closure,
        inputs: IO[bytes],
        outputs: IO[bytes],
        blocks: SharedBlocks,
        test_filter: TestFilter,
    ) -> None:
        self._closure, self._inputs, self._outputs = closure, inputs, outputs
        self._allocate, self._filter = blocks.allocate, test_filter
        self._state = states.Memory(closure)
        self._copiers = ThreadPoolExecutor()

    def serve(self) -> None:
        """Answers each request. It raises `Abandoned` when there are no more."""
        self._write_line("share state" if states.has_state(self._closure) else "share")
        with self._copiers:
            while True:
                request = json.loads(self._read_line())
                if "get_state" in request:
                    self._give_state()
                elif "set_state" in request:
                    self._take_state(request["set_state"])
                else:
                    self._answer(request)
                    sys.stdout.flush()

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

        with shown(request, self._filter, fetch) as flow:
            parts = components(self._closure(flow), request["kind"], self._filter.grid)
        offset, shared = self._allocate((len(parts), *self._filter.grid))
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
