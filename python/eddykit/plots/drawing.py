"""One figure from any mixture of tables and fields."""

import math
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from eddykit import npy
from eddykit.arrays import as_array, is_array
from eddykit.commands import printable
from eddykit.errors import InputError
from eddykit.field_checks import require_box
from eddykit.fields import Field
from eddykit.files import load, load_all
from eddykit.outputs import FileName, is_special, protect
from eddykit.plots import dns, kinds, layout, slices, style
from eddykit.plots.panels import Choices, Labelled, Panel, pick_time
from eddykit.runs import Result
from eddykit.tables import Table, read_table

PANEL_SIZE = (3.7, 3.0)
MOST_COLUMNS = 3
RUN_TABLES = ["history", "energy", "germano", "spectra", "wavelet-spectra"]


def draw(
    sources: Sequence[tuple[str | None, object]],
    choices: Choices,
    title: str,
    output: FileName | None,
    has_dns: bool = False,
) -> Figure:
    """Each source has its label, or None for one that follows from its file's name."""
    if output is not None:
        layout.format_of(output)
        protect([path for _, path in sources if isinstance(path, str | os.PathLike)], [output])
    panels = _panels(sources, choices, has_dns)
    rows = math.ceil(len(panels) / MOST_COLUMNS)
    size = PANEL_SIZE[0] * math.ceil(len(panels) / rows), PANEL_SIZE[1] * rows
    with layout.new_figure(len(panels), rows, size, title) as (figure, all_axes):
        for panel, axes in zip(panels, all_axes, strict=True):
            panel(axes)
    if output is not None:
        layout.save(figure, output)
    return figure


def _panels(
    sources: Sequence[tuple[str | None, object]], choices: Choices, has_dns: bool
) -> list[Panel]:
    tables: dict[kinds.Kind, list[Labelled]] = {}
    fields: list[tuple[str, Field]] = []
    labels = _labels(sources)
    contents = [_content(source, choices.time, choices.insist) for _, source in sources]
    labelled = list(zip(labels, contents, strict=True))
    if has_dns:
        drawn = [it for it in contents if isinstance(it, Table)]
        labelled[:0] = [("DNS", table) for table in dns.beside(drawn, choices.time, choices.insist)]
    styles = style.styles(label for label, content in labelled if isinstance(content, Table))
    for label, content in labelled:
        if isinstance(content, Table):
            entry = Labelled(label, _plain_names(content), styles[label])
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
        return path.parent.name or path.stem if path.stem in RUN_TABLES else path.stem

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


def _content(source: object, time: float | None, insist: bool) -> Table | Field:
    if isinstance(source, Result):
        return source.history
    if isinstance(source, Table):
        return Table((name, as_array(it, name, allows_gaps=True)) for name, it in source.items())
    if is_array(source):
        field = Field(as_array(source, "the field"))
        require_box(field, "the field")
        return field
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a {type(source).__name__} cannot be drawn: give a Table, field or path")
    if source == "-" and sys.stdin.isatty():
        raise InputError("there is nothing to draw: name a file, or pipe one in")
    name = "standard input" if source == "-" else os.fspath(source)
    with open(0 if source == "-" else source, "rb", closefd=source != "-") as file:
        if file.peek(1)[:1] != npy.MAGIC[:1]:
            return read_table(file, name)
        if source == "-" or is_special(source):
            pick_time([None], time, name)
            return load(file, -1, insist=insist)
    if time is None:
        return load(source, -1, mmap=True, insist=insist)
    fields = list(load_all(source, mmap=True, insist=insist))
    return fields[pick_time([field.time for field in fields], time, name)]


def _plain_names(table: Table) -> Table:
    """Without the capitals and the units that a person may have added."""
    names = [re.sub(r"\s*[(\[].*[)\]]$", "", name).lower().replace(" ", "_") for name in table]
    names = ["t" if name == "time" else name for name in names]
    return (
        Table(zip(names, table.values(), strict=True)) if len(set(names)) == len(names) else table
    )
