"""One figure from any mixture of tables and fields."""

import io
import math
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from eddykit import npy
from eddykit.commands import printable
from eddykit.errors import InputError
from eddykit.fields import Field
from eddykit.files import load, load_all
from eddykit.outputs import FileName, is_special, protect, whole
from eddykit.plots import kinds, slices, style
from eddykit.plots.panels import Choices, Labelled, Panel, pick_time
from eddykit.runs import Result
from eddykit.tables import Table, parse_table

# Without a date, the same data give the same file.
FORMATS: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
PANEL_SIZE = (3.7, 3.0)
MOST_COLUMNS = 3


class StyledFigure(Figure):
    """Keeps our settings to itself, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context(style.SETTINGS):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def draw(
    sources: Sequence[tuple[str | None, object]],
    choices: Choices,
    title: str,
    output: FileName | None,
) -> Figure:
    """Each source has its label, or None for one that follows from its file's name."""
    suffix = Path(output or "").suffix.lower().lstrip(".")
    if output is not None:
        if suffix not in FORMATS:
            raise InputError(f"{output} names no format: end it in .png, .pdf or .svg")
        protect([path for _, path in sources if isinstance(path, str | os.PathLike)], [output])
    panels = _panels(sources, choices)
    rows = math.ceil(len(panels) / MOST_COLUMNS)
    columns = math.ceil(len(panels) / rows)
    with matplotlib.rc_context(style.SETTINGS):
        figure = StyledFigure(figsize=(PANEL_SIZE[0] * columns, PANEL_SIZE[1] * rows))
        for number, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(rows, columns, number))
        if title:
            figure.suptitle(printable(title), parse_math=False)
    if output is not None:
        with whole(output) as file:
            figure.savefig(file, format=suffix, metadata=FORMATS[suffix])
    return figure


def _panels(sources: Sequence[tuple[str | None, object]], choices: Choices) -> list[Panel]:
    tables: dict[kinds.Kind, list[Labelled]] = {}
    fields: list[tuple[str, Field]] = []
    looks: dict[str, int] = {}
    for label, (_, source) in zip(_labels(sources), sources, strict=True):
        content = _content(source, choices.time)
        if isinstance(content, Table):
            entry = Labelled(label, _plain_names(content), looks.setdefault(label, len(looks)))
            tables.setdefault(kinds.recognise(entry), []).append(entry)
        else:
            fields.append((label, content))
    present = dict.fromkeys(name for group in tables.values() for e in group for name in e.table)
    for column in choices.columns:
        if column not in present:
            raise InputError(
                f"no table has the column {column}: there are {', '.join(present) or 'none'}"
            )
    panels = [panel for kind, group in tables.items() for panel in kind.panels(group, choices)]
    panels += slices.slices(fields, choices)
    if not panels:
        raise InputError("there is nothing to draw: give a table with numbers, or a field")
    return panels


def _labels(sources: Sequence[tuple[str | None, object]]) -> list[str]:
    """A file goes by its name, or by its folder's if that is how the recipes name a run."""

    def short(number: int, source: object) -> str:
        if not isinstance(source, str | os.PathLike) or source == "-":
            return f"input {number}"
        path = Path(source)
        return path.parent.name or path.stem if path.stem in ["history", "spectra"] else path.stem

    labels = []
    for number, (given, source) in enumerate(sources, start=1):
        label = short(number, source)
        # Two files of one name, in two folders, are told apart by their whole paths.
        twins = {
            str(other)
            for _, other in sources
            if isinstance(other, str | os.PathLike) and isinstance(source, str | os.PathLike)
            if Path(other).name == Path(source).name and short(0, other) == label
        }
        labels.append(str(given) if given is not None else str(source) if len(twins) > 1 else label)
    return list(map(printable, labels))


def _content(source: object, time: float | None) -> Table | Field:
    if isinstance(source, Result):
        return source.history
    if isinstance(source, Table):
        return Table((name, np.asarray(column)) for name, column in source.items())
    if isinstance(source, np.ndarray):
        return Field(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a {type(source).__name__} cannot be drawn: give a Table, field or path")
    if source == "-" and sys.stdin.isatty():
        raise InputError("there is nothing to draw: name a file, or pipe one in")
    name = "standard input" if source == "-" else os.fspath(source)
    with open(0 if source == "-" else source, "rb", closefd=source != "-") as file:
        if file.peek(1)[:1] != npy.MAGIC[:1]:
            return parse_table(file.read(), name)
        if source == "-" or is_special(source):
            pick_time([None], time, name)
            return load(file, -1)
    if time is None:
        return load(source, -1)
    fields = list(load_all(source))
    return fields[pick_time([field.time for field in fields], time, name)]


def _plain_names(table: Table) -> Table:
    """Without the capitals and the units that a person may have added."""
    names = [re.sub(r"\s*[(\[].*[)\]]$", "", name).lower().replace(" ", "_") for name in table]
    names = ["t" if name == "time" else name for name in names]
    return (
        Table(zip(names, table.values(), strict=True)) if len(set(names)) == len(names) else table
    )
