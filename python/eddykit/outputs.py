"""Files that appear whole or not at all, and never replace an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from eddykit.errors import InputError
from eddykit.extension import native

FileName = str | os.PathLike[str]


def is_special(path: FileName) -> bool:
    """Whether it is a device, a pipe or a folder."""
    return os.path.exists(path) and not os.path.isfile(path)


def partial_name(path: FileName) -> Path:
    return Path(f"{os.path.realpath(path)}.partial")


@contextmanager
def whole(path: FileName) -> Iterator[BinaryIO]:
    """Writes NAME.partial, and renames it if the block succeeds. A device is written in place."""
    if is_special(path):
        with open(path, "wb") as device:
            yield device
        return
    # To the tools, - is standard output.
    output = native.Output("./-" if os.fspath(path) == "-" else path)
    try:
        with open(output.partial(), "r+b") as file:
            yield file
        output.commit()
    finally:
        output.discard()


def protect_arrays(path: FileName, output: str, may_replace_fields: bool = False) -> None:
    """Refuses to put an `output` in the place of a file of arrays."""
    if native.holds_arrays(os.path.abspath(path), not may_replace_fields):
        raise InputError(f"{path} holds arrays, which {output} would destroy: name another file")


def protect(inputs: Iterable[FileName], outputs: Iterable[FileName]) -> None:
    """Refuses an output that would replace an input, whatever links lead there."""
    existing = [path for path in inputs if os.path.isfile(path)]
    for output in outputs:
        for written in filter(os.path.isfile, [output, partial_name(output)]):
            for path in existing:
                if os.path.samefile(path, written):
                    raise InputError(f"{output} would replace the input {path}: name another file")
