"""Turning Python values into a tool's command line."""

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

# Stands for an array that is given only once the tool asks for it.
LATER = object()


class Arguments:
    """Arrays and tables stay in memory, under paths that messages can show."""

    def __init__(self, tool: str, inputs: Iterable[object], flags: Mapping[str, object]) -> None:
        # Each is a path, the header of an array or None for a table, and the bytes.
        self.lent: list[tuple[str, str | None, NDArray[np.uint8] | None]] = []
        self._has_box = flags.get("box") is not None
        # The tool itself refuses an order that is none.
        letters = [letter for letter in str(flags.get("axes")).lower() if letter in "xyz"]
        axes = "".join(letters) if sorted(letters) == list("xyz") else "xyz"
        self._order = f"{axes}c" if flags.get("components") == "last" else f"c{axes}"

        given = {key.replace("-", "_"): value for key, value in flags.items() if value is not None}
        paths = [word for value in inputs for word in self._words("input", value)]
        if tool != "les-ensemble":
            self.words = [*self._flags(tool, given), "--", *paths]
            return
        # What follows its `--` goes to les-step, and so do the keywords that are not its own.
        own = {key: value for key, value in given.items() if key in flags_of(tool)}
        others = {key: value for key, value in given.items() if key not in own}
        self.words = [*self._flags(tool, own), *paths, "--", *self._flags("les-step", others)]

    def _flags(self, tool: str, given: Mapping[str, object]) -> list[str]:
        return [word for key, value in given.items() for word in self._flag(tool, key, value)]

    def _flag(self, tool: str, keyword: str, value: object) -> list[str]:
        known, typed = flags_of(tool), f"--{keyword.replace('_', '-')}"
        if keyword not in known:
            similar = difflib.get_close_matches(keyword, known, 1)
            remedy = (
                f"try {similar[0]}=" if similar else f"see help(eddykit.{tool.replace('-', '_')})"
            )
            raise ToolError(f"{tool}: there is no keyword {keyword}=: {remedy}", 2)
        if value is False or value is np.False_:
            return []
        if isinstance(value, bool | np.bool_) and not known[keyword]["takes_value"]:
            return [typed]
        if isinstance(value, Mapping) and not isinstance(value, Table) and not is_array(value):
            value = [f"{key}={self._plain(key, entry)}" for key, entry in value.items()]
        words = self._words(keyword, value)
        return [
            f"{typed}={it}"
            for it in (words if known[keyword]["is_repeated"] else [",".join(words)])
        ]

    def _plain(self, role: str, value: object) -> object:
        return as_array(value, role, order=self._order) if is_array(value) else value

    def _words(self, role: str, value: object) -> list[str]:
        items = _items(self._plain(role, value))
        return [self._word(role, self._plain(role, item)) for item in items]

    def _word(self, role: str, value: object) -> str:
        if value is LATER:
            return self._lend(role, None, None)
        if isinstance(value, Table):
            return self._lend(role, None, np.frombuffer(table_text(value), np.uint8))
        if isinstance(value, np.ndarray) and value.ndim > 0:
            return self._lend_array(role, value)
        if isinstance(value, str | os.PathLike):
            return os.fspath(value)
        if isinstance(value, int | float | np.number | np.ndarray):
            return str(value.item() if isinstance(value, np.number) else value)
        remedy = "give an array, a Table, a path, text or a number"
        if callable(value):
            remedy += "; a closure of your own goes in closure=, with its kind="
        elif hasattr(value, "history"):
            remedy += ", such as its .velocity or its .history"
        raise InputError(f"{role} cannot be a {type(value).__name__}: {remedy}")

    def _lend_array(self, role: str, array: NDArray[Any]) -> str:
        if array.dtype.hasobject:
            raise InputError(f"{role} is an array of objects: give one of real numbers")
        if role == "input" and not self._has_box:
            field_checks.require_box(array, role)
        # The tools themselves read a plain 3×3 variance, in any order of its axes.
        if role != "variance" or is_described(array):
            array = field_checks.packed(array)
        return self._lend(role, *described(array))

    def _lend(self, role: str, header: str | None, data: NDArray[np.uint8] | None) -> str:
        first = f"{native.MEMORY}/{role}"
        count = sum(path.partition("-")[0] == first for path, *_ in self.lent)
        self.lent.append((f"{first}-{count + 1}" if count else first, header, data))
        return self.lent[-1][0]


def described(array: NDArray[Any]) -> tuple[str, NDArray[np.uint8]]:
    """An array's header and its bytes. A plain one may have any layout."""
    tag = npy.tag_of(Field(array)) if is_described(array) else None
    if tag:
        kind_of(array.shape)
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
