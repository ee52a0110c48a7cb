"""What a user gives to draw, as labelled tables with our names, and fields."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eddykit import npy
from eddykit.arrays import as_array, is_array
from eddykit.commands import printable
from eddykit.errors import InputError
from eddykit.field_checks import require_box
from eddykit.fields import Field
from eddykit.files import load, load_all
from eddykit.outputs import is_special
from eddykit.plots import columns, kinds
from eddykit.plots.panels import Choices, pick_time, rows_of
from eddykit.runs import Result
from eddykit.tables import Table, load_table, read_columns

RUN_TABLES = ["history", "energy", "germano", "spectra", "wavelet-spectra", "profiles"]

# Each with its label, or None for one that follows from its file's name.
Sources = Sequence[tuple[str | None, object]]
Tables = list[tuple[str, Table]]


def read(sources: Sources, choices: Choices) -> tuple[Tables, list[tuple[str, Field]], Choices]:
    """The choices lose their columns, if those only said which column of a table is which."""
    tables: Tables = []
    fields: list[tuple[str, Field]] = []
    for label, (_, source) in zip(_labels(sources), sources, strict=True):
        content = _content(source, choices)
        if not isinstance(content, Table):
            fields += [(label, Field(it, walls=choices.walls or None)) for it in content]
        elif len(lengths := {it.shape for it in content.values()}) != 1 or not min(lengths)[:1]:
            raise InputError(f"{label} is no table: give it columns of one length")
        elif not min(lengths)[0]:
            raise InputError(f"{label} has no rows: give a table with numbers")
        else:
            tables += _runs(label, _with_judged(columns.renamed(content), source))
    if placed := _placed(tables, choices.columns):
        tables, choices = placed, replace(choices, columns=())
    return [(label, columns.completed(table, label)) for label, table in tables], fields, choices


def _with_judged(table: Table, source: object) -> Table:
    """A bench's summary gets a column that marks the closures in the scores.csv beside it."""
    if isinstance(source, str | os.PathLike) and {"closure", "regime"} <= set(table):
        with suppress(OSError, InputError, KeyError):
            judged = load_table(Path(source).with_name("scores.csv"))["closure"]
            table["judged"] = np.isin(table["closure"], judged)
    return table


def _runs(label: str, table: Table) -> Tables:
    """The CSV behind a figure holds several runs."""
    if not {"run", "t"} <= set(table):
        return [(label, table)]
    runs = table.pop("run")
    return [(printable(str(run)), rows_of(table, runs == run)) for run in dict.fromkeys(runs)]


def _placed(tables: Tables, chosen: Sequence[str]) -> Tables | None:
    """With --columns read as `les-score` reads it, for the tables that most need it."""
    is_unknown = [kinds.kind_of(table) is None for _, table in tables]
    if any(name == "-" or name.isdigit() for name in chosen):
        is_foreign = [not {"eps_s", "k"} & set(table) for _, table in tables]
        needs = next((it for it in [is_unknown, is_foreign] if any(it)), [True] * len(tables))
    else:
        names = {columns.usual_name(name) for name in chosen}
        needs = [
            it and names <= set(table) for it, (_, table) in zip(is_unknown, tables, strict=True)
        ]
    if len(chosen) < 2 or not any(needs):
        return None
    beside_history = any("t" in table and "k" not in table for _, table in tables)
    return [
        (label, columns.by_position(table, chosen, label, beside_history) if need else table)
        for need, (label, table) in zip(needs, tables, strict=True)
    ]


def _labels(sources: Sources) -> list[str]:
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


def _content(source: object, choices: Choices) -> Table | list[Field]:
    """A table, or the field at each of the chosen times."""
    if isinstance(source, Result):
        return source.history
    if isinstance(source, Table):
        return Table((name, as_array(it, name, allows_gaps=True)) for name, it in source.items())
    if is_array(source):
        field = Field(as_array(source, "the field"))
        require_box(field, "the field")
        return [field]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a {type(source).__name__} cannot be drawn: give a Table, field or path")
    if source == "-" and sys.stdin.isatty():
        raise InputError("there is nothing to draw: name a file, or pipe one in")
    name = "standard input" if source == "-" else os.fspath(source)
    with open(0 if source == "-" else source, "rb", closefd=source != "-") as file:
        if file.peek(1)[:1] != npy.MAGIC[:1]:
            header, values = read_columns(file, name)
            # A column with no name of its own goes by its number.
            return Table(
                (header[at] if header and header[at] not in header[:at] else str(at + 1), column)
                for at, column in enumerate(values)
            )
        if source == "-" or is_special(source):
            pick_time([None], choices.time, name)
            return [load(file, -1, insist=choices.insist)]
    if not choices.times:
        return [load(source, -1, mmap=True, insist=choices.insist)]
    fields = list(load_all(source, mmap=True, insist=choices.insist))
    return [fields[pick_time([it.time for it in fields], time, name)] for time in choices.times]
