"""The tools' tables, also after a spreadsheet has saved them again."""

import codecs
import csv
import io
import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.arrays import as_array
from eddykit.errors import InputError, warn
from eddykit.outputs import FileName, whole

SEPARATORS = ";\t,| "
MISSING = {"", "-", "na", "n/a", "nan", "null", "#n/a"}
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+−]?\d+)?|[-+]?inf", re.ASCII)
PLAIN_SPELLING = str.maketrans(",−dD", ".-ee")
# Runs may well be called 32 and 64.
LABEL_COLUMN = "run"

Row = tuple[int, list[str]]


class Table(dict[str, NDArray[Any]]):
    """Columns by name, as arrays. A missing number is NaN. `pandas.DataFrame` accepts one."""

    def save(self, path: FileName) -> None:
        """Writes it as CSV, with numbers that round-trip."""
        text = io.StringIO()
        rows = [[_spell(cell) for cell in row] for row in self._rows()]
        csv.writer(text, lineterminator="\n").writerows([list(self), *rows])
        with whole(path) as file:
            file.write(text.getvalue().encode())

    def __repr__(self) -> str:
        rows = [[f"{x:.5g}" if isinstance(x, float) else str(x) for x in r] for r in self._rows()]
        if len(rows) > 20:
            rows[5:-5] = [["..."] * len(self)]
        widths = [max(map(len, column)) for column in zip(self, *rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in [list(self), *rows])

    def _rows(self) -> list[tuple[object, ...]]:
        columns = (as_array(column, name, allows_gaps=True) for name, column in self.items())
        return list(zip(*(column.tolist() for column in columns), strict=True))


def _spell(cell: object) -> object:
    if isinstance(cell, str) and cell.startswith(tuple("=+-@")) and not NUMBER.fullmatch(cell):
        return f"'{cell}"  # A spreadsheet would run it as a formula.
    return "" if isinstance(cell, float) and math.isnan(cell) else cell


def load_table(path: FileName) -> Table:
    """A table with a header row, such as a history, a spectrum or scores."""
    return parse_table(Path(path).read_bytes(), str(path))


def parse_table(data: bytes, name: str) -> Table:
    try:
        header, body = _arrange(_split(_decode(data, name)))
        has_points = any("." in cell and NUMBER.fullmatch(cell) for _, row in body for cell in row)
        return Table(
            (title, _column(title, [(line, row[index]) for line, row in body], has_points))
            for index, title in enumerate(header)
        )
    except (InputError, csv.Error) as error:
        raise InputError(f"{name}: {error}") from None


def _decode(data: bytes, name: str) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data:
        raise InputError("it is binary, and not a table: give CSV text, in UTF-8")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        warn(
            f"{name} is not UTF-8, and is read as Windows-1252: if a label is garbled, save it anew"
        )
        return data.decode("cp1252", errors="replace")


def _split(text: str) -> list[Row]:
    """The rows that are not empty, cut at the separator that leaves the most digits in numbers."""

    def rows(text: str, separator: str) -> list[Row]:
        lines = io.StringIO(text.rstrip("\x1a"), newline=None)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        stripped = ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
        return [(line, row) for line, row in stripped if any(row)]

    def merit(separator: str) -> tuple[int, int]:
        cells = (cell for _, row in rows(text[:20_000], separator) for cell in row)
        numbers = list(filter(NUMBER.fullmatch, cells))
        return sum(map(str.isdigit, "".join(numbers))), len(numbers)

    return rows(text, max(SEPARATORS, key=merit))


def _has_number(row: list[str]) -> bool:
    return any(map(NUMBER.fullmatch, row))


def _filled(row: list[str]) -> int:
    """The cells up to the last that is not empty."""
    return max(index + 1 for index, cell in enumerate(row) if cell)


def _arrange(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The names, and the rows of data. Titles, comments and repeated headers are passed over."""
    lengths = Counter(_filled(row) for _, row in rows if _has_number(row))
    if not lengths:
        raise InputError("it has no row of numbers: give a table that one of the tools wrote")
    usual = lengths.most_common(1)[0][0]
    for start, (_, row) in enumerate(rows):
        names = [row[0].lstrip("#% "), *row[1 : _filled(row)]]
        if len(names) >= usual and not _has_number(row) and start + 1 < len(rows):
            break
        if len(names) >= usual and not row[0].startswith("#"):
            raise InputError("it has no header: name the columns in a row above the numbers")
    else:
        raise InputError("it has no header: name the columns in a row above the numbers")
    if len(set(names)) < len(names):
        raise InputError(f"its header, {','.join(names)}, repeats a name: rename one")
    body = []
    for line, cells in rows[start + 1 :]:
        if cells[0].startswith("#") and names[0] != LABEL_COLUMN:
            continue
        # A run may have no score at all, but it has a name and all its cells.
        is_run = names[0] == LABEL_COLUMN and cells[0] and len(cells) == len(row) and cells != row
        if not _has_number(cells) and not is_run:
            continue
        if not _filled(cells) <= len(names) <= len(cells):
            raise InputError(f"line {line} has {len(cells)} cells for {len(names)} names: mend it")
        body.append((line, cells))
    return names, body


def _column(name: str, cells: list[tuple[int, str]], has_points: bool) -> NDArray[Any]:
    if name == LABEL_COLUMN or not _is_numeric([text for _, text in cells]):
        return np.array([re.sub(r"^'(?=[=+\-@])", "", text) for _, text in cells], dtype=str)
    values = []
    for line, text in cells:
        if text.lower() in MISSING:
            values.append(math.nan)
        elif NUMBER.fullmatch(text) and not (has_points and "," in text):
            values.append(float(text.translate(PLAIN_SPELLING)))
        else:
            raise InputError(
                f"line {line}, column {name}: {text!r} is not a plain number: "
                "write it with a decimal point, and no unit or thousands separator"
            )
    return np.array(values)


def _is_numeric(texts: list[str]) -> bool:
    present = [text for text in texts if text.lower() not in MISSING]
    return 2 * sum(bool(NUMBER.fullmatch(text)) for text in present) >= len(present)
