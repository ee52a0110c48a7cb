"""The extension module, whose source is in python/native. Plain data crosses as JSON text."""

from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Path: TypeAlias = str | PathLike[str]
_Bytes: TypeAlias = NDArray[np.uint8]

# The folder whose paths stand for arrays and tables, and the ending of a function's command.
MEMORY: str
FUNCTION: str

def tools() -> list[str]: ...
def flags(name: str) -> str: ...
def manual(name: str) -> str: ...

class Job:
    def __init__(
        self,
        name: str,
        arguments: list[str],
        inputs: list[tuple[str, str | None, _Bytes | None]],
        functions: list[tuple[str, bool, bool]],
        program: _Path,
    ) -> None:
        """An input is a path, a header (None for a table) and bytes (None if they come later).
        A function is a name, whether it has a state, and whether it has a pullback."""
    def next_event(self) -> tuple[Any, ...] | None:
        """Gives up on replying to the last event, and waits a little for the next."""
    def fill(self, name: str, target: _Bytes) -> bool:
        """Stores an array of the flow, unless the run has stopped waiting for the closure."""
    def answer(self, components: list[_Bytes]) -> None: ...
    def give_array(self, header: str, bytes: _Bytes) -> None: ...
    def give_state(self, state: dict[str, NDArray[np.float64]]) -> None: ...
    def stop(self) -> None: ...

class TestFilter:
    def __init__(self, points: tuple[int, ...], name: str, dealias: str, degree: str) -> None: ...
    def apply(self, values: _Bytes, filtered: _Bytes, threads: int) -> None: ...

def next_array(stream: IO[bytes], name: str, available: int | None) -> tuple[str, int] | None:
    """The next header, and the bytes of its values."""

class Descriptions:
    def __init__(self, path: _Path) -> None: ...
    def of(self, index: int, header: str, start: int, insist: bool) -> str:
        """What the sidecar says of one array. With `insist`, a stale one is believed."""

def tag_comment(tag: str) -> str:
    """What follows the dictionary in a header. It is empty if a reader would assume the same."""

def holds_arrays(path: _Path, counts_fields: bool) -> bool: ...
def sidecar_text(arrays: str) -> str: ...
def read_table(name: str, text: bytes) -> tuple[list[str], list[Any]]: ...
def as_text(cell: str) -> str: ...

class Output:
    def __init__(self, path: _Path) -> None: ...
    def partial(self) -> Path: ...
    def commit(self) -> None: ...
    def discard(self) -> None: ...
