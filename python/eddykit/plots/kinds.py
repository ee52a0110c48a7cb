"""The kinds of table that `les-plot` knows. To add one, give it a function and a line in KINDS."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eddykit.errors import InputError
from eddykit.plots import bench, ensembles, histories, profiles, scores, spectra, walls
from eddykit.plots.columns import REMEDY
from eddykit.plots.lines import Curve
from eddykit.plots.panels import Chart, Choices, Labelled, Panel, at_time, chosen_columns
from eddykit.tables import Table

FAINTEST_STRUCTURE = 1e-10


def structure_functions(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """A panel for each order, on log axes."""
    shown = [at_time(entry, "r", choices.time) for entry in tables]
    orders = dict.fromkeys(name for entry in tables for name in entry.table if name[1:].isdigit())

    def curve(entry: Labelled, name: str) -> Curve:
        # Half a box apart, an odd order is zero but for round-off.
        size = abs(entry.numbers(name))
        kept = size > FAINTEST_STRUCTURE * np.nanmax(size, initial=0)
        return Curve(
            entry.label, entry.numbers("r")[kept], size[kept], entry.style, time=entry.time
        )

    return [
        Chart(
            [curve(entry, name) for entry in shown if name in entry.table],
            "separation r",
            f"|{name}|",
            {"xscale": "log", "yscale": "log"},
        )
        for name in chosen_columns(tables, choices, list(orders))
    ]


def densities(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    curves = []
    for entry in (at_time(entry, "value", choices.time) for entry in tables):
        value, density = entry.numbers("value"), entry.numbers("density")
        kept = density > 0
        curves.append(Curve(entry.label, value[kept], density[kept], entry.style, time=entry.time))
    return [Chart(curves, "value / rms", "probability density", {"yscale": "log"})]


class Kind(NamedTuple):
    name: str
    # A table is of the first kind whose columns it has.
    columns: tuple[str, ...]
    panels: Callable[[Sequence[Labelled], Choices], Sequence[Panel]]
    # Whether it shows one instant, and so has panels for each --time.
    is_timed: bool = False


KINDS = [
    Kind("the bench's curves", ("closure", "test", "quantity", "x", "y"), bench.curves),
    Kind("the bench's measures", ("closure", "test", "measure", "value"), bench.measures),
    Kind("scores", ("run",), scores.of_runs),
    Kind("a channel's spectra", ("y", "axis", "k", "energy"), walls.plane_spectra, True),
    Kind("a spectrum", ("k", "energy"), spectra.spectra, True),
    Kind("structure functions", ("r",), structure_functions, True),
    Kind("a probability density", ("value", "density"), densities, True),
    Kind("a rank histogram", ("rank", "share"), ensembles.ranks, True),
    Kind("an ensemble's scores", ("t", "error", "spread"), ensembles.scores),
    Kind("wall units", ("y_plus", "u_plus"), walls.wall_units, True),
    Kind("a channel's Cs", ("y", "cs"), walls.constants, True),
    Kind("mean profiles", ("u", "uu"), profiles.profiles, True),
    Kind("a history", ("t",), histories.histories),
    Kind("scores by regime", ("closure", "regime", "score"), scores.by_regime),
]
NAMED_ROWS = Kind("bars", ("names", "numbers"), scores.of_rows)
AGAINST_CONSTANT = Kind(
    "scores against a constant", ("a constant", "score"), scores.against_constant
)


def _require_places(entry: Labelled) -> None:
    """A value without its k or its time would vanish from the figure."""
    for key in [name for name in ["t", "k"] if name in entry.table and "energy" in entry.table]:
        places, values = entry.numbers(key), entry.numbers("energy")
        rows = np.flatnonzero(np.isnan(places) & np.isfinite(values))
        # A column that is empty throughout, as the time of a mean is, places nothing.
        if 0 < len(rows) < len(values):
            raise InputError(f"{entry.label}: row {rows[0] + 1} has no {key}: fill it or delete it")


def kind_of(table: Table) -> Kind | None:
    for kind in KINDS:
        # Summaries that were joined, with a column for the constant that differs, are a sweep.
        is_sweep = "regime" in kind.columns and set(table) - {*kind.columns, *scores.REMARKS}
        if set(kind.columns) <= set(table) and not is_sweep:
            return kind
    if any(map(scores.is_score, table)):
        return AGAINST_CONSTANT
    return NAMED_ROWS if len(table) > 1 and next(iter(table.values())).dtype.kind == "U" else None


def recognise(entry: Labelled) -> Kind:
    if kind := kind_of(entry.table):
        _require_places(entry)
        return kind
    known = [*KINDS[2:], AGAINST_CONSTANT]
    needs = ", ".join(f"{' and '.join(kind.columns)} for {kind.name}" for kind in known)
    raise InputError(
        f"{entry.label} has the columns {', '.join(entry.table)}: it needs {needs}; or {REMEDY}"
    )
