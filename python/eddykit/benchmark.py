"""`les-bench` as a function."""

import csv
from pathlib import Path

import numpy as np

from eddykit.calls import call
from eddykit.closures.functions import Closures, Kinds
from eddykit.extension import native
from eddykit.outputs import FileName
from eddykit.tables import Table

NUMBERS = {"value", "rank", "out_of", "best"}


def bench(
    *,
    output: FileName,
    closure: Closures = None,
    kind: Kinds = None,
    resume: bool | None = None,
    progress: bool | None = None,
    **flags: object,
) -> Table:
    """Judges a closure on every flow, and returns its scores. The report goes to `output`.

        scores = eddykit.bench(closure=mine, kind="viscosity", quick=True, output="report")

    Nothing can tell whether a function has changed, so a bench of one starts afresh unless you
    give `resume=True`. Each run gets its own copy of the closure, so that what it remembers of one
    flow cannot change the next.
    """
    if flags.get("afresh") is None:
        flags["afresh"] = closure is not None if resume is None else not resume
    call("les-bench", closure=closure, kind=kind, progress=progress, output=output, **flags)
    with Path(output, "scores.csv").open(newline="", encoding="utf-8") as file:
        rows = [list(map(_unmarked, row)) for row in csv.reader(file)]
    # `load_table` would take a label such as 0.1 for a number.
    return Table(
        (name, np.array([float(cell or "nan") for cell in cells] if name in NUMBERS else cells))
        for name, *cells in zip(*rows, strict=True)
    )


def _unmarked(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if native.as_text(cell[1:]) == cell else cell
