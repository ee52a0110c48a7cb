"""One call of a closure, whether its run is in this process or in another."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import Array, Flow
from eddykit.errors import Error
from eddykit.fields import Box

FRONT_AXES = {"velocity": (3,), "gradient": (3, 3), "strain": (3, 3), "scalar": ()}
CLOCK = ["time", "step", "stage", "dt"]


class Abandoned(Error):
    """The run no longer waits for this answer, and gives its own reason if there is one."""


@contextmanager
def shown(
    request: Mapping[str, Any],
    test_filter: TestFilter,
    fetch: Callable[[str, tuple[int, ...]], Array],
) -> Iterator[Flow]:
    """A request's flow, while its run waits. `fetch` gets an array's name and shape."""
    # A closure may read its arrays from several threads.
    lock, is_open = threading.Lock(), True

    def fetch_in_turn(name: str) -> Array:
        with lock:
            if not is_open:
                raise Error(
                    f"flow.{name} is gone, since the run has moved on: "
                    "read it inside the closure, or keep flow.detached()"
                )
            return fetch(name, FRONT_AXES[name] + test_filter.grid)

    box: Box = tuple(request["box"])
    flow = Flow(
        nu=request["nu"],
        delta=np.reshape(request["deltas"], (1, -1, 1)) if test_filter.walls else request["delta"],
        box=box,
        **{key: request["clock"][key] for key in CLOCK},
        _fetch=fetch_in_turn,
        _filter=replace(test_filter, threads=request["threads"]),
        _has_scalar=request.get("has_scalar", False),
        _run=test_filter,
    )
    try:
        yield flow
    finally:
        with lock:
            is_open = False
