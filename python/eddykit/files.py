"""Loading and saving fields, as files with sidecars or as streams."""

import json
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eddykit import field_checks, npy, sidecars
from eddykit.arrays import is_array
from eddykit.errors import InputError
from eddykit.extension import native
from eddykit.fields import Field, kind_of
from eddykit.outputs import FileName, is_special, protect_arrays, whole
from eddykit.sidecars import Record, sidecar_path

Source = FileName | IO[bytes]


def load(
    source: Source, index: int | None = None, *, mmap: bool = False, insist: bool = False
) -> Field:
    """The field in a .npy file, with the time, viscosity and box of its sidecar or its tag.

    Of a stream of several fields, `index` chooses one, and -1 is the last. With `mmap`, a
    regular file's values stay on the disk until they are used. Nothing may then write into that
    file, as `np.save` would. Changing the array never changes the file.

    A sidecar is stale if the values have changed since it was written. `insist` believes it.
    """
    with ExitStack() as stack:
        loaders = _loaders(source, mmap, insist, stack)
        if index is None:
            chosen = list(islice(loaders, 2))
            if len(chosen) > 1:
                raise InputError(
                    f"{_name(source)} holds several fields: choose one with index=, or use load_all"
                )
        elif index >= 0:
            chosen = list(islice(loaders, index, index + 1))
        else:
            last = deque(loaders, maxlen=-int(index))
            chosen = list(last) if len(last) == -index else []
        if not chosen:
            raise InputError(f"{_name(source)} has no field number {index}: they count from 0")
        return chosen[0]()


def load_all(source: Source, *, mmap: bool = False, insist: bool = False) -> Iterator[Field]:
    """Each field of a file or an open binary stream, one at a time. See `load`."""
    with ExitStack() as stack:
        yield from (loader() for loader in _loaders(source, mmap, insist, stack))


def save(
    target: Source,
    fields: ArrayLike | Iterable[ArrayLike],
    *,
    time: float | None = None,
    nu: float | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    no_tag: bool = False,
) -> None:
    """Writes a field, or many as a stream, to a file or an open binary stream.

    A time, viscosity, box or walls may be known from a `Field` or from the keywords, which win. A
    file keeps them in a sidecar, and appears whole or not at all. A stream keeps them in a tag,
    unless you give `no_tag`. A symmetric 3×3 tensor is written as its six components.
    """
    is_path = isinstance(target, str | os.PathLike)
    is_tagged = not no_tag and (not is_path or is_special(_name(target)))

    def write(stream: IO[bytes]) -> list[Record]:
        arrays: Any = fields if isinstance(fields, Iterable) and not is_array(fields) else [fields]
        records = [_write(stream, Field(it, time, nu, box, walls), is_tagged) for it in arrays]
        if not records:
            raise InputError("there is no field to save: give at least one")
        return records

    if isinstance(target, str | os.PathLike):
        write_with_sidecar(target, write)
    else:
        write(target)


def write_with_sidecar(path: FileName, write: Callable[[IO[bytes]], list[Record]]) -> None:
    """Stores what `write` writes, and the records that it returns."""
    protect_arrays(path, "a field", may_replace_fields=True)
    # The sidecar is renamed last, so that it never describes a file that did not arrive.
    with ExitStack() as afterwards, whole(path) as file:
        records = write(file)
        if is_special(path):
            return
        if any(map(Record.is_described, records)):
            afterwards.enter_context(whole(sidecar_path(path))).write(sidecars.to_json(records))
        else:
            # Without a sidecar the tools still test the array's end points and periodicity.
            sidecar_path(path).unlink(missing_ok=True)


def _write(stream: IO[bytes], field: Field, is_tagged: bool) -> Record:
    kind_of(field.shape)
    field_checks.require_box(field, "the field")
    values, tag = field_checks.packed(np.asarray(field)), npy.tag_of(field)
    components = (values[index] for index in np.ndindex(values.shape[:-3]))
    dtype = npy.stored_type(values.dtype)
    checksum = npy.write_array(stream, values.shape, dtype, components, tag if is_tagged else None)
    return Record(values.shape, checksum, tag)


Loader = Callable[[], Field]


def _name(source: Source) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the stream"


def _described_path(stream: IO[bytes]) -> str | None:
    """The path of the file that is open, if it has a sidecar."""
    with suppress(AttributeError, OSError):  # A stream may have no descriptor.
        path = os.path.realpath(f"/dev/fd/{stream.fileno()}")
        return path if os.path.isfile(path) and sidecar_path(path).is_file() else None
    return None


def _loaders(source: Source, mmap: bool, insist: bool, stack: ExitStack) -> Iterator[Loader]:
    """A function for each field, so that a field of a file costs nothing unless it is wanted."""
    if isinstance(source, str | os.PathLike):
        file: IO[bytes] = stack.enter_context(open(source, "rb"))  # noqa: SIM115
        path = None if is_special(source) else _name(source)
    else:
        file, path = source, _described_path(source)
    loaders = (
        _file_loaders(file, path, mmap, insist) if path else _stream_loaders(file, _name(source))
    )
    is_empty = True
    for loader in loaders:
        is_empty = False
        yield loader
    if is_empty:
        raise InputError(f"{_name(source)} is empty: give one that holds a field")


def _stream_loaders(stream: IO[bytes], name: str) -> Iterator[Loader]:
    while (values := npy.read_array(stream, name)) is not None:
        yield partial(Field, values)


def _mapped(file: IO[bytes]) -> NDArray[np.uint8]:
    try:
        return np.memmap(file, np.uint8, mode="c")
    except OSError:  # A file larger than the memory can only be mapped read-only.
        return np.memmap(file, np.uint8, mode="r")


def _file_loaders(file: IO[bytes], path: str, mmap: bool, insist: bool) -> Iterator[Loader]:
    size, position = os.fstat(file.fileno()).st_size, file.tell()
    if position >= size:
        return
    data = _mapped(file) if mmap else None
    sidecar = native.Descriptions(os.path.join(".", path) if path == "-" else path)

    def field(index: int, header: npy.Header, start: int) -> Field:
        if data is None:
            file.seek(start)
            values = npy.read_values(file, header, path)
        else:
            values = header.view(data[start : start + header.size])
        if header.is_tagged:
            return Field(values)
        return npy.with_tag(values, json.loads(sidecar.of(index, header.text, start, insist)))

    file.seek(0)
    headers = iter(lambda: npy.read_header(file, path, size - file.tell()), None)
    for index, header in enumerate(headers):
        start = file.tell()
        file.seek(start + header.size)
        # An open file may have been read in part.
        if start > position:
            yield partial(field, index, header, start)
