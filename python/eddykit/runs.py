"""`les-step` as a function, and as an iterator over its snapshots."""

import os
import weakref
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from eddykit.arguments import WANTED
from eddykit.closures.functions import Closures, Functions, Kinds
from eddykit.errors import Error, InputError
from eddykit.fields import Field
from eddykit.files import load_all
from eddykit.jobs import STREAM, Job
from eddykit.messages import Messages
from eddykit.outputs import FileName, is_special
from eddykit.tables import Table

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
    """Advances a velocity in time.

        result = eddykit.run(velocity, nu=0.01, t_end=5, model="dyn-smag")

    `velocity` is an array or a path, and is left out with `resume=`.
    """
    if flags.get("snapshots") == STREAM:
        raise InputError('snapshots="-" has no reader here: use eddykit.snapshots')
    job, paths = _start(velocity, Functions(closure, kind), progress, flags)
    job.advance()
    return _result(job, paths)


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
    flags |= {"snapshots": STREAM, "every": every, "at": at}
    return Snapshots(_stream(velocity, Functions(closure, kind), progress, flags))


class Snapshots(Iterator[Field]):
    """The velocities of a run, as they come. After the last, `result` is that of the run."""

    def __init__(self, running: Generator[Field, None, Result]) -> None:
        self._running = running
        self._result: Result | None = None
        # A run that still waits when Python exits must save itself and remove its partial files.
        weakref.finalize(self, close_if_waiting, running)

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


def close_if_waiting(running: Generator[Any, Any, Any]) -> None:
    with suppress(ValueError):  # Another thread is running it.
        running.close()


def _stream(
    velocity: Start, functions: Functions, progress: bool | None, flags: dict[str, object]
) -> Generator[Field, None, Result]:
    job, paths = _start(velocity, functions, progress, flags)
    try:
        while (field := job.advance(STREAM)) is not None:
            yield field
    except BaseException as cause:
        job.stop(cause)
        raise
    return _result(job, paths)


def _start(
    velocity: Start, functions: Functions, progress: bool | None, flags: dict[str, object]
) -> tuple[Job, dict[str, str]]:
    """The job, and the paths of the outputs that make its result."""
    if velocity is None and flags.get("resume") is None:
        raise InputError("there is nothing to start from: give a velocity, or resume=")
    if flags.get("dry_run"):
        raise InputError("a dry run has no result: call eddykit.les_step(..., dry_run=True)")
    wanted = ["output", "history"]
    if any(flags.get(name) is not None for name in ["scalar", "scalar_output", "resume"]):
        wanted.append("scalar_output")
    paths = {name: _path(name, flags.get(name)) for name in wanted}
    if isinstance(folder := flags.get("snapshots"), str | os.PathLike) and folder != STREAM:
        flags["snapshots"] = os.path.join(os.getcwd(), folder)
    inputs = [] if velocity is None else [velocity]
    flags |= {name: WANTED if path == name else path for name, path in paths.items()}
    return Job("les-step", inputs, flags, functions, Messages(progress)), paths


def _path(name: str, given: object) -> str:
    if given is None:
        return name
    if not isinstance(given, str | os.PathLike) or given == STREAM or is_special(given):
        raise InputError(f"{name}={given!r} is not a regular file: name one, or leave it out")
    # A closure, or the loop over the snapshots, may change the working folder.
    return os.path.join(os.getcwd(), given)


def _result(job: Job, paths: dict[str, str]) -> Result:
    def field(name: str) -> Field:
        first, *others = job.fields.get(paths[name]) or load_all(paths[name], mmap=False)
        if others:
            raise InputError("a run starts from one velocity: give a stream to eddykit.les_step")
        return first

    if job.text:
        raise InputError("that prints a text, and runs nothing: give it to eddykit.les_step")
    # A resumed run may or may not carry a scalar.
    place = paths.get("scalar_output", "")
    scalar = field("scalar_output") if place in job.fields or os.path.isabs(place) else None
    return Result(field("output"), job.tables[paths["history"]], scalar)
