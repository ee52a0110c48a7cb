"""Turning Python values into a tool's command line."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit import field_checks
from eddykit.arrays import as_array, is_array
from eddykit.errors import InputError
from eddykit.executables import Flag
from eddykit.fields import TENSOR_ORDER, Field, is_described
from eddykit.files import write_fields, write_with_sidecar
from eddykit.tables import Table


class Arguments:
    """Arrays and tables become files in `folder`, under names that messages can show."""

    def __init__(
        self, folder: Path, known: Mapping[str, Flag], given: Mapping[str, object]
    ) -> None:
        """`given` holds all the call's keywords, some of which say how to read an array."""
        self._folder = folder
        self._known = known
        self._has_box = given.get("box") is not None
        # The tool itself refuses an order that is none.
        letters = [letter for letter in str(given.get("axes")).lower() if letter in "xyz"]
        axes = "".join(letters) if sorted(letters) == list("xyz") else "xyz"
        self._order = f"{axes}c" if given.get("components") == "last" else f"c{axes}"

    def inputs(self, inputs: Iterable[object]) -> list[str]:
        return [word for value in inputs for word in self._words("input", value)]

    def flags(self, keywords: Mapping[str, object]) -> list[str]:
        return [
            word
            for keyword, value in keywords.items()
            for word in self._flag(keyword.replace("_", "-"), value)
        ]

    def _flag(self, name: str, value: object) -> list[str]:
        if value is None or (value is False and name in self._known):
            return []
        # The tool itself refuses a flag that it does not know, and suggests a similar one.
        flag = self._known.get(name, Flag(takes_value=False, is_repeated=False))
        if isinstance(value, bool | np.bool_) and not flag.takes_value:
            return [f"--{name}"] if value or name not in self._known else []
        if isinstance(value, Mapping) and not isinstance(value, Table) and not is_array(value):
            value = [f"{key}={self._plain(key, entry)}" for key, entry in value.items()]
        words = self._words(name, value)
        return [f"--{name}={word}" for word in (words if flag.is_repeated else [",".join(words)])]

    def _plain(self, role: str, value: object) -> object:
        return as_array(value, role, order=self._order) if is_array(value) else value

    def _words(self, role: str, value: object) -> list[str]:
        items = _items(self._plain(role, value))
        return [self._word(role, self._plain(role, item)) for item in items]

    def _word(self, role: str, value: object) -> str:
        if isinstance(value, Table):
            path = self._free_path(role, ".csv")
            value.save(path)
        elif isinstance(value, np.ndarray) and value.ndim > 0:
            path = self._free_path(role, ".npy")
            self._write(path, role, value)
        elif isinstance(value, str | os.PathLike):
            return os.fspath(value)
        elif isinstance(value, int | float | np.number | np.ndarray):
            return str(value.item() if isinstance(value, np.number) else value)
        else:
            raise InputError(
                f"{role.replace('-', '_')} cannot be a {type(value).__name__}: "
                "give an array, a Table, a path, text or a number"
            )
        return str(path)

    def _write(self, path: Path, role: str, array: NDArray[Any]) -> None:
        if array.dtype.hasobject:
            raise InputError(f"{role} is an array of objects: give one of real numbers")
        if role != "variance":
            field_checks.warn_if_full_tensor(array, role)
        elif is_described(array) and field_checks.is_full_tensor(array):
            # Its sidecar would call it three vectors.
            array = array[tuple(zip(*TENSOR_ORDER, strict=True))]
        if role == "input" and not self._has_box:
            field_checks.warn_if_box_is_lost(array, role)
        if not is_described(array):
            # It is saved unchanged, so that the tool's flags for other layouts apply.
            np.save(path, array, allow_pickle=False)
            return
        write_with_sidecar(path, partial(write_fields, [Field(array)]))

    def _free_path(self, role: str, suffix: str) -> Path:
        count = len(list(self._folder.glob(f"{role}*{suffix}")))
        return self._folder / f"{role}{f'-{count + 1}' if count else ''}{suffix}"


def _items(value: object) -> Iterable[object]:
    """A field, a table and a text are each one thing, although Python can iterate over them."""
    is_one = isinstance(value, str | Table) or (isinstance(value, np.ndarray) and value.ndim != 1)
    return value if isinstance(value, Iterable) and not is_one else [value]
