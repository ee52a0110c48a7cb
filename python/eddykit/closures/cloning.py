"""Copying closures with their variables. Only a bench imports this, and so cloudpickle."""

import copy
import gc
import io
import pickle
import sys
from abc import ABCMeta
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from eddykit.closures.variables import CONSTANTS, PROTOCOL, globals_of, is_marker, is_own, reached

# Finding this out searches all of Python's memory.
_registered = WeakKeyDictionary[type, bool]()


def cloned(originals: Sequence[Any]) -> tuple[list[Any], dict[int, str]]:
    """The copies, and for each that still shares a part with its original, the cause."""
    ready, failures = dict[int, Any](), dict[int, str]()
    # The first pass finds what is not to be pickled, so that the second knows it wherever it is.
    for _ in range(2):
        stream = io.BytesIO()
        pickler = _Pickler(stream, ready)
        for index, original in enumerate(originals):
            try:
                pickler.dump(original)
            except Exception as error:  # An object may refuse in any way.
                return list(originals), {index: str(error)}
            if pickler.failures:
                failures.setdefault(index, pickler.failures[0])
                pickler.failures.clear()
    stream.seek(0)
    unpickler, copies = _Unpickler(stream, ready), list[Any]()
    try:
        while len(copies) < len(originals):
            copies.append(unpickler.load())
    except Exception as error:
        return list(originals), {len(copies): str(error)}
    return copies, failures


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """`ready` has, by identity, what is shared or was copied in another way, as `deepcopy` does."""

    def __init__(self, stream: io.BytesIO, ready: dict[int, Any]) -> None:
        super().__init__(stream, PROTOCOL)
        self._ready, self.failures = ready, list[str]()

    def persistent_id(self, value: Any) -> int | None:
        return id(value) if id(value) in self._ready else None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type) and _is_copied(value):
            make, arguments, *rest = self._by_value(value)
            # Given this identifier, cloudpickle would write into the user's class.
            return make, (*arguments[:-2], None, arguments[-1]), *rest
        if isinstance(value, type | ModuleType) or is_marker(value):
            return self._share(value)
        if type(value) is cached_property:  # In Python 3.11 it holds a lock.
            return cached_property, (value.func,), {"attrname": value.attrname}
        ways = [self._pickled, self._deep_copied]
        errors = []
        for way in reversed(ways) if hasattr(type(value), "__deepcopy__") else ways:
            try:
                return way(value)
            except Exception as error:
                errors.append(str(error))
        self.failures.append(errors[0])
        return self._share(value)

    def _function(self, function: FunctionType) -> Any:
        if not is_own(function.__globals__.get("__name__")):
            # The rest of its library goes on using the originals.
            for value in globals_of(function).values():
                self._keep(value)
        if is_own(function.__module__):
            return self._by_value(function)
        return super().reducer_override(function)

    def _by_value(self, value: Any) -> Any:
        """Of what can be imported, cloudpickle would otherwise keep only the name."""
        module = sys.modules.get(value.__module__)
        with ExitStack() as stack:
            if module and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            return super().reducer_override(value)

    def _pickled(self, value: Any) -> Any:
        reduce = self.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(PROTOCOL)
        return self._share(value) if isinstance(reduced, str) else reduced

    def _deep_copied(self, value: Any) -> Any:
        count = len(self._ready)
        try:
            self._ready[id(value)] = copy.deepcopy(value, self._ready)
        except Exception:
            # A copy that fails leaves half-built objects, which no other part may get.
            while len(self._ready) > count:
                self._ready.popitem()
            raise
        return _same, (value,)

    def _share(self, value: Any) -> Any:
        """What shared code can reach is shared too, or the two would see different variables."""
        self._ready[id(value)] = value
        if isinstance(value, type | ModuleType) or hasattr(value, "__wrapped__"):
            for _, part in reached(value):
                self._keep(part)
        return _same, (value,)

    def _keep(self, value: Any) -> None:
        if type(value) not in CONSTANTS:
            self._ready[id(value)] = value


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, ready: dict[int, Any]) -> None:
        super().__init__(stream)
        self._ready = ready

    def persistent_load(self, identity: int) -> Any:
        return self._ready[identity]


def _same(value: Any) -> Any:
    return value


def _is_copied(kind: type) -> bool:
    """A class that a library has registered, as JAX does its trees, must stay the same class."""
    if not is_own(kind.__module__) or type(kind) not in (type, ABCMeta):
        return False
    if kind not in _registered:
        _registered[kind] = any(type(it) is dict and kind in it for it in gc.get_referrers(kind))
    return not _registered[kind]
