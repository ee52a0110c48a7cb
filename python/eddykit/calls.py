"""Any tool as a function."""

import json
import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from eddykit import executables, npy
from eddykit.closures.bridge import Bridge, Closures, Kinds
from eddykit.closures.flow import Flow
from eddykit.errors import InputError
from eddykit.files import load_all
from eddykit.outputs import FileName
from eddykit.process import Invocation
from eddykit.tables import parse_table


def call(
    tool: str,
    /,
    *inputs: object,
    closure: Closures = None,
    kind: Kinds = None,
    progress: bool | None = None,
    **flags: object,
) -> Any:
    """Runs a tool, and returns what it wrote: a `Field`, a list of several, or a `Table`.

    Inputs are arrays, tables or paths, or lists of them. Keywords are the tool's flags, with `_`
    for `-`. With `output=` the file is kept as well. A tool that has `--closure-cmd` also takes a
    function as `closure`, with its `kind`.
    """
    with Invocation(tool) as invocation:
        kept = flags.get("output")
        output = Path(kept) if isinstance(kept, str | os.PathLike) else invocation.folder / "output"
        if "output" in invocation.known_flags:
            flags["output"] = output
        bridge = Bridge(closure, kind, is_copied=tool == "les-bench")
        for _ in invocation.execute(inputs, flags, bridge, progress):
            raise InputError('snapshots="-" has no reader here: use eddykit.snapshots')
        if invocation.printed.stat().st_size:
            return _read(invocation.printed, mmap=False)
        return _read(output, mmap=kept is not None) if output.is_file() else None


def _read(path: Path, mmap: bool) -> Any:
    """Reads a tool's output, whose format is detected from its content."""
    with path.open("rb") as file:
        start = file.read(len(npy.MAGIC))
    if start == npy.MAGIC:
        fields = list(load_all(path, mmap=mmap))
        return fields[0] if len(fields) == 1 else fields
    if start.startswith(b"<"):  # VTK, which is for ParaView.
        return None
    data = path.read_bytes()
    if start.startswith(b"{"):
        return json.loads(data)
    names = data.partition(b"\n")[0].split(b",")
    is_table = len(names) > 1 and not any(b" " in name for name in names)
    return parse_table(data, "the tool's output") if is_table else data.decode()


class Tool:
    """One tool as a function, with the tool's help as its own."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, *inputs: object, **flags: Any) -> Any:
        return call(self._name, *inputs, **flags)

    def __repr__(self) -> str:
        return f"<the tool {self._name}>"

    @property
    def __doc__(self) -> str:  # type: ignore[override]
        return executables.output_of(executables.locate(self._name), "--help")


def flow(velocity: ArrayLike | FileName, **flags: Any) -> Flow:
    """A stored velocity as a closure would see it in a run: cut to the kept modes and projected.

    Use it to try a closure, or to gather gradients to learn from. The keywords are flags of
    `field-export`, such as `nu`, `box` and `dealias`.
    """
    seen: list[Flow] = []

    def keep(flow: Flow) -> float:
        seen.append(flow.detached())
        return 0.0

    flags |= {"quantity": "dissipation", "output": os.devnull}
    call("field-export", velocity, closure=keep, kind="viscosity", **flags)
    if len(seen) > 1:
        raise InputError("eddykit.flow takes one velocity: call it for each field of a stream")
    return seen[0]
