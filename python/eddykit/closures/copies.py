"""Closures that start each run afresh, so that no run depends on those before it."""

import copy
import inspect
import pickle
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from eddykit.closures.flow import Closure
from eddykit.errors import doubt


def name_of(closure: object) -> str:
    return getattr(_unwrapped(closure), "__name__", type(_unwrapped(closure)).__name__)


def owner_of(closure: object) -> object:
    """The object that would hold the closure's memory: itself, or that of a method."""
    closure = _unwrapped(closure)
    return closure.__self__ if inspect.ismethod(closure) else closure


class Copies:
    """Deep copies of the parts of a sum. Parts that share an object share its copy."""

    def __init__(self, closures: Sequence[Closure], insist: bool) -> None:
        self._closures, self._insist = closures, insist
        self._captured = list(map(_captured, closures))
        self._doubted: set[int] = set()

    def for_next_run(self) -> list[Closure]:
        copies, copied = list(self._closures), dict[int, Any]()
        for index, closure in enumerate(self._closures):
            # A copy that fails leaves half-built objects, which no other part may get.
            attempt = dict(copied)
            try:
                copies[index], copied = copy.deepcopy(closure, attempt), attempt
            except Exception as error:  # An object may refuse in any way.
                self._doubt(index, str(error), "give it a __deepcopy__ method")
            for name, checksum in _captured(closure).items():
                if checksum != self._captured[index].get(name):
                    cause = f"it is a function, and its `{name}` has changed"
                    self._doubt(index, cause, "keep its memory in an object with a __call__ method")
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


def _captured(closure: Closure) -> dict[str, int]:
    """Checksums of the variables that a function keeps, since a deep copy shares them all."""
    function, checksums = _unwrapped(closure), dict[str, int]()
    if inspect.isfunction(function):
        variables = {"defaults": (function.__defaults__, function.__kwdefaults__), **vars(function)}
        with suppress(ValueError):  # A variable that has no value yet.
            outer = inspect.getclosurevars(function)
            variables |= {**outer.globals, **outer.nonlocals}
        for name, value in variables.items():
            with suppress(Exception):  # Modules and much else cannot be pickled.
                checksums[name] = zlib.crc32(pickle.dumps(value))
    return checksums
