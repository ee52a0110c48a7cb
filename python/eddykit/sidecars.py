"""The JSON file beside a .npy file, as docs/formats.md describes it."""

import json
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from eddykit.errors import warn
from eddykit.fields import USUAL_BOX, Box, Field, kind_of, with_seed
from eddykit.outputs import FileName
from eddykit.version import __version__

FORMAT = 1


@dataclass(frozen=True)
class Record:
    """What is known about one array."""

    shape: tuple[int, ...]
    crc32: int
    time: float | None
    nu: float | None
    box: Box | None
    seed: int | None = None
    # Whether the usual box only fills a gap, and is no claim about the field.
    lacks_box: bool = False
    # Whether the tools should test its end points and periodicity, as they do a plain array's.
    unchecked: bool = False


def sidecar_path(path: FileName) -> Path:
    return Path(f"{os.path.realpath(path) if os.path.islink(path) else os.fspath(path)}.json")


def to_json(records: Sequence[Record]) -> bytes:
    fields: list[dict[str, object]] = [
        {
            "kind": kind_of(record.shape),
            "shape": record.shape,
            "crc32": record.crc32,
            "box": record.box or USUAL_BOX,
            "time": record.time,
            "viscosity": record.nu,
        }
        | ({} if record.seed is None else {"seed": record.seed})
        for record in records
    ]
    words = sys.argv if any(sys.argv) else ["python"]
    command = [os.fsencode(word).decode(errors="replace") for word in words]
    for index, record in enumerate(records):
        if record.unchecked:
            fields[index]["unchecked"] = True
        # The tools take the box of an entry with an empty command for a default.
        if not index or record.lacks_box != records[index - 1].lacks_box:
            fields[index]["command"] = [] if record.lacks_box else command
    document = {"format": FORMAT, "version": __version__, "fields": fields}
    return json.dumps(document, indent=2).encode() + b"\n"


class Sidecar:
    """The sidecar of a file that is being read. It may be missing, corrupt or stale."""

    def __init__(self, path: FileName) -> None:
        self._path = next(filter(Path.is_file, [sidecar_path(path), Path(f"{path}.json")]), None)
        self._records: list[Record] = []
        if self._path:
            try:
                self._records = _parse(self._path.read_bytes())
            except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
                self._warn(f"it is unusable ({error}): repair or delete it")

    def describe(self, values: NDArray[Any], index: int, checksum: Callable[[], int]) -> Field:
        """Array number `index` as a field, with its record if that still fits it."""
        for record in self._records[index : index + 1]:
            if record.shape == values.shape and record.crc32 == checksum():
                return with_seed(Field(values, record.time, record.nu, record.box), record.seed)
        self._warn("it is stale: the field has changed, so set its time, nu and box again")
        return Field(values)

    def _warn(self, cause: str) -> None:
        """Only once, and only if there is a sidecar."""
        if self._path:
            warn(f"{self._path}: ignoring this sidecar, since {cause}")
        self._path = None


def _parse(text: bytes) -> list[Record]:
    document = json.loads(text)
    if document["format"] != FORMAT:
        raise ValueError(f"format {document['format']} needs a newer eddykit")
    records, command = [], None
    for entry in document["fields"]:
        checked = Field(0, entry.get("time"), entry.get("viscosity"), entry["box"])
        command = entry.get("command", command)
        if command == [] and checked.box == USUAL_BOX:
            checked.box = None
        known = checked.time, checked.nu, checked.box, with_seed(checked, entry.get("seed"))._seed
        records.append(Record(tuple(entry["shape"]), entry["crc32"], *known))
    return records
