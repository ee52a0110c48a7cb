"""A file of any format as a collection of named arrays."""

import errno
import math
import posixpath
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import Error, InputError

Index = tuple[int | slice, ...]
MOST_SMALL_VALUES = 1 << 20


@dataclass(frozen=True)
class Stored:
    """An array that is read only in the parts that are asked for."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Index], NDArray[Any]]
    # What the file calls each axis, and the name of the array of its coordinates, or "".
    labels: Sequence[str] = ()
    scales: Sequence[str] = ()
    # Whether it was declared and never written, so that it reads as zeros.
    is_blank: bool = False


@dataclass
class Archive:
    name: str
    format: str
    arrays: dict[str, Stored] = field(default_factory=dict)
    # By the path of their owner, followed by their own name.
    attributes: dict[str, Any] = field(default_factory=dict)
    # For an array whose values are in a file that is not there, the message that says so.
    absent: dict[str, str] = field(default_factory=dict)

    def values(self, name: str) -> NDArray[Any] | None:
        """A small array or an attribute of real numbers, with NaN where none was written."""
        array = self.arrays.get(name)
        if array and array.dtype.kind in "fiu" and math.prod(array.shape) <= MOST_SMALL_VALUES:
            values = np.asarray(array.read(()))
        else:
            values = np.asarray(self.attributes.get(name))
        return values if values.dtype.kind in "fiu" else None

    def text(self, name: str) -> str:
        """An attribute as words, or "" if there is none."""
        parts = np.ravel(self.attributes.get(name, "")).tolist()
        words = (p.decode(errors="replace") if isinstance(p, bytes) else str(p) for p in parts)
        return " ".join(words).strip()

    def nearest(self, owner: str, names: Sequence[str], size: int) -> str:
        """The path of `size` numbers under one of `names`, as close to `owner` as can be, or ""."""
        for path in paths_above(owner, names):
            if path in self.arrays and math.prod(self.arrays[path].shape) != size:
                continue
            if (values := self.values(path)) is not None and values.size == size:
                return path
        return ""

    def number(self, path: str) -> float | None:
        values = self.values(path)
        return None if values is None or np.isnan(values).all() else float(values.item())


# A file, and the name of one of its arrays or attributes.
Part = tuple[Archive, str]


def paths_above(owner: str, names: Sequence[str]) -> Iterator[str]:
    """Each of `names` on `owner`, and then in each group above it."""
    parts = owner.split("/")
    for depth in range(len(parts), -1, -1):
        yield from (posixpath.join(*parts[:depth], name) for name in names)


@contextmanager
def reading(path: Path, remedy: str = "save it without compression") -> Iterator[None]:
    """Turns an exception into a clear error, since a damaged file may raise nearly any."""
    try:
        yield
    except (Error, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            raise MemoryError from None
        raise InputError(
            f"{path} is damaged, unfinished or stored in an unknown way ({error}): "
            f"copy it again, or {remedy}"
        ) from None
