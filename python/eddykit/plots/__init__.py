"""Figures of tables and fields, for `les-plot` and for the recipes."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from eddykit.errors import InputError, need
from eddykit.outputs import FileName
from eddykit.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    *sources: object,
    output: FileName | Sequence[FileName] | None = None,
    title: str = "",
    columns: Sequence[str | int] = (),
    time: float | Sequence[float] | None = None,
    plane: str = "z=0",
    component: str | None = None,
    cutoff: float | bool = True,
    units: Sequence[str] = (),
    dns: bool = False,
    errors: bool = False,
    paper: bool = False,
    insist: bool = False,
    walls: bool = False,
) -> "Figure":
    """Draws histories, spectra, scores and slices, as `les-plot` does, and returns the figure.

        eddykit.plot({"mine": mine.history, "Clark": clark.history})

    A source is a `Table`, a field, a `Result` or a path, or a dict of them by label. `output`
    names a PNG, PDF, SVG or CSV file, or several. `cutoff=False` marks none. The other keywords
    are the flags of `les-plot`.
    """
    need("matplotlib", "drawing")
    from eddykit.plots import drawing, panels

    labelled: list[tuple[str | None, object]] = []
    for source in sources:
        if isinstance(source, Mapping) and not isinstance(source, Table):
            labelled += source.items()
        else:
            labelled.append((None, source))
    try:
        times = [] if time is None else [float(it) for it in np.ravel(time)]
        cutoff = bool(cutoff) if isinstance(cutoff, bool | None) else float(cutoff)
    except (TypeError, ValueError):
        raise InputError(f"time={time!r} or cutoff={cutoff!r} is no number: give one") from None
    names, units = ([it] if isinstance(it, str) else list(map(str, it)) for it in [columns, units])
    choices = panels.Choices(
        names, times, plane, component, cutoff, units, dns, errors, paper, insist, walls
    )
    outputs = [output] if isinstance(output, str | os.PathLike) else output or []
    return drawing.draw(labelled, choices, title, outputs)
