"""`les-bench` as a function."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from eddykit.calls import call
from eddykit.closures.bridge import Closures, Kinds, listed
from eddykit.closures.copies import name_of
from eddykit.outputs import FileName
from eddykit.tables import Table

NUMBERS = {"value", "rank", "out_of", "best"}
# The flags that are short for `set`.
CONSTANTS = ["cs", "gain", "tau", "eta", "iterations"]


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

    The other keywords are the flags of `les-bench`. Nothing can tell whether a function has
    changed, so a bench of one starts afresh unless you give `resume=True`. Each run gets a
    deep copy of the closure, so that what it remembers of one flow cannot change the next.
    """
    if listed(closure) and flags.get("label") is None:
        flags["label"] = _label(closure, flags)
    flags.setdefault("afresh", closure is not None if resume is None else not resume)
    call("les-bench", closure=closure, kind=kind, progress=progress, output=output, **flags)
    with Path(output, "scores.csv").open(newline="", encoding="utf-8") as file:
        columns = list(zip(*csv.reader(file), strict=True))
    return Table(
        (name, np.array([float(cell or "nan") for cell in cells] if name in NUMBERS else cells))
        for name, *cells in columns
    )


def _label(closure: Closures, flags: Mapping[str, object]) -> str:
    """Every part of the sum and then the constants, as `les-bench` would name them."""
    models = [name for text in _texts(flags.get("model")) for name in text.split("+")]
    parts = [name.strip() for name in models if name != "none"]
    parts += _texts(flags.get("variance_cmd")) + _texts(flags.get("closure_cmd"))
    parts += map(name_of, listed(closure))
    short = {name: flags[name] for name in CONSTANTS if flags.get(name) is not None}
    return ", ".join([" + ".join(parts), *_texts(short), *_texts(flags.get("set"))])


def _texts(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={entry}" for name, entry in value.items()]
    if isinstance(value, Sequence) and not isinstance(value, str):
        return list(map(str, value))
    return [] if value is None else [str(value)]
