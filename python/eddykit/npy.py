"""One array of a .npy stream. NumPy's own functions seek, which a pipe cannot."""

import json
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.extension import native
from eddykit.fields import Field

MAGIC = b"\x93NUMPY"
BLOCK_BYTES = 1 << 22

# What is known of a field, under the names that a tag or a sidecar gives it.
Tag = dict[str, Any]


def tag_of(field: Field, is_checked: bool = False) -> Tag:
    """Unless it `is_checked`, the tools test the field's end points and its periodicity."""
    known = {
        "time": field.time,
        "viscosity": field.nu,
        "box": field.box,
        "walls": bool(field.walls),
    }
    dealias = field._rule[0] if field._rule and field._rule[1] == field.shape[-3:] else None
    of_run = {"seed": field._seed, "dealias": dealias} | (field._losses or {})
    return known | of_run | {"unchecked": not is_checked}


def with_tag(values: NDArray[Any], tag: Tag | None) -> Field:
    if tag is None:
        return Field(values)
    field = Field(values, tag["time"], tag["viscosity"], tag["box"], tag.get("walls"))
    field._seed = tag.get("seed")
    field._losses = {name: tag[name] for name in ["eps_sgs", "tau_w"] if name in tag}
    field._rule = tag.get("dealias") and (tag["dealias"], field.shape[-3:])
    return field


class Header:
    """A header as the tools' reader gives it, with the `size` of the values in bytes."""

    def __init__(self, text: str, size: int) -> None:
        self.text, self.size, self._facts = text, size, json.loads(text)
        self.is_tagged = self._facts["tag"] is not None

    def view(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        shape, order = self._facts["shape"], "F" if self._facts["fortran_order"] else "C"
        try:
            values = np.ndarray(shape, self._facts["descr"], data, order=order)  # type: ignore[arg-type]
        except (TypeError, ValueError) as error:
            raise InputError(f"NumPy cannot hold this array ({error}): save it again") from None
        return with_tag(values, self._facts["tag"]) if self.is_tagged else values


def read_header(stream: IO[bytes], name: str, available: int | None = None) -> Header | None:
    """The next array's header, or None at the end. `available` is what is left of a file."""
    found = native.next_array(stream, name.encode(errors="replace").decode(), available)
    return found and Header(*found)


def read_array(stream: IO[bytes], name: str) -> NDArray[Any] | None:
    if (header := read_header(stream, name)) is None:
        return None
    return read_values(stream, header, name)


def read_values(stream: IO[bytes], header: Header, name: str) -> NDArray[Any]:
    try:
        data, filled = np.empty(header.size, np.uint8), 0
    except MemoryError:
        raise InputError(
            f"{name} has an array of {header.size} bytes, which is too large for the memory"
        ) from None
    while filled < header.size:
        block = stream.read(min(BLOCK_BYTES, header.size - filled))
        if not block:
            raise InputError(f"{name} is truncated, and ends inside an array: write it again")
        data[filled : filled + len(block)] = np.frombuffer(block, np.uint8)
        filled += len(block)
    return header.view(data)


def stored_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type that such values are written in: single precision stays so, and the rest is f64."""
    if dtype.kind not in "fiu":
        raise InputError(f"a field has real numbers, not {dtype}: give its values on the grid")
    return np.dtype("<f4" if dtype.kind == "f" and dtype.itemsize <= 4 else "<f8")


def finite_blocks(values: NDArray[Any], dtype: np.dtype[Any]) -> Iterator[NDArray[Any]]:
    """A 3-D array in C order, a few planes at a time, so that no whole copy is made."""
    planes = max(8, BLOCK_BYTES // (values[0].size * dtype.itemsize))
    for first in range(0, len(values), planes):
        block = np.ascontiguousarray(values[first : first + planes], dtype)
        if not np.isfinite(block).all():
            raise InputError("the field holds NaN or an infinity: give one that is finite")
        yield block


def write_array(
    stream: IO[bytes],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    components: Iterable[NDArray[Any]],
    tag: Tag | None = None,
) -> int:
    """Writes one array from its 3-D components in turn, and returns the checksum of its values."""
    text = f"{{'descr': '{dtype.str}', 'fortran_order': False, 'shape': {shape}, }}"
    text += native.tag_comment(json.dumps(tag)) if tag else ""
    # The values start at a multiple of 64 bytes, after ten that precede the text and a newline.
    text += " " * (-(len(text) + 11) % 64) + "\n"
    stream.write(MAGIC + b"\x01\x00" + len(text).to_bytes(2, "little") + text.encode())
    checksum = 0
    for component in components:
        for block in finite_blocks(component, dtype):
            stream.write(block.data)
            checksum = zlib.crc32(block.data, checksum)
        del component, block  # Before the next one is read.
    stream.flush()
    return checksum
