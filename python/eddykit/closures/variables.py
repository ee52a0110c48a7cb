"""Everything that a closure can reach, and so may use as its memory."""

import copyreg
import dis
import importlib.util
import sys
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# Libraries whose variables are not watched, since their caches change in any use.
TRUSTED = {"eddykit", "cloudpickle", "numpy", "scipy", "numba", "pandas", "xarray", "h5py"}
TRUSTED |= {"matplotlib", "torch", "jax", "jaxlib", "equinox", "flax", "tensorflow", "sklearn"}
CONSTANTS = (type(None), bool, int, float, complex, str, bytes)
PROTOCOL = 4


def is_own(module: object) -> bool:
    """Whether the module of this name is the user's, and not an installed library."""
    path = getattr(sys.modules.get(str(module)), "__file__", None)
    return not _is_trusted(module) and (module == "__main__" or not _is_installed(path))


def is_marker(value: object) -> bool:
    """Whether a library may know it by its identity, as `dataclasses` does its `MISSING`."""
    home = type(value).__module__
    variables = vars(sys.modules[home]) if _is_trusted(home) and home in sys.modules else {}
    return type(value) is object or any(it is value for it in variables.values())


def globals_of(function: FunctionType) -> dict[str, Any]:
    names = [name for operation, name in _names(function.__code__) if "GLOBAL" in operation]
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def reached(root: object) -> Iterator[tuple[str, Any]]:
    """Each value, with the name of the variable that holds it."""
    waiting, seen = deque([("state", root)]), dict[int, Any]()
    while waiting:
        name, value = waiting.popleft()
        yield name, value
        if type(value) not in CONSTANTS and id(value) not in seen:
            seen[id(value)] = value
            with suppress(Exception):  # An object may refuse to show its parts in any way.
                waiting += [(label or name, part) for label, part in _parts(value)]


def checksums(root: object) -> dict[str, int]:
    """One for each name of a variable."""
    sums = dict[str, int]()
    for name, value in reached(root):
        if type(value) is np.ndarray and not value.dtype.hasobject:
            data = value.tobytes()
        elif isinstance(value, bytes):
            data = value
        else:
            data = repr(value if type(value) in CONSTANTS else type(value)).encode()
        sums[name] = zlib.crc32(data, sums.get(name, 0))
    return sums


def _parts(value: Any) -> Iterable[tuple[str, Any]]:
    """A part that has no name of its own goes by that of the whole."""
    if isinstance(value, FunctionType):
        return _variables(value)
    if isinstance(value, MethodType):
        return [("", value.__self__), ("", value.__func__)]
    if isinstance(value, type):
        # A class of another library matters if it may be a closure.
        is_closure = any("__call__" in vars(it) for it in value.__mro__)
        kinds = [it for it in value.__mro__ if is_closure or is_own(it.__module__)]
        return [part for it in kinds if not _is_trusted(it.__module__) for part in _attributes(it)]
    if isinstance(value, ModuleType):
        return _attributes(value) if is_own(value.__name__) else []
    if isinstance(value, staticmethod | classmethod):
        return [("", value.__func__)]
    if isinstance(value, property):
        return [("", value.fget), ("", value.fset)]
    if type(value) is dict:
        return [("", it) for pair in value.items() for it in pair]
    if type(value) in (list, tuple, set, frozenset):
        return [("", it) for it in value]
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return []
    with suppress(Exception):
        reduced = copyreg.dispatch_table.get(type(value), lambda it: it.__reduce_ex__(PROTOCOL))
        if not isinstance(pieces := reduced(value), str):
            parts = [list(it) if isinstance(it, Iterator) else it for it in pieces[1:]]
            return [("", it) for it in [type(value), *parts]]
    return [("", type(value)), ("", getattr(value, "__wrapped__", None))]


def _attributes(owner: Any) -> list[tuple[str, Any]]:
    # Python keeps its own notes, such as the warnings given, under names with two underscores.
    return [(name, it) for name, it in vars(owner).items() if name[:2] != "__" or callable(it)]


def _variables(function: FunctionType) -> list[tuple[str, Any]]:
    found = [("defaults", function.__defaults__), ("defaults", function.__kwdefaults__)]
    parts: list[tuple[str, Any]] = [*found, *vars(function).items()]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # A variable that has no value yet.
            parts.append((name, cell.cell_contents))
    if _is_trusted(function.__globals__.get("__name__")):
        # A library's wrapper holds the user's function.
        return [(name, it) for name, it in parts if callable(it)]
    parts += globals_of(function).items()
    names = _names(function.__code__)
    parts += [(it, _own_module(it)) for operation, it in names if operation == "IMPORT_NAME"]
    # Of a module, only what the function names is followed. The list grows while it is read.
    modules = set[ModuleType]()
    for _, it in parts:
        if isinstance(it, ModuleType) and not _is_trusted(it.__name__) and it not in modules:
            modules.add(it)
            parts += [(name, vars(it)[name]) for _, name in names if name in vars(it)]
    return [(name, it) for name, it in parts if not isinstance(it, ModuleType)]


def _own_module(name: str) -> ModuleType | None:
    """One that a function imports when it is called. Its variables are needed before that."""
    with suppress(Exception):  # The function may never come to that import.
        spec = None if _is_trusted(name) else importlib.util.find_spec(name.partition(".")[0])
        if spec and not _is_installed(spec.origin):
            return importlib.import_module(name)
    return None


@lru_cache(maxsize=1024)
def _names(code: CodeType) -> list[tuple[str, str]]:
    """Each use of a global or an attribute, in nested functions too."""
    names = [
        (it.opname, it.argval) for it in dis.get_instructions(code) if it.opcode in dis.hasname
    ]
    return names + [
        it for inner in code.co_consts if type(inner) is CodeType for it in _names(inner)
    ]


def _is_trusted(module: object) -> bool:
    package = str(module).partition(".")[0]
    return package in TRUSTED or package in sys.stdlib_module_names


def _is_installed(path: str | None) -> bool:
    return bool({"site-packages", "dist-packages"} & set(PurePath(path or "").parts))
