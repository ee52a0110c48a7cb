"""Tables, which are read by the tools' own reader."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from eddykit.arrays import as_array
from eddykit.errors import InputError
from eddykit.extension import native
from eddykit.outputs import FileName, protect_arrays, whole

# One more than the reader takes, so that it can refuse a larger file.
MOST_BYTES = (256 << 20) + 1


class Table(dict[str, NDArray[Any]]):
    """Columns by name, as arrays. A missing number is NaN. `pandas.DataFrame` accepts one."""

    def save(self, path: FileName) -> None:
        """Writes it as CSV, with numbers that round-trip."""
        text = table_text(self)
        protect_arrays(path, "a table")
        with whole(path) as file:
            file.write(text)

    def __repr__(self) -> str:
        rows = [[f"{x:.5g}" if isinstance(x, float) else str(x) for x in r] for r in self._rows()]
        if len(rows) > 20:
            rows[5:-5] = [["..."] * len(self)]
        widths = [max(map(len, column)) for column in zip(self, *rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in [list(self), *rows])

    def _rows(self) -> list[tuple[object, ...]]:
        columns = (as_array(column, name, allows_gaps=True) for name, column in self.items())
        return list(zip(*(column.tolist() for column in columns), strict=True))


def table_text(table: Table) -> bytes:
    rows: list[list[object]] = [
        list(table),
        *([_spell(cell) for cell in row] for row in table._rows()),
    ]
    # A row that starts with one of these is a comment, unless that is in quotes.
    marks = ("#", "%", "!", "//")
    needs_quotes = any(str(cell).lstrip().startswith(marks) for row in rows for cell in row[:1])
    text, quoting = io.StringIO(), csv.QUOTE_NONNUMERIC if needs_quotes else csv.QUOTE_MINIMAL
    csv.writer(text, lineterminator="\n", quoting=quoting).writerows(rows)  # type: ignore[arg-type]
    return text.getvalue().encode()


def _spell(cell: object) -> object:
    if isinstance(cell, str):
        return native.as_text(cell)
    return "" if isinstance(cell, float) and math.isnan(cell) else cell


def load_table(path: FileName) -> Table:
    """A table with a header row, such as a history, a spectrum or scores."""
    with open(path, "rb") as file:
        return read_table(file, str(path))


def from_rows(rows: Sequence[Mapping[str, object]]) -> Table:
    """What a row lacks is missing from it."""
    names = dict.fromkeys(name for row in rows for name in row)
    return Table((name, np.array([row.get(name, math.nan) for row in rows])) for name in names)


def read_table(stream: IO[bytes], name: str) -> Table:
    names, columns = read_columns(stream, name)
    if len(names) < len(columns):
        raise InputError(f"{name}: it has no header: name the columns in a row above the numbers")
    if len(set(names)) < len(names):
        raise InputError(f"{name}: its header, {','.join(names)[:200]}, repeats a name: rename one")
    return Table(zip(names, columns, strict=True))


def read_columns(stream: IO[bytes], name: str) -> tuple[list[str], list[NDArray[Any]]]:
    """The header, which may be empty, and the columns."""
    blocks, size = [], 0
    while size < MOST_BYTES and (block := stream.read(1 << 20)):
        blocks.append(block)
        size += len(block)
    names, columns = native.read_table(name.encode(errors="replace").decode(), b"".join(blocks))
    return names, list(map(np.asarray, columns))
