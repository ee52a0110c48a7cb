"""`les-step` as a function, and as an iterator over its snapshots."""

import os
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Literal, Self

from numpy.typing import ArrayLike

from eddykit.closures.bridge import Bridge, Closures, Kinds
from eddykit.errors import Error, InputError
from eddykit.fields import Field
from eddykit.files import load_all
from eddykit.outputs import FileName, is_special
from eddykit.process import Invocation
from eddykit.tables import Table, load_table

Start = ArrayLike | FileName | None


@dataclass(frozen=True, eq=False)
class Result:
    """The end of a run. `velocity` knows its time, viscosity and box, so it can start the next."""

    velocity: Field
    history: Table
    scalar: Field | None = None


def run(
    velocity: Start = None,
    *,
    closure: Closures = None,
    kind: Kinds = None,
    progress: bool | None = None,
    **flags: object,
) -> Result:
    """Advances a velocity in time. The keywords are the flags of `les-step`, with `_` for `-`.

        result = eddykit.run(velocity, nu=0.01, t_end=5, model="dyn-smag")

    `velocity` is an array or a path, and is left out with `resume=`. `closure` is a function of a
    `Flow`, and `kind` says what it returns: "viscosity", "stress", "variance" or "force". Both may
    be lists. `progress` shows or hides the bar, which a notebook or a terminal gets by default.
    """
    with Snapshots(_advance(velocity, Bridge(closure, kind), progress, flags)) as running:
        for _ in running:
            raise InputError('snapshots="-" has no reader here: use eddykit.snapshots')
    return running.result


def snapshots(
    velocity: Start = None,
    *,
    every: float | Literal["step"] | None = None,
    at: ArrayLike | None = None,
    closure: Closures = None,
    kind: Kinds = None,
    progress: bool | None = None,
    **flags: object,
) -> "Snapshots":
    """Like `run`, but yields the velocity at an interval `every`, or `at` a list of times.

        for u in eddykit.snapshots(velocity, nu=0.01, t_end=5, every=0.5):
            print(u.time, abs(u).max())

    The run waits for the loop, so the snapshots never pile up. Leaving the loop stops the run.
    """
    if flags.get("snapshots") is not None:
        raise InputError("snapshots= names a folder: give it to eddykit.run instead")
    flags |= {"snapshots": "-", "every": every, "at": at}
    return Snapshots(_advance(velocity, Bridge(closure, kind), progress, flags))


class Snapshots(Iterator[Field]):
    """The velocities of a run, as they come. After the last, `result` is that of the run."""

    def __init__(self, running: Generator[Field, None, Result]) -> None:
        self._running = running
        self._result: Result | None = None

    def __next__(self) -> Field:
        try:
            return next(self._running)
        except StopIteration as end:
            self._result = self._result or end.value
            raise StopIteration from None

    @property
    def result(self) -> Result:
        if self._result is None:
            raise Error("the run has not reached its end: iterate over all its snapshots first")
        return self._result

    def close(self) -> None:
        """Stops the run, if it is still going."""
        self._running.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _advance(
    velocity: Start, bridge: Bridge, progress: bool | None, flags: dict[str, object]
) -> Generator[Field, None, Result]:
    if velocity is None and flags.get("resume") is None:
        raise InputError("there is nothing to start from: give a velocity, or resume=")
    if flags.get("dry_run"):
        raise InputError("a dry run has no result: call eddykit.les_step(..., dry_run=True)")
    with Invocation("les-step") as invocation:
        wanted = ["output", "history"]
        if any(flags.get(name) is not None for name in ["scalar", "scalar_output"]):
            wanted.append("scalar_output")
        files = {name: _file(name, flags.get(name), invocation) for name in wanted}
        inputs = [] if velocity is None else [velocity]
        yield from invocation.execute(inputs, flags | files, bridge, progress)
        return Result(
            _only_field(files["output"]),
            load_table(files["history"]),
            _only_field(files["scalar_output"]) if "scalar_output" in files else None,
        )


def _file(name: str, given: object, invocation: Invocation) -> FileName:
    """Where an output goes, from which it is then read back."""
    if given is None:
        return invocation.folder / name
    if not isinstance(given, str | os.PathLike) or given == "-" or is_special(given):
        raise InputError(f"{name}={given!r} is not a regular file: name one, or leave it out")
    return given


def _only_field(path: FileName) -> Field:
    field, *others = load_all(path, mmap=False)
    if others:
        raise InputError("a run starts from one velocity: give a stream to eddykit.les_step")
    return field
