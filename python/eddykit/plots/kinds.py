"""The kinds of table that `les-plot` knows. To add one, give it a function and a line in KINDS."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eddykit.errors import InputError
from eddykit.plots import ensembles, profiles, scores, style
from eddykit.plots.lines import Curve, mark_runaways, stable_rows
from eddykit.plots.panels import (
    AXIS_LABELS,
    Choices,
    Labelled,
    Panel,
    at_time,
    chosen_columns,
    curves_panel,
    pick_time,
    split_by_time,
)

MOST_SPECTRA = 6
# Of the peak. Shells that a symmetry or the band limit leaves empty hold only round-off.
FAINTEST_SHELL = 1e-14
FAINTEST_STRUCTURE = 1e-10


def histories(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """The energy and the dissipation against time, or all the columns of a table without them."""
    is_total = all("eps_total" in entry.table for entry in tables)
    columns = chosen_columns(tables, choices, ["energy", "eps_total" if is_total else "eps_s"])
    for entry in tables:
        if not set(columns) & set(entry.table):
            errors = [f"{name}_error" for name in entry.table]
            columns += [name for name in entry.table if name not in ["t", "step", "dt", *errors]]
    panels = []
    for column in columns:
        curves = [
            Curve(
                entry.label, entry.numbers("t"), entry.numbers(column), entry.style, _stable(entry)
            )
            for entry in tables
            if column in entry.table
        ]
        if column in choices.columns or any(np.isfinite(curve.y).any() for curve in curves):
            curves = _against_reference(curves)
            panels.append(curves_panel(curves, AXIS_LABELS["t"], AXIS_LABELS.get(column, column)))
    return panels


def _stable(history: Labelled) -> int | None:
    if "energy" not in history.table:
        return None
    needed = {"t", "energy", "power", "eps_total"} & set(history.table)
    return stable_rows({name: history.numbers(name) for name in needed})


def _against_reference(curves: list[Curve]) -> list[Curve]:
    """If one curve is a DNS or a measurement, it tells which of the others blew up."""
    for curve in curves:
        if style.model_of(curve.label.partition(", t = ")[0]) in style.REFERENCES:
            return mark_runaways(curves, curve)
    return curves


def spectra(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """One spectrum of each table, or several of a table that is alone."""
    shown: list[Labelled] = []
    for entry in tables:
        parts = split_by_time(entry, "k")
        indices = [pick_time([part.time for part in parts], choices.time, entry.label)]
        if len(tables) == 1 and choices.time is None:
            indices = sorted(set(np.linspace(0, len(parts) - 1, MOST_SPECTRA).round().astype(int)))
        for number, part in enumerate(parts[index] for index in indices):
            line = style.numbered_style(number) if len(indices) > 1 else entry.style
            shown.append(Labelled(part.timed_label, part.table, line))
    columns = chosen_columns(tables, choices, ["energy", "compensated"])
    return [_spectrum_panel(shown, name) for name in columns]


def _spectrum_panel(shown: Sequence[Labelled], column: str) -> Panel:
    curves, shown = [], [entry for entry in shown if column in entry.table]
    is_scaled = column == "compensated" and all("k_eta" in entry.table for entry in shown)
    across = "k_eta" if is_scaled else "k"
    for entry in shown:
        k, energy = entry.numbers(across), entry.numbers("energy")
        kept = (k > 0) & (energy > FAINTEST_SHELL * np.nanmax(energy, initial=0))
        if not kept.any():
            raise InputError(f"{entry.label} has no energy above k = 0: draw another spectrum")
        curves.append(Curve(entry.label, k[kept], entry.numbers(column)[kept], entry.style))
    label, scale = ("spectrum E(k)", "log") if column == "energy" else (column, "linear")
    curves = _against_reference(curves)
    return curves_panel(curves, AXIS_LABELS[across], label, xscale="log", yscale=scale)


def structure_functions(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """A panel for each order, on log axes."""
    shown = [at_time(entry, "r", choices.time) for entry in tables]
    orders = dict.fromkeys(name for entry in tables for name in entry.table if name[1:].isdigit())

    def curve(entry: Labelled, name: str) -> Curve:
        # Half a box apart, an odd order is zero but for round-off.
        size = abs(entry.numbers(name))
        kept = size > FAINTEST_STRUCTURE * np.nanmax(size, initial=0)
        return Curve(entry.label, entry.numbers("r")[kept], size[kept], entry.style)

    return [
        curves_panel(
            [curve(entry, name) for entry in shown if name in entry.table],
            "separation r",
            f"|{name}|",
            xscale="log",
            yscale="log",
        )
        for name in chosen_columns(tables, choices, list(orders))
    ]


def densities(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    curves = []
    for entry in (at_time(entry, "value", choices.time) for entry in tables):
        value, density = entry.numbers("value"), entry.numbers("density")
        curves.append(Curve(entry.label, value[density > 0], density[density > 0], entry.style))
    return [curves_panel(curves, "value / rms", "probability density", yscale="log")]


class Kind(NamedTuple):
    name: str
    # A table is of the first kind whose columns it has.
    columns: tuple[str, ...]
    panels: Callable[[Sequence[Labelled], Choices], list[Panel]]


KINDS = [
    Kind("scores", ("run",), scores.of_runs),
    Kind("a spectrum", ("k", "energy"), spectra),
    Kind("structure functions", ("r",), structure_functions),
    Kind("a probability density", ("value", "density"), densities),
    Kind("a rank histogram", ("rank", "share"), ensembles.ranks),
    Kind("an ensemble's scores", ("t", "error", "spread"), ensembles.scores),
    Kind("mean profiles", ("u", "uu"), profiles.profiles),
    Kind("a history", ("t",), histories),
    Kind("scores by regime", ("closure", "regime", "score"), scores.by_regime),
]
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


def recognise(entry: Labelled) -> Kind:
    for kind in KINDS:
        # Summaries that were joined, with a column for the constant that differs, are a sweep.
        is_sweep = "regime" in kind.columns and set(entry.table) - {*kind.columns, *scores.REMARKS}
        if set(kind.columns) <= set(entry.table) and not is_sweep:
            _require_places(entry)
            return kind
    if any(map(scores.is_score, entry.table)):
        return AGAINST_CONSTANT
    known = [*KINDS, AGAINST_CONSTANT]
    needs = ", ".join(f"{' and '.join(kind.columns)} for {kind.name}" for kind in known)
    raise InputError(f"{entry.label} has the columns {', '.join(entry.table)}: it needs {needs}")
