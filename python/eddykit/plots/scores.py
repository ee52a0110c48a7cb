"""The panels of `les-plot` for scores: those of runs, of regimes, and against a constant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from eddykit.commands import printable
from eddykit.errors import InputError
from eddykit.plots import style
from eddykit.plots.lines import Curve
from eddykit.plots.panels import Chart, Choices, Labelled, Panel, chosen_columns
from eddykit.tables import Table

REGIMES = {"transition", "moderate", "inertial", "shear", "wall", "staggered", "box", "all"}
# Columns that say something of a score, and are neither a score nor a constant.
REMARKS = {"uncertainty", "rank", "out_of", "best", "judged"}
# The colour of the closures that a bench has judged, as on its page.
JUDGED = "#0072B2"


def of_runs(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """A bar for each run, in a panel for each error."""
    names = list(dict.fromkeys(name for entry in tables for name in entry.table if name != "run"))
    errors = [name for name in names if "_error" in name] or names
    return [
        partial(_draw_bars, tables, column)
        for column in chosen_columns(tables, choices, errors)
        if any(np.isfinite(e.numbers(column)).any() for e in tables if column in e.table)
    ]


def of_rows(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """Any other table whose first column names its rows, such as the scores of `make apriori`."""
    columns = [zip(["run", *list(it.table)[1:]], it.table.values(), strict=True) for it in tables]
    return of_runs(
        [replace(it, table=Table(new)) for it, new in zip(tables, columns, strict=True)], choices
    )


def _draw_bars(tables: Sequence[Labelled], column: str, axes: Axes) -> None:
    labels: list[str] = []
    for entry in (entry for entry in tables if column in entry.table):
        entry = entry.rows(~np.isnan(entry.numbers(column)))
        values, runs = entry.numbers(column), list(map(str, entry.table["run"]))
        # Bars of several tables show which table they are from, and otherwise which model.
        styles = style.styles(runs) if len(tables) == 1 else dict.fromkeys(runs, entry.style)
        colours = [styles[run]["color"] for run in runs]
        bars = axes.barh(len(labels) + np.arange(len(values)), values, color=colours)
        axes.bar_label(bars, fmt="%.3g", padding=2, fontsize=8)
        labels += [f"{entry.label}: {run}" if len(tables) > 1 else run for run in runs]
    axes.set_yticks(range(len(labels)), list(map(printable, labels)), parse_math=False)
    axes.set_xlabel(column.replace("_", " "), parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.2)
    axes.invert_yaxis()


def by_regime(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """A panel for each regime of the bench's summary.csv, with its closures from the best down."""
    regimes = dict.fromkeys(name for entry in tables for name in entry.table["regime"])
    return [partial(_draw_regime, tables, regime) for regime in regimes]


def _draw_regime(tables: Sequence[Labelled], regime: str, axes: Axes) -> None:
    rows: dict[str, tuple[float, float]] = {}
    judged = set[str]()
    for entry in tables:
        scores = entry.numbers("score")
        bars = (
            entry.numbers("uncertainty") if "uncertainty" in entry.table else np.zeros(len(scores))
        )
        for at in np.flatnonzero(entry.table["regime"] == regime):
            label, row = str(entry.table["closure"][at]), (scores[at], bars[at])
            # Reports share their rivals. Only a namesake with another score needs a row of its own.
            is_same = np.array_equal(rows.get(label, row)[0], row[0], equal_nan=True)
            rows[label := label if is_same else f"{label} ({entry.label})"] = row
            if "judged" in entry.table and entry.table["judged"][at]:
                judged.add(label)
    labels = sorted(rows, key=lambda label: np.nan_to_num(rows[label][0], nan=np.inf))
    for height, (score, bar) in enumerate(rows[label] for label in labels):
        colour = JUDGED if labels[height] in judged else "black"
        if colour == JUDGED:
            axes.axhspan(height - 0.5, height + 0.5, color=JUDGED, alpha=0.15, linewidth=0)
        if 0 < score < np.inf:
            axes.errorbar(score, height, xerr=bar, fmt="o", color=colour, markersize=2.5)
        else:
            x, side, text = (0.02, "left", "0") if score == 0 else (0.98, "right", "failed")
            text = "cannot run" if np.isnan(score) else text
            place = axes.get_yaxis_transform()
            axes.text(x, height, text, transform=place, ha=side, va="center", fontsize=7)
    axes.axvline(1, color="#D55E00", linewidth=0.8)
    axes.set(xscale="log", xlabel="score against the control", ylim=(len(labels) - 0.4, -0.6))
    axes.set_yticks(range(len(labels)), list(map(printable, labels)), parse_math=False, fontsize=7)
    axes.set_title(printable(str(regime)), parse_math=False)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", color="#EEEEEE")
    style.plain_ticks(axes.xaxis, is_narrow=np.ptp(np.log10(axes.get_xlim())) < 1)


def against_constant(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """A panel for each score or error, against the first other column of numbers.

    Columns of text, such as the regime, divide a table into several lines.
    """
    names = dict.fromkeys(name for entry in tables for name in entry.table)
    usual = [name for name in names if is_score(name)]
    panels: list[Panel] = []
    for column in chosen_columns(tables, choices, usual):
        lines = [
            line for entry in tables if column in entry.table for line in _lines(entry, column)
        ]
        styles = style.styles(label for label, *_ in lines)
        dots = {"marker": "o", "markersize": 3}
        curves = [Curve(label, x, y, styles[label] | dots) for label, _, x, y in lines]
        across = ", ".join(dict.fromkeys(line[1] for line in lines))
        panels.append(Chart(curves, across, column.replace("_", " ")))
    return panels


def is_score(column: str) -> bool:
    return "score" in column or "error" in column or column in REGIMES


def _lines(entry: Labelled, column: str) -> Iterator[tuple[str, str, NDArray[Any], NDArray[Any]]]:
    """Each with its label, the name of its constant, and its points in the constant's order."""
    texts = [name for name, values in entry.table.items() if values.dtype.kind not in "fiu"]
    others = [name for name in entry.table if not (is_score(name) or name in {*texts, *REMARKS})]
    if not others:
        raise InputError(f"{entry.label} has no constant to draw {column} against: add its column")
    x, y = entry.numbers(others[0]), entry.numbers(column)
    # A column that names every row, such as the closure's label, divides nothing.
    dividing = [name for name in texts if len(set(entry.table[name])) < len(x)]
    rows = range(len(x))
    groups = np.array([", ".join(entry.table[name][at] for name in dividing) for at in rows])
    for group in dict.fromkeys(groups):
        chosen = np.flatnonzero(groups == group)
        chosen = chosen[np.argsort(x[chosen])]
        yield f"{entry.label}: {group}" if group else entry.label, others[0], x[chosen], y[chosen]
