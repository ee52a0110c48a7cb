"""The JSON file beside a .npy file. The extension module knows its format."""

import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from eddykit.extension import native
from eddykit.npy import Tag
from eddykit.outputs import FileName


class Record(NamedTuple):
    """What is known about one array."""

    shape: tuple[int, ...]
    crc32: int
    tag: Tag

    def is_described(self) -> bool:
        return any(self.tag[key] is not None for key in ["time", "viscosity", "box"])


def sidecar_path(path: FileName) -> Path:
    return Path(f"{os.path.realpath(path) if os.path.islink(path) else os.fspath(path)}.json")


def to_json(records: Sequence[Record]) -> bytes:
    words = sys.argv if any(sys.argv) else ["python"]
    command = [os.fsencode(word).decode(errors="replace") for word in words]
    arrays = [
        {
            **record._asdict(),
            # The tools take the box of an entry with an empty command for a default.
            "command": command if record.tag["box"] else [],
        }
        for record in records
    ]
    return native.sidecar_text(json.dumps(arrays)).encode()
