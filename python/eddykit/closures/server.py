"""A function as a --closure-cmd."""

import json
import os
import sys
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eddykit import calls, npy
from eddykit.closures.asking import CLOCK
from eddykit.closures.filters import TestFilter
from eddykit.closures.flow import Array, Closure, Flow, components
from eddykit.closures.session import serve_shared
from eddykit.errors import InputError


def serve(closure: Closure) -> None:
    """Answers the tool that started this script with `closure(flow)`, until its run ends.

        les-step u.npy --closure-cmd 'python3 mine.py' --closure-kind viscosity --steps 5 -o v.npy

    From here on, whatever the script prints goes to standard error.
    """
    if os.isatty(0):
        raise InputError("serve waits for a tool: run this script as its --closure-cmd")
    inputs, outputs = os.dup(0), os.dup(1)
    os.dup2(2, 1)
    sys.stdout.flush()
    if os.access(os.environ.get("EDDYKIT_SHARED", ""), os.W_OK):
        serve_shared(closure, inputs, outputs)
    else:
        with suppress(BrokenPipeError):
            _serve_plainly(closure, inputs, outputs)


def _serve_plainly(closure: Closure, inputs: int, outputs: int) -> None:
    """Serves without shared memory, as across containers and on a Mac."""
    # A closure knows the flows of one run by this object.
    filter_of = cache(TestFilter.of_run)
    with open(inputs, "rb") as source, open(outputs, "wb") as target:
        while (velocity := npy.read_array(source, "the closure's input")) is not None:
            grid = velocity.shape[1:]
            flow = _flow_of(velocity)
            flow._filter = flow._run = filter_of(grid)
            with suppress(KeyError, FileNotFoundError):
                clock = json.loads(Path(os.environ["EDDYKIT_CLOCK"]).read_bytes())
                flow = replace(flow, **{key: clock[key] for key in CLOCK})
            parts = components(closure(flow), None, grid)
            shape = grid if len(parts) == 1 else (len(parts), *grid)
            npy.write_array(target, shape, np.dtype("<f8"), parts)


def _flow_of(velocity: Array) -> Flow:
    """With the settings of the run, as far as the environment gives them."""
    names = ["nu", "box", "dealias", "filter_width"]
    flags: dict[str, Any] = {name: os.environ.get(f"EDDYKIT_{name.upper()}") for name in names}
    flags |= {"keep_endpoint": True, "insist": True}
    if os.environ.get("EDDYKIT_WALLS") == "1":
        flags |= {"walls": True, "filter_width": os.environ["EDDYKIT_LOCAL_WIDTH"]}
    if os.environ.get("EDDYKIT_SCHEME") == "staggered":
        flags["scheme"] = "staggered"
    return calls.flow(velocity, **flags)
