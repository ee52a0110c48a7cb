"""Closures that start each run afresh, so that no run depends on those before it."""

import inspect
from collections.abc import Sequence
from functools import partial

from eddykit.closures.flow import Closure
from eddykit.closures.variables import checksums
from eddykit.errors import doubt, need


def name_of(closure: object) -> str:
    return getattr(_unwrapped(closure), "__name__", type(_unwrapped(closure)).__name__)


def owner_of(closure: object) -> object:
    """The object that would hold the closure's memory: itself, or that of a method."""
    closure = _unwrapped(closure)
    return closure.__self__ if inspect.ismethod(closure) else closure


class Copies:
    """True copies of the parts of a sum. Parts that share an object share its copy."""

    def __init__(self, closures: Sequence[Closure], insist: bool) -> None:
        self._closures, self._insist = closures, insist
        self._checksums = list(map(checksums, closures))
        self._doubted: set[int] = set()

    def for_next_run(self) -> list[Closure]:
        need("cloudpickle", "a bench of a Python closure")
        from eddykit.closures.cloning import cloned

        # A module stays shared, and so may what an object's own way of copying leaves out.
        for index, before in enumerate(self._checksums):
            now = checksums(self._closures[index])
            if changed := [it for it in before | now if before.get(it) != now.get(it)]:
                cause = f"its copies share `{changed[0]}`, which has changed"
                self._doubt(index, cause, "keep that memory in the closure, and not in a module")
        copies, failures = cloned(self._closures)
        for index, cause in failures.items():
            remedy = "keep that part in an object with a __deepcopy__ method"
            self._doubt(index, cause, remedy)
        return copies

    def _doubt(self, index: int, cause: str, remedy: str) -> None:
        if index not in self._doubted:
            self._doubted.add(index)
            doubt(
                f"the closure {name_of(self._closures[index])} cannot be copied ({cause}), so what "
                f"it remembers of one run may change the scores of the next: {remedy}",
                self._insist,
            )


def _unwrapped(closure: object) -> object:
    return _unwrapped(closure.func) if isinstance(closure, partial) else closure
