"""Any tool as a function."""

import json
import os
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddykit import npy
from eddykit.arguments import WANTED
from eddykit.closures.flow import Flow
from eddykit.closures.functions import Closures, Functions, Kinds
from eddykit.errors import InputError, ToolError
from eddykit.fields import MIN_POINTS, Field
from eddykit.files import load_all
from eddykit.jobs import STREAM, Job
from eddykit.keywords import flags_of
from eddykit.messages import Messages
from eddykit.outputs import FileName


def call(
    tool: str,
    /,
    *inputs: object,
    closure: Closures = None,
    kind: Kinds = None,
    progress: bool | None = None,
    **flags: object,
) -> Any:
    """Runs a tool by its name, and returns what it makes: a `Field`, a list of them, or a `Table`.

    Inputs are arrays, tables or paths, or lists of them. Keywords are the tool's flags, with `_`
    for `-`. With `output=` the file is kept as well. A tool that has `closure_cmd=` also takes a
    function as `closure`, with its `kind`.
    """
    if flags.get("snapshots") == STREAM:
        raise InputError('snapshots="-" has no reader here: use eddykit.snapshots')
    if closure is not None and "closure_cmd" not in flags_of(tool):
        hint = (
            "use closure_cmd=, with a script that ends in eddykit.serve"
            if tool == "les-ensemble"
            else "leave it out"
        )
        raise ToolError(f"{tool} takes no function as a closure: {hint}", 2)
    output = flags.get("output")
    path = os.fspath(output) if isinstance(output, str | os.PathLike) else None
    if path is None and "output" in flags_of(tool):
        if tool != "les-bench":
            flags["output"] = WANTED
        elif not flags.get("baselines"):
            with tempfile.TemporaryDirectory(prefix="eddykit-") as flags["output"]:
                return call(tool, *inputs, closure=closure, kind=kind, progress=progress, **flags)
    functions = Functions(closure, kind)
    if tool == "les-bench":
        functions.copy_for_each_run(insist=bool(flags.get("insist")))
    job = Job(tool, inputs, flags, functions, Messages(progress))
    job.advance()
    if job.text:
        return json.loads(job.text) if job.text.startswith("{") else job.text
    for place in [STREAM, "output" if path is None else path]:
        if place in job.fields:
            return _one_or_all(job.fields[place])
        if place in job.tables:
            return job.tables[place]
    return _one_or_all(list(load_all(path))) if path and _holds_fields(Path(path)) else None


def _one_or_all(fields: list[Field]) -> Field | list[Field]:
    return fields[0] if len(fields) == 1 else fields


def _holds_fields(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(npy.MAGIC)) == npy.MAGIC


def looks_like_channel(components: Iterable[NDArray[Any]], axis: int) -> bool:
    """Whether the tools see walls across this axis, in a sample of a velocity's lines along it."""

    def lines(component: NDArray[Any]) -> NDArray[Any]:
        # Without the last planes, no end point can seem to repeat.
        whole = np.moveaxis(component, axis, 1)[:-1, :, :-1]
        return np.array(whole[:: 1 + len(whole) // 32, :, :: 1 + whole.shape[2] // 32], float)

    sample = np.array(list(map(lines, components)))
    try:
        # This tool takes a field that is divergent or not periodic, and refuses little else.
        call("field-diff", sample, sample, components="first")
    except ToolError:
        return min(sample.shape[1:]) >= MIN_POINTS and bool(np.isfinite(sample).all())
    return False


def flow(
    velocity: ArrayLike | FileName,
    *,
    scheme: Literal["spectral", "staggered"] = "spectral",
    **flags: Any,
) -> Flow:
    """A stored velocity as a closure would see it in a run: cut to the kept modes and projected.

    Use it to try a closure, or to gather gradients to learn from. With the staggered `scheme`, the
    gradient is that scheme's own.
    """
    seen: list[Flow] = []

    def keep(flow: Flow) -> float:
        seen.append(flow.detached())
        # No step is taken. But a run whose closure does nothing is warned of as a coarse DNS.
        return 1.0

    ask = partial(call, closure=keep, kind="viscosity", **flags)
    if scheme == "spectral":
        ask("field-export", velocity, quantity="dissipation", output=None)
    else:
        # Only a run has another scheme.
        ask("les-step", velocity, scheme=scheme, steps=0)
    if len(seen) > 1:
        raise InputError("eddykit.flow takes one velocity: call it for each field of a stream")
    return seen[0]
