"""Files that appear whole or not at all, under the same rules as those of the Rust tools."""

import fcntl
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from eddykit.errors import InputError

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
    target, partial = Path(os.path.realpath(path)), partial_name(path)
    with _claim(partial, path) as file:
        try:
            file.truncate()
            if target.exists():
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
            partial.replace(target)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise


def _claim(partial: Path, path: FileName) -> BinaryIO:
    try:
        descriptor = os.open(partial, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    except OSError as error:
        is_missing = isinstance(error, FileNotFoundError)
        remedy = "create its folder first" if is_missing else "choose a path that you can write"
        raise InputError(f"{path}: cannot write there ({error.strerror}): {remedy}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(f"{path} is being written by another program: wait for it") from None
    except OSError:
        pass  # Not every file system has locks.
    return os.fdopen(descriptor, "r+b")


def protect(inputs: Iterable[FileName], outputs: Iterable[FileName]) -> None:
    """Refuses an output that would replace an input, whatever links lead there."""
    existing = [path for path in inputs if os.path.isfile(path)]
    for output in outputs:
        for written in filter(os.path.isfile, [output, partial_name(output)]):
            for path in existing:
                if os.path.samefile(path, written):
                    raise InputError(f"{output} would replace the input {path}: name another file")
