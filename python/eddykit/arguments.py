"""Python's values, as the extension module takes a tool's arguments."""

import difflib
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit import field_checks, npy
from eddykit.arrays import as_array, as_bytes, is_array
from eddykit.errors import InputError, ToolError
from eddykit.extension import native
from eddykit.fields import Field, is_described, kind_of
from eddykit.keywords import flags_of
from eddykit.tables import Table, table_text

# An output that is wanted here and not in a file, and an array that is given once it is asked for.
WANTED, LATER = object(), object()


class Arguments:
    """The `inputs` and the `keywords` of one call. Arrays are lent, and not copied."""

    def __init__(self, tool: str, inputs: Iterable[object], flags: Mapping[str, object]) -> None:
        self._has_box = flags.get("box") is not None
        # The tool itself refuses an order that is none.
        letters = [letter for letter in str(flags.get("axes")).lower() if letter in "xyz"]
        axes = "".join(letters) if sorted(letters) == list("xyz") else "xyz"
        self._order = f"{axes}c" if flags.get("components") == "last" else f"c{axes}"

        given = {key.replace("-", "_"): value for key, value in flags.items() if value is not None}
        # An ensemble passes on the keywords that are not its own.
        known = [*flags_of(tool), *(flags_of("les-step") if tool == "les-ensemble" else [])]
        for key in given.keys() - known:
            similar = difflib.get_close_matches(key, known, 1)
            remedy = f"try {similar[0]}=" if similar else "see `help`"
            raise ToolError(native.worded(tool, f"there is no keyword {key}=: {remedy}"), 2)
        self.inputs = [it for value in inputs for it in self._values("input", value)]
        self.keywords = [
            (key, self._values(key, value))
            for key, value in given.items()
            if value is not False and value is not np.False_
        ]

    def _plain(self, role: str, value: object) -> object:
        return as_array(value, role, order=self._order) if is_array(value) else value

    def _values(self, role: str, value: object) -> list[object]:
        is_one = role == "input" or isinstance(value, Table) or is_array(value)
        if isinstance(value, Mapping) and not is_one:
            return [f"{key}={self._plain(key, entry)}" for key, entry in value.items()]
        items = _items(self._plain(role, value))
        return [self._value(role, self._plain(role, item)) for item in items]

    def _value(self, role: str, value: object) -> object:
        if value is WANTED or value is LATER:
            return None if value is WANTED else ...
        if isinstance(value, Table):
            return None, np.frombuffer(table_text(value), np.uint8)
        if isinstance(value, np.ndarray) and value.ndim > 0:
            return self._array(role, value)
        if isinstance(value, str | os.PathLike):
            return os.fspath(value)
        if isinstance(value, int | float | np.number | np.bool_ | np.ndarray):
            plain = value.item() if isinstance(value, np.generic) else value
            return "False" if plain is False else plain
        remedy = "give an array, a Table, a path, text or a number"
        if callable(value):
            remedy += "; a closure of your own goes in closure=, with its kind="
        elif hasattr(value, "history"):
            remedy += ", such as its .velocity or its .history"
        raise InputError(f"{role} cannot be a {type(value).__name__}: {remedy}")

    def _array(self, role: str, array: NDArray[Any]) -> tuple[str, NDArray[np.uint8]]:
        if array.dtype.hasobject:
            raise InputError(f"{role} is an array of objects: give one of real numbers")
        if not self._has_box or (isinstance(array, Field) and array.walls is None):
            field_checks.require_box(array, role)
        # The tools themselves read a plain 3×3 variance, in any order of its axes.
        if role != "variance" or is_described(array):
            array = field_checks.packed(array)
        return described(array)


def described(array: NDArray[Any]) -> tuple[str, NDArray[np.uint8]]:
    """An array's header and its bytes. A plain one may have any layout."""
    tag = npy.tag_of(Field(array)) if is_described(array) else None
    if tag:
        kind_of(array.shape[-3:] if array.ndim == 4 else array.shape)
        npy.stored_type(array.dtype)
    values, is_fortran = np.asarray(array), array.flags.fnc
    header = {
        "shape": array.shape,
        "descr": array.dtype.str,
        "fortran_order": is_fortran,
        "tag": tag,
    }
    return json.dumps(header), as_bytes(values.T if is_fortran else values)


def _items(value: object) -> Iterable[object]:
    """A field, a table and a text are each one thing, although Python can iterate over them."""
    is_one = isinstance(value, str | Table) or (isinstance(value, np.ndarray) and value.ndim != 1)
    return value if isinstance(value, Iterable) and not is_one else [value]
